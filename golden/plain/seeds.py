"""Bit-accurate model of the seeds: the smallest hit of the sum tree in each block."""

from typing import NamedTuple

import numpy as np

from dyadscan.golden.common.prefix_sums import prefix_sums
from dyadscan.golden.common.sum_tree import hits
from dyadscan.golden.config import TEST_BITS, Config
from dyadscan.golden.plain.strength import strength
from dyadscan.golden.schedule import BLOCK
from dyadscan.golden.tables import Ints


class Seeds(NamedTuple):
    """For each block of each frame, (tiles, span, blocks): the smallest hit that ends there.

    `run` is 0 where there is none. The hit ends with bin `offset` of the block. `strength` is the
    largest sum of 16 bins that ends in the block, on a grid of 4.
    """

    time_level: Ints
    level: Ints
    run: Ints
    offset: Ints
    strength: Ints


def tree(config: Config, bins: Ints, thresholds: Ints) -> Seeds:
    """Test tiles (tiles, span, N) of whitened bins."""
    sums = prefix_sums(np.minimum(bins, (1 << TEST_BITS) - 1))
    # Hits are packed so that the least wins: by size, then height, then width, then position.
    none = 1 << 20
    best = np.full(bins.shape, none)
    for shape, threshold in zip(config.schedule.shapes, thresholds, strict=True):
        size, node = shape.time_level + shape.level, 1 << shape.level
        code = size << 14 | shape.time_level << 11 | shape.level << 7 | shape.run << 4
        offset = np.arange(shape.width - 1, config.fft, node) % BLOCK
        last_cells = best[:, shape.height - 1 :: shape.hop, shape.width - 1 :: node]
        codes = np.where(hits(sums, shape, threshold), code + offset, none)
        np.minimum(last_cells, codes, out=last_cells)
    best = best.reshape(*bins.shape[:2], -1, BLOCK).min(axis=3)
    return Seeds(best >> 11 & 7, best >> 7 & 15, best >> 4 & 7, best & 15, strength(bins))
