"""Bit-accurate model of the choice of the next seed to search from."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.plain.seeds import Seeds
from dyadscan.golden.schedule import BLOCK, FIRST, LAST, LEFT, RIGHT
from dyadscan.golden.tables import Ints

Bools = NDArray[np.bool_]


def seed_boxes(seeds: Seeds) -> Ints:
    """The edges of every seed, (tiles, seeds, 4)."""
    tiles, span, blocks = seeds.run.shape
    right = np.arange(blocks) * BLOCK + seeds.offset + 1
    last = np.broadcast_to(np.arange(1, span + 1)[:, None], right.shape)
    edges = [right - (seeds.run << seeds.level), right, last - (1 << seeds.time_level), last]
    return np.stack(edges, axis=-1).reshape(tiles, -1, 4)


def priority(seeds: Seeds) -> Ints:
    """Small hits go first, since a large one may cover two signals; then the strongest."""
    size = np.maximum(seeds.level + seeds.time_level, 1)
    key = np.where(seeds.run > 0, (31 - size) << 32 | seeds.strength, -1)
    return key.reshape(len(key), -1)


def overlaps(boxes: Ints, claimed: Ints) -> Bools:
    """Which of `boxes` (tiles, n, 4) share a cell with one of `claimed` (tiles, m, 4)."""
    a, b = boxes[:, :, None], claimed[:, None]
    across = (a[..., LEFT] < b[..., RIGHT]) & (b[..., LEFT] < a[..., RIGHT])
    along = (a[..., FIRST] < b[..., LAST]) & (b[..., FIRST] < a[..., LAST])
    return np.asarray((across & along).any(axis=2))
