"""Bit-accurate model of the score J = S - L - L (ln S - ln L)."""

import numpy as np

from dyadscan.golden import tables
from dyadscan.golden.arithmetic import normalize
from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.golden.tables import Ints


def score(config: Config, total: Ints, width: Ints, height: Ints) -> Ints:
    """The score of boxes that sum to `total`; 0 where their mean is not above the noise."""
    fraction = config.ln_fraction
    ln_two = tables.ln_power_of_two(config.sum_bits, fraction)
    exponent, index = normalize(total, config.ln_index_bits)
    ln_mean = (
        tables.ln_mantissa(config.ln_index_bits, fraction)[index]
        + ln_two[exponent]
        - ln_two[BIN_FRACTION]
        - tables.ln_length(config.fft, fraction)[width % config.fft]
        - tables.ln_length(config.span, fraction)[height % config.span]
    )
    area = width * height
    excess = total - (area << BIN_FRACTION)
    value = excess - ((area * ln_mean) >> (fraction - BIN_FRACTION))
    return np.where((excess < 0) | (ln_mean < 0), 0, value)
