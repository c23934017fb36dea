"""Boxes of frames `start` to `stop` and bins `low` to `high`, and the arithmetic on them."""

from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

Column = NDArray[Any]
Pairs = tuple[Column, Column]
_TAIL = 0.01  # of a signal's energy on each side, which may lie outside its box


class Boxes(SimpleNamespace):
    """Columns of one length, as attributes. Indexing gives rows, whose columns come when used."""

    def __getitem__(self, rows: Column) -> "Boxes":
        return Boxes(_source=(self, np.flatnonzero(rows) if rows.dtype == bool else rows))

    def __len__(self) -> int:
        return len(self.start)

    def __getattr__(self, name: str) -> Column:
        whole, rows = self.__dict__["_source"]
        return self.__dict__.setdefault(name, getattr(whole, name)[rows])

    @classmethod
    def stacked(cls, names: tuple[str, ...], *parts: "Boxes") -> Self:
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})


def ranges(starts: Column, stops: Column) -> Pairs:
    """Each n, with each whole number from `starts[n]` up to `stops[n]`."""
    counts = np.maximum(stops - starts, 0)
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) + (starts - counts.cumsum() + counts)[owners]


def between(values: Column, usable: Column, lows: Column, highs: Column) -> Pairs:
    """Each n, with each `usable` row whose value lies from `lows[n]` to `highs[n]`."""
    rows = np.flatnonzero(usable)[np.argsort(values[usable], kind="stable")]
    values = values[rows]
    each, places = ranges(np.searchsorted(values, lows), np.searchsorted(values, highs, "right"))
    return each, rows[places]


def near(boxes: Boxes, usable: Column, bins: Column | int, frames: Column | int) -> Pairs:
    """The pairs of `usable` boxes that touch if grown by `bins` and `frames`, larger first."""
    # Boxes are listed by time under each cell of bins that they reach, so few are compared in vain.
    low, high, rows = boxes.low - bins, boxes.high + bins, np.flatnonzero(usable)
    cell = 1 + int((high - low)[rows].sum()) // max(len(rows), 1)
    first = np.maximum(low, 0) // cell
    box, cells = ranges(first[rows], high[rows] // cell + 1)
    order = np.argsort(keys := (cells << 44) + boxes.since[rows[box]])
    box, cells, keys = rows[box[order]], cells[order], keys[order]
    ends = np.searchsorted(keys, (cells << 44) + (boxes.until + frames)[box], "right")
    earlier, later = ranges(np.arange(1, len(box) + 1), ends)
    a, b = box[earlier], box[later]
    # Two boxes may share several cells, and count in the first.
    keep = (np.maximum(first[a], first[b]) == cells[earlier]) & (low[a] <= high[b])
    a, b = (each[keep & (low[b] <= high[a])] for each in (a, b))
    swap = boxes.excess[a] < boxes.excess[b]
    return np.where(swap, b, a), np.where(swap, a, b)


def components(count: int, a: Column, b: Column) -> Column:
    """Labels from 0 for `count` things, the same for all that the pairs (a, b) connect."""
    graph = csr_array((np.ones(len(a)), (a, b)), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def least(labels: Column, count: int, values: Column) -> Column:
    return -most(labels, count, -values)


def most(labels: Column, count: int, values: Column) -> Column:
    found = np.full(count, values.min(initial=0))
    np.maximum.at(found, labels, values)
    return found


def occupied(labels: Column, count: int, low: Column, high: Column, weight: Column) -> Pairs:
    """For each label, the band that holds nearly all the weight of its bands, each of them flat."""
    lows, highs = least(labels, count, low), most(labels, count, high)
    if count in (0, len(labels)):
        return lows, highs
    # The labels are laid side by side, each with a weight of 1, and share one running sum.
    each, span = np.arange(count), int(high.max()) + 1
    density = weight / np.bincount(labels, weight)[labels] / (high - low)
    order = np.argsort(edges := np.concatenate([low, high]) + np.tile(labels * span, 2))
    edges, slopes = edges[order], np.concatenate([density, -density])[order].cumsum()
    so_far = np.concatenate([[0], np.cumsum(slopes[:-1] * np.diff(edges))])
    bottom, top = (np.interp(each + at, so_far, edges) - each * span for at in (_TAIL, 1 - _TAIL))
    # The tails are given back as if the band were flat, so that a flat one keeps its edges.
    tail = (top - bottom) * _TAIL / (1 - 2 * _TAIL)
    bottom, top = np.floor(bottom - tail + 0.4), np.ceil(top + tail - 0.4)
    return np.maximum(lows, bottom.astype(np.int64)), np.minimum(highs, top.astype(np.int64))
