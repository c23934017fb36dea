"""Bit-accurate model of each block's strength."""

import numpy as np

from dyadscan.golden.config import BIN_FRACTION
from dyadscan.golden.tables import Ints


def strength(bins: Ints) -> Ints:
    """The largest sum of 16 bins that ends in each block, on a grid of 4 bins."""
    up_to = (bins >> BIN_FRACTION).cumsum(axis=2)[..., 3::4]
    sums_of_16 = up_to - np.pad(up_to, ((0, 0), (0, 0), (4, 0)))[..., :-4]
    return sums_of_16.reshape(*bins.shape[:2], -1, 4).max(axis=3)
