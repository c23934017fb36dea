"""The bit-accurate model of the whole core."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dyadscan.golden import tables
from dyadscan.golden.backend import Backend, Bins, Counters, Samples
from dyadscan.golden.config import LOG_BITS, Config
from dyadscan.golden.kernels.library import available
from dyadscan.golden.kernels.stages import compiled_logs
from dyadscan.golden.plain.data_path import PlainCore
from dyadscan.golden.radio.data_path import RadioCore
from dyadscan.golden.records import Records
from dyadscan.golden.settings import Settings, encode
from dyadscan.golden.spectrum import ascending_logs
from dyadscan.golden.spectrum import log_powers as log_powers
from dyadscan.golden.tables import Floats, Ints

_BATCH = 1 << 18  # cells at a time, which bounds memory and stays in the cache


@lru_cache(maxsize=4)
def _power_of_log(config: Config) -> Floats:
    logs = np.arange(1 << LOG_BITS)
    return np.where(logs, np.exp2(logs / tables.OCTAVE) / tables.power_gain(config), 0)


def spectrum(
    config: Config, samples: Samples, *, before: Samples | None = None, kernels: bool = True
) -> Floats:
    """Bin powers (frames, N) as the core sees them, in a floor's order and units.

    `before` is the frame before these, which the radio profile folds in; by default zeros.
    """
    logs = compiled_logs if kernels and available() else ascending_logs
    return _power_of_log(config).take(logs(config, samples, before))


class Model(Backend):
    """Gives the records that the gateware gives, bit for bit.

    It runs on the compiled kernels where they were built. `kernels=False`, or DYADSCAN_NO_KERNELS=1
    in the environment, keeps it to NumPy.
    """

    def __init__(
        self, config: Config, settings: Settings | None = None, *, kernels: bool = True
    ) -> None:
        super().__init__(config)
        kind = RadioCore if config.is_radio else PlainCore
        self._core = kind(config, kernels=kernels and available())
        self.load(settings or Settings())

    def load(self, settings: Settings) -> None:
        self._core.load(encode(self.config, settings))

    def counters(self) -> Counters:
        return self._core.counters()

    @property
    def floor(self) -> Ints:
        """The floor words as they stand, in ascending frequency."""
        return self._core.floor

    @property
    def level(self) -> int:
        """What gain has added to the floor, in the units of its words."""
        return self._core.level

    @property
    def untracked(self) -> int:
        """The radio profile's register of this name."""
        return self._core.untracked if isinstance(self._core, RadioCore) else 0

    def whiten(self, samples: Samples) -> Ints:
        """The bins (frames, N) that the tree would get for whole frames. It advances the floor."""
        return self._core.bins(samples).astype(np.int64, copy=False)

    def _batches(self, length: int) -> list[slice]:
        step = max(_BATCH, self.config.cells)
        return [slice(start, start + step) for start in range(0, length, step)]

    def _run_samples(self, samples: Samples) -> Records:
        batches = (samples[part] for part in self._batches(len(samples)))
        found = [self._core.run_samples(each, clipped_tiles(self.config, each)) for each in batches]
        return np.concatenate(found)

    def _run_bins(self, bins: Bins) -> Records:
        return np.concatenate([self._core.run_bins(bins[at]) for at in self._batches(len(bins))])


def clipped_tiles(config: Config, samples: Samples) -> NDArray[np.bool_]:
    """Which tiles have a sample at the limit of the input range."""
    limit = 1 << (config.iq_bits - 1)
    tiles = samples.reshape(-1, 2 * config.cells)
    return np.asarray((tiles.min(axis=1) == -limit) | (tiles.max(axis=1) == limit - 1))


def detect_powers(config: Config, powers: ArrayLike) -> Records:
    """The model's records for whitened powers (frames, N)."""
    return Model(config).all_powers(powers)
