"""What a signal must be to trigger, and the register values that say it."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError

LOG_FRACTION = 6
"""The trigger compares logarithms in 1/64 of a factor of two, 0.05 dB."""
LOG_BITS = 12
_LOWEST, _HIGHEST = -(1 << (LOG_BITS - 1)), (1 << (LOG_BITS - 1)) - 1
_MOST_DB = 100  # beyond the range of the registers


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """A signal triggers if it reaches into bins `bin_start` to `bin_stop` - 1, is `least_width` to
    `most_width` bins wide, and has `least_snr_db`. None is no limit, as after power-on."""

    bin_start: int = 0
    bin_stop: int | None = None
    least_snr_db: float | None = None
    least_width: int = 1
    most_width: int | None = None

    def __post_init__(self) -> None:
        for name in "bin_start", "bin_stop", "least_width", "most_width":
            value = getattr(self, name)
            may_lack = name in ("bin_stop", "most_width")
            is_bins = isinstance(value, Integral) and int(value) >= 0
            if not is_bins and not (may_lack and value is None):
                raise DyadscanError(f"{name} must be a whole number of bins, not {value!r}")
        snr_db = self.least_snr_db
        if snr_db is not None and not (isinstance(snr_db, Real) and math.isfinite(snr_db)):
            raise DyadscanError(f"least_snr_db must be a number of dB, not {snr_db!r}")

    def registers(self, config: Config) -> dict[str, int]:
        """The values of the `trigger_` registers."""

        def bins(value: int | None, most: int = config.fft) -> int:
            return most if value is None else min(int(value), most)

        snr = rise = _LOWEST
        if self.least_snr_db is not None:
            ratio = 10 ** (min(max(self.least_snr_db, -_MOST_DB), _MOST_DB) / 10)
            snr, rise = _log(ratio), _log(1 + ratio)
        values = {
            "trigger_bin_start": bins(self.bin_start),
            "trigger_bin_stop": bins(self.bin_stop),
            "trigger_least_width": bins(self.least_width, config.fft + 1),
            "trigger_most_width": bins(self.most_width),
            "trigger_rise": rise % (1 << LOG_BITS),
        }
        return values | ({"trigger_snr": snr % (1 << LOG_BITS)} if config.is_radio else {})


def _log(ratio: float) -> int:
    return min(max(round(math.log2(ratio) * (1 << LOG_FRACTION)), _LOWEST), _HIGHEST)
