"""Bit-accurate model of the level: the one number by which a frame's noise lies over the shape."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.config import LOG_BITS
from dyadscan.golden.radio import Plan
from dyadscan.golden.tables import Ints

LOG_LIMIT = 1 << (LOG_BITS - 1)


def level(plan: Plan, subbands: Ints, stopped: NDArray[np.bool_], before: int) -> int:
    """The level of a frame with these subbands, if that of the frame before was `before`.

    Signals only add power, so one of the lowest subbands is noise. The old level is the guess if it
    agrees with that, and the subbands near the guess then correct it.
    """
    usable = np.clip(subbands, -LOG_LIMIT, LOG_LIMIT - 1)[~stopped]
    if len(usable) < plan.rank:
        return before
    low = int(np.sort(usable)[plan.rank - 1])
    least, most, near = plan.level_limits
    guess = min(max(before, low + least), low + most)
    errors = usable - guess
    correction = int(errors[np.abs(errors) < near].sum()) // plan.subbands
    return min(max(guess + correction, -LOG_LIMIT), LOG_LIMIT - 1)
