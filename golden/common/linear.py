"""Bit-accurate model of the step from logarithms back to whitened powers."""

import numpy as np

from dyadscan.golden import tables
from dyadscan.golden.config import BIN_FRACTION, LOG_FRACTION, Config
from dyadscan.golden.tables import Ints


def linear(config: Config, log: Ints, offset: Ints) -> Ints:
    """2^(log - offset) for frames (frames, N) with one offset each. Large values saturate."""
    value = log - offset[:, None]
    # One more than the position of the leading one, so that 0 is the bit that rounds.
    place = (value >> LOG_FRACTION) + BIN_FRACTION + 1
    over = place > config.bin_bits
    mantissa = tables.exp2_fraction()[value & (tables.OCTAVE - 1)]
    halves = (mantissa << np.clip(place, 0, config.bin_bits)) >> tables.EXP_FRACTION
    bins = np.where(place < 0, 0, (halves + 1) >> 1)
    return np.where(over, (1 << config.bin_bits) - 1, bins)
