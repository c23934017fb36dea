"""Bit-accurate model of the power block: |X|², as a logarithm."""

import numpy as np

from dyadscan.golden import tables
from dyadscan.golden.arithmetic import narrow, normalize
from dyadscan.golden.config import LOG_FRACTION, Config
from dyadscan.golden.tables import Ints


def power(config: Config, re: Ints, im: Ints) -> Ints:
    """log2 |X|². Zero stands for a power of 0 alone."""
    re, im, shift = narrow(re, im, config.spectrum_bits)
    square = re * re + im * im
    exponent, index = normalize(square, tables.LOG_INDEX_BITS)
    log = ((exponent + 2 * shift) << LOG_FRACTION) + tables.log2_mantissa()[index]
    return np.where(square == 0, 0, log)
