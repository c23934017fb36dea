"""From samples to the power in each bin, with the window or the fold that the profile has."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.backend import Samples
from dyadscan.golden.common.fft import fft
from dyadscan.golden.common.power import power
from dyadscan.golden.common.reorder import reorder
from dyadscan.golden.config import Config
from dyadscan.golden.plain.window import window
from dyadscan.golden.radio.fold import fold
from dyadscan.golden.tables import Ints


def log_powers(config: Config, samples: Samples, before: Samples | None = None) -> Ints:
    """The front end: log2 |X|² of whole frames of samples (n, 2), in the FFT's order.

    `before` is the frame before these, which the radio profile folds in; by default zeros.
    """
    parts = samples.reshape(-1, config.fft, 2).astype(np.int64)
    if config.is_radio:
        parts = np.insert(parts, 0, 0 if before is None else before, axis=0)
        re, im = fold(parts[..., 0]), fold(parts[..., 1])
    else:
        re, im = window(config, parts[..., 0]), window(config, parts[..., 1])
    return power(config, *fft(config, re, im))


def ascending_logs(
    config: Config, samples: Samples, before: Samples | None = None
) -> NDArray[np.integer]:
    """The same in ascending frequency."""
    return reorder(log_powers(config, samples, before))
