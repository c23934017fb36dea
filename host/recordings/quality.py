"""Watch samples as they are read: clipping, NaN and infinity, and a missing Q."""

from bisect import bisect_left, bisect_right
from itertools import pairwise

import numpy as np

# Clipping is judged over a frame or so, since a short burst can be clipped hard in a long, quiet
# recording. Below 1% of a frame's values, its products seldom rise out of the noise. The manual's
# page on recordings has the measurement.
_WINDOW_SAMPLES = 1024
_HEAVY_VALUES = round(0.01 * 2 * _WINDOW_SAMPLES)


def _are_limits(values: np.ndarray, low: float, high: float) -> bool:
    """Whether values pile up at limits that the type doesn't state, like 12 bits stored in 16.

    A pile outnumbers the top tenth of the range beneath it. That tenth must hold several
    levels, or coarsely quantised noise and clean tones would count too.
    """
    if not 0 < 0.9 * high <= -low <= 1.1 * high:
        return False
    piled = np.count_nonzero(values == high) + np.count_nonzero(values == low)
    if piled < 32:
        return False
    near = values[(values > 0.9 * high) & (values < high)]
    return bool(piled > 2 * len(near)) and len(np.unique(near[:1024])) >= 4


class Quality:
    """Counts of I and Q values. A sample that is read twice counts once."""

    def __init__(self, rails: tuple[float, float] | None) -> None:
        self.values = 0
        self.clipped = 0
        self.nonfinite = 0
        self._rails = rails
        self._first_nonfinite: int | None = None
        self._first_heavy: int | None = None  # the first sample of a heavily clipped window
        self._open_window = 0, 0  # the last window with clipping, and its count so far
        self._has_signal = False
        self._has_quadrature = False
        self._seen: list[int] = []  # start, stop, start, stop, ... of the samples counted

    def inspect(self, values: np.ndarray, start: int) -> None:
        """Count I, Q, I, Q, ... from sample `start` on, and zero what is not finite, in place."""
        stop = start + len(values) // 2
        first, last = bisect_left(self._seen, start), bisect_right(self._seen, stop)
        edges = [start, *self._seen[first:last], stop]
        for index, (a, b) in enumerate(pairwise(edges), first):
            part = values[2 * (a - start) : 2 * (b - start)]
            if a < b and index % 2 == 0:
                self._count(part, a)
            elif self.nonfinite:
                part[~np.isfinite(part)] = 0
        self._seen[first:last] = [start] * (first % 2 == 0) + [stop] * (last % 2 == 0)

    def _count(self, values: np.ndarray, start: int) -> None:
        self.values += len(values)
        low, high = float(values.min()), float(values.max())
        if not (np.isfinite(low) and np.isfinite(high)):
            bad = ~np.isfinite(values)
            values[bad] = 0
            self.nonfinite += int(np.count_nonzero(bad))
            position = start + int(bad.argmax()) // 2
            if self._first_nonfinite is None or position < self._first_nonfinite:
                self._first_nonfinite = position
            low, high = float(values.min()), float(values.max())
        if reached := [rail for rail in self._rails or () if rail in (low, high)]:
            self._count_clipped((values == reached[0]) | (values == reached[-1]), start)
        elif _are_limits(values, low, high):
            self._count_clipped((values == low) | (values == high), start)
        if not self._has_quadrature and low < high:
            i, q = values[::2], values[1::2]
            self._has_signal = True
            self._has_quadrature = bool(q.min() < q.max()) and not np.array_equal(i, q)

    def _count_clipped(self, is_clipped: np.ndarray, start: int) -> None:
        self.clipped += int(np.count_nonzero(is_clipped))
        if self._first_heavy is not None and self._first_heavy <= start:
            return
        first, offset = divmod(start, _WINDOW_SAMPLES)
        counts = np.bincount((offset + np.flatnonzero(is_clipped) // 2) // _WINDOW_SAMPLES)
        window, count = self._open_window
        if window == first:  # A stream's pieces may end anywhere.
            counts[0] += count
        self._open_window = first + len(counts) - 1, int(counts[-1])
        if len(heavy := np.flatnonzero(counts >= _HEAVY_VALUES)):
            at = (first + int(heavy[0])) * _WINDOW_SAMPLES
            self._first_heavy = at if self._first_heavy is None else min(at, self._first_heavy)

    def warnings(self, *, clipping: bool) -> list[str]:
        lines = []
        if self.nonfinite:
            lines.append(
                f"{self.nonfinite:,} NaN or infinite values were replaced by zero; "
                f"the first is in sample {self._first_nonfinite}"
            )
        if clipping and self._first_heavy is not None:
            lines.append(
                f"{self.clipped:,} values ({100 * self.clipped / self.values:.3g}%) are clipped, "
                f"first heavily near sample {self._first_heavy:,}; "
                "that can make false signals, so lower the receiver's gain"
            )
        if self._has_signal and not self._has_quadrature and self.values > 64:
            lines.append(
                "the samples look real-valued (Q is constant or equal to I), "
                "so each signal shows twice, mirrored about the centre"
            )
        return lines
