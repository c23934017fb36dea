"""Bit-accurate model of the prefix sums, and of a box's sum from its four corners."""

import numpy as np

from dyadscan.golden.tables import Ints


def prefix_sums(bins: Ints) -> Ints:
    """[t, k] is the sum of the frames before t and the bins before k, for each tile."""
    return np.pad(bins.cumsum(axis=1).cumsum(axis=2), ((0, 0), (1, 0), (1, 0)))


def box_sums(sums: Ints, boxes: Ints) -> Ints:
    """The sums of `boxes` (tiles, n, 4 edges), from each tile's prefix sums."""
    tile = np.arange(len(boxes))[:, None]
    left, right, first, last = np.moveaxis(boxes, -1, 0)
    rows = sums[tile, last, right] - sums[tile, last, left]
    return rows - sums[tile, first, right] + sums[tile, first, left]
