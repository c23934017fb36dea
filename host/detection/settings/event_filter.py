"""The options that choose events, such as `--band`, and the board's trigger that matches them."""

import math
import re
from numbers import Real

from dyadscan.detection.settings.options import Options
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.trigger.limits import Trigger
from dyadscan.recordings import Source, parse_freq, unit_doubts
from dyadscan.report import Event

_LENGTH = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(s|ms|us|µs|frames?|samples?|)")
_BINS = re.compile(r"(\d{1,9})\s*bins?")
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}


class EventFilter:
    """The constructor refuses limits that make no sense, or that `source` cannot be held to."""

    def __init__(self, source: Source, fft: int, options: Options) -> None:
        self._source, self._fft = source, fft
        self._band = None if options.band is None else _parse_band(options.band)
        self._snr_db = options.min_snr
        self._samples = 0.0
        self.left_out = 0
        """How many events have not been chosen."""
        if self._band and not source.rate:
            raise DyadscanError("--band is in hertz, so it needs the sample rate; pass --rate")
        if self._snr_db is not None and not math.isfinite(self._snr_db):
            raise DyadscanError(f"--min-snr must be a number of dB, not {self._snr_db}")
        if options.min_length is not None:
            self._samples = _parse_length(options.min_length, source.rate, fft)
        self._least_bins, self._most_bins = 0, fft
        if options.min_width is not None:
            least = _parse_width("--min-width", options.min_width, source.rate, fft)
            self._least_bins = math.ceil(least)
        if options.max_width is not None:
            most = _parse_width("--max-width", options.max_width, source.rate, fft)
            self._most_bins = min(math.floor(most), fft)
        if max(self._least_bins, 1) > self._most_bins:
            raise DyadscanError(
                f"no signal is at least {max(self._least_bins, 1)} and at most {self._most_bins} "
                f"of {fft} bins wide; check --min-width and --max-width"
            )

    def trigger(self) -> Trigger:
        """The same limits for a core, which cannot wait to see a signal's length."""
        start, stop = 0, self._fft
        if self._band and (rate := self._source.rate):
            # The inverse of `bin_edge`.
            centre = self._source.freq_at(0) or 0
            edges = (
                (hertz - centre) / rate * self._fft + self._fft / 2 + 0.5 for hertz in self._band
            )
            low, high = (min(max(edge, 0), self._fft) for edge in edges)
            start, stop = math.floor(low), math.ceil(high)
        return Trigger(
            bin_start=start,
            bin_stop=stop,
            least_snr_db=self._snr_db,
            least_width=self._least_bins,
            most_width=self._most_bins,
        )

    @property
    def warnings(self) -> list[str]:
        if not self._band:
            return []
        (low, high), half = self._band, (self._source.rate or 0) / 2
        centres = [each.freq for each in self._source.segments if each.freq is not None] or [0.0]
        if any(low < centre + half and centre - half < high for centre in centres):
            # In `433.8:434M` the low side lacks its unit, and so limits nothing.
            is_below = 0 < low < min(centres) - half
            return unit_doubts(None, low, names=("", "--band's")) if is_below else []
        return [
            f"--band {low:.10g}:{high:.10g} Hz lies outside the input's "
            f"{min(centres) - half:.10g}:{max(centres) + half:.10g} Hz"
        ]

    def choose(self, events: list[Event]) -> list[Event]:
        chosen = [event for event in events if self._passes(event)]
        self.left_out += len(events) - len(chosen)
        return chosen

    def _passes(self, event: Event) -> bool:
        if event.sample_stop - event.sample_start < self._samples:
            return False
        if not self._least_bins <= event.bin_stop - event.bin_start <= self._most_bins:
            return False
        # The SNR as printed, so that a limit copied from a row keeps that row.
        if self._snr_db is not None and round(event.snr_db, 1) < self._snr_db:
            return False
        if self._band is None:
            return True
        fields = event.to_json(self._source, self._fft)
        low, high = fields["freq_low_hz"], fields["freq_high_hz"]
        return low is not None and low < self._band[1] and self._band[0] < high


def _parse_band(band: str | tuple) -> tuple[float, float]:
    """Hertz from `LOW:HIGH` or a pair. A side that is left out has no limit."""
    sides = band.split(":") if isinstance(band, str) else band
    if len(sides) != 2 or not all(isinstance(side, str | Real | None) for side in sides):
        raise DyadscanError(f"--band must be LOW:HIGH, like 433.8M:434M, not {band!r:.40}")
    low, high = (
        limit if side in ("", None) else parse_freq(side)
        for side, limit in zip(sides, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise DyadscanError(f"--band must rise, and {low:.10g}:{high:.10g} Hz does not")
    return low, high


def _parse_width(flag: str, width: str | float, rate: float | None, fft: int) -> float:
    """Bins, from hertz or from text like `8bins`."""
    if match := _BINS.fullmatch(str(width).strip().lower()):
        return int(match[1])
    try:
        hertz = parse_freq(width)
    except DyadscanError:
        hertz = 0
    if hertz <= 0:
        raise DyadscanError(f"{flag} must be a width like 25k or 8bins, not {width!r:.40}")
    if not rate:
        raise DyadscanError(
            f"{flag} in hertz needs the sample rate; pass --rate, or a width like 8bins"
        )
    return round(hertz / rate * fft, 6)


def _parse_length(length: str | float, rate: float | None, fft: int) -> float:
    """Samples, from seconds or from text with a unit."""
    match = _LENGTH.fullmatch(str(length).strip().lower())
    if not match:
        raise DyadscanError(
            f"--min-length must be a time like 0.5, 20ms or 8frames, not {length!r:.40}"
        )
    number, unit = float(match[1]), match[2]
    if unit not in _SECONDS:
        return number * (fft if unit.startswith("frame") else 1)
    if not rate:
        raise DyadscanError(
            "--min-length in seconds needs the sample rate; pass --rate, or a length like 8frames"
        )
    # Rounding must not drop an event of just this length.
    return round(number * _SECONDS[unit] * rate, 3)
