"""Bit-accurate model of the tracker, which joins each row's records to those of the rows before."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden import radio
from dyadscan.golden.radio import MEAN_FRACTION, MEAN_SHIFT
from dyadscan.golden.radio.search.measure import Measured

STRETCH_FIELDS = ("frame", "age", "rows", "low", "high", "centre", "noise", "energy")
STRETCH = np.dtype([(name, np.int64) for name in (*STRETCH_FIELDS, "first", "last", "more")])
"""A part of a track, sent with `frame`: it began `age` rows before, and lasted for `rows`."""

Stretches = NDArray[np.void]


@dataclass
class _Track:
    means: list[int]
    """Of the low edge, the high edge, the centre and the noise."""
    energy: int
    more: int
    records: int = 1
    age: int = 1
    missed: int = 0
    first: int = 1

    @property
    def values(self) -> list[int]:
        return [mean >> MEAN_FRACTION for mean in self.means]

    @property
    def centre(self) -> int:
        _, _, centre, _ = self.values
        return centre

    def stretch(self, frame: int, rows: int, *, last: int) -> tuple[int, ...]:
        return (frame, self.age, rows, *self.values, self.energy, self.first, last, self.more)

    def matches(self, low: int, high: int) -> bool:
        own_low, own_high, *_ = self.values
        tolerance = radio.MATCH_BINS + (own_high - own_low) // 2
        return abs(low - own_low) <= tolerance and abs(high - own_high) <= tolerance


def _fixed(value: int) -> int:
    """With half a unit added, so that dropping a mean's fraction rounds it."""
    return value << MEAN_FRACTION | 1 << (MEAN_FRACTION - 1)


class Tracker:
    """Tracks and records are both in order of frequency, so one pass along the two pairs them.

    A track may miss `gap` rows. With `raw`, no track is opened, and each record is sent as it is.
    """

    def __init__(self, path: radio.Path) -> None:
        self._path = path
        self._tracks: list[_Track] = []
        self.untracked = 0
        """Records that were sent as they were because the table was full."""

    def __call__(
        self, frames: NDArray[np.integer], records: Measured, *, gap: int, raw: bool
    ) -> Stretches:
        """Pass the rows that `frames` end, in which `records` lie."""
        sent: list[tuple[int, ...]] = []
        for frame in frames.tolist():
            sent += self._row(frame, records[records["frame"] == frame].tolist(), gap, raw)
        return np.array(sent, STRETCH)

    def _row(
        self, frame: int, records: list[tuple[int, ...]], gap: int, raw: bool
    ) -> Iterator[tuple[int, ...]]:
        waiting, self._tracks = self._tracks, []
        for _, low, high, centre, energy, noise, more in records:
            while waiting and not waiting[0].matches(low, high) and waiting[0].centre < centre:
                yield from self._miss(frame, waiting.pop(0), gap)
            values = [low, high, centre, noise]
            if waiting and waiting[0].matches(low, high):
                yield from self._extend(frame, waiting.pop(0), values, energy, more)
            elif raw or len(waiting) + len(self._tracks) == self._path.tracks:
                self.untracked += not raw
                yield (frame, 0, 1, *values, energy, 1, 1, more or not raw)
            else:
                self._tracks.append(_Track([_fixed(value) for value in values], energy, more))
        for track in waiting:
            yield from self._miss(frame, track, gap)

    def _miss(self, frame: int, track: _Track, gap: int) -> Iterator[tuple[int, ...]]:
        if track.missed >= gap:
            yield track.stretch(frame, track.age - track.missed, last=1)
            return
        track.age += 1
        track.missed += 1
        self._tracks.append(track)

    def _extend(
        self, frame: int, track: _Track, values: list[int], energy: int, more: int
    ) -> Iterator[tuple[int, ...]]:
        due = radio.START_FRAMES if track.first else radio.PERIOD_FRAMES
        if track.age * self._path.row_frames >= due:
            yield track.stretch(frame, track.age, last=0)
            track.age = track.energy = track.first = track.more = 0
        # A running mean with no divider: the gain halves as the count of records doubles.
        track.records = min(track.records + 1, 1 << MEAN_SHIFT)
        shift = track.records.bit_length() - 1
        pairs = zip(track.means, values, strict=True)
        track.means = [mean + ((_fixed(value) - mean) >> shift) for mean, value in pairs]
        track.energy += energy
        track.more |= more
        track.age += 1
        track.missed = 0
        self._tracks.append(track)
