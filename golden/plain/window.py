"""Bit-accurate model of the window."""

from dyadscan.golden import tables
from dyadscan.golden.arithmetic import round_shift
from dyadscan.golden.config import WINDOW_FRACTION, Config
from dyadscan.golden.tables import Ints


def window(config: Config, part: Ints) -> Ints:
    """Weight the I or the Q of each frame, keeping one fractional bit."""
    if config.window == "rect":
        return part
    return round_shift(part * tables.window(config.window, config.fft), WINDOW_FRACTION - 1)
