"""Bit-accurate model of the rule that tells a burst that fills the band from a change of gain."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden import radio
from dyadscan.golden.radio import Kind

EXCURSION = np.dtype(
    [(name, np.int64) for name in ("frame", "kind", "frames", "change", "pass_band", "baseline")]
)
"""The `frames` before `frame`, in which the level lay up to `change` off its `baseline`."""


class Excursions:
    """An excursion is a run of frames with the level well over its baseline, or well under it, or
    with no level at all. A rise that comes back in time is a burst. Any other change is gain."""

    def __init__(self, registers: dict[str, int]) -> None:
        self._step, self._burst_frames = registers["step"], registers["burst_frames"]
        self._baseline = self._frames = self._change = 0
        self._open: Kind | None = None

    def __call__(self, frames: NDArray[np.void]) -> NDArray[np.void]:
        """The excursions that end at these FRAMEs."""
        ended = []
        for n, (level, pass_band, silent, learning) in enumerate(frames.tolist()):
            change = level - self._baseline
            now = self._classify(change, silent, learning)
            if self._open is not None and (now != self._open or self._frames >= self._limit()):
                stayed = now == self._open and now in (Kind.FULL_BAND, Kind.GAIN)
                kind = Kind.GAIN if stayed else self._open
                ended.append((n, kind, self._frames, self._change, pass_band, self._baseline))
                self._open = None
                if stayed:
                    self._baseline = level
                    continue
            if now is None:
                self._baseline += change >> 1  # so quickly that no ramp gets away from it
                continue
            if now == Kind.LEARNING:
                self._baseline = level
            if self._open is None:
                self._open, self._frames, self._change = now, 0, change
            self._frames += 1
            self._change = max(self._change, change) if now == Kind.FULL_BAND else change
        return np.array(ended, EXCURSION)

    def _classify(self, change: int, silent: bool, learning: bool) -> Kind | None:
        """What a frame belongs to: a rise counts as a burst until it has lasted too long."""
        if silent:
            return Kind.SILENCE
        if learning:
            return Kind.LEARNING
        if change > self._step:
            return Kind.FULL_BAND
        return Kind.GAIN if change < -self._step else None

    def _limit(self) -> int:
        unmeasured = self._open in (Kind.SILENCE, Kind.LEARNING)
        large = self._change > radio.LARGE_RISE  # its peak: a burst's last frame is only part full
        return radio.PERIOD_FRAMES if unmeasured or large else self._burst_frames
