"""Bit-accurate model of the reordering to ascending frequency."""

import numpy as np

from dyadscan.golden import tables
from dyadscan.golden.tables import Ints


def reorder(values: Ints) -> Ints:
    """Put frames (frames, N) from the FFT's order into ascending frequency, DC at N/2."""
    return values[..., np.argsort(tables.bin_of_position(values.shape[-1]))]
