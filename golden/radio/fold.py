"""Bit-accurate model of the fold: a window of 1.5 N samples, wrapped onto N."""

import numpy as np

from dyadscan.golden import tables
from dyadscan.golden.arithmetic import round_shift
from dyadscan.golden.config import WINDOW_FRACTION
from dyadscan.golden.tables import Ints


def fold(part: Ints) -> Ints:
    """Fold the I or the Q of each frame but the first onto the one before.

    The result keeps one fractional bit, and has a frame fewer than `part`.
    """
    old, new = part[:-1], part[1:]
    size = part.shape[1]
    ramp = np.pad(tables.fold_ramp(size), (size // 2, 0))
    return 2 * new + round_shift(ramp * (old - new), WINDOW_FRACTION - 1)
