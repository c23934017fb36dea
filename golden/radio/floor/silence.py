"""Bit-accurate model of the test for frames that hold no noise at all."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.tables import Ints


def silent(logs: Ints) -> NDArray[np.bool_]:
    """Which frames have under a quarter of their bins above zero: those of constant samples."""
    return np.asarray(np.count_nonzero(logs, axis=-1) < logs.shape[-1] // 4)
