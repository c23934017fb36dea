"""Step 2: find each frame's gain, and keep the frames that hold the least signal."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dyadscan.golden.config import Config
from dyadscan.golden.tails import degrees_of_freedom
from dyadscan.noise import limits
from dyadscan.noise.spectra import Powers

# In units of the scatter of ideal noise: how much busier than the calmest frames an idle and a calm
# one may be, and how far over the lowest levels a usual one may lie.
_IDLE_SCATTERS, _CALM_SCATTERS, _USUAL_SCATTERS = 3.0, 0.6, 1.5
_WIDE_BANDS = 4  # that a weak, wide signal raises together


class Levels(NamedTuple):
    """For each frame, in decibels."""

    gain: Powers
    """Which its lowest bands show."""
    busy: Powers
    """How much lies over that."""


def levels(powers: Powers) -> Levels:
    bands = 10 * np.log10(powers).reshape(len(powers), -1, limits.BAND_BINS).mean(axis=2)
    shape = np.quantile(bands, limits.LOWEST_SHARE, axis=0)
    # A filter's stopband holds rounding noise and leakage, which do not follow the gain.
    middle_quarter = shape[3 * len(shape) // 8 : 5 * len(shape) // 8 + 1]
    passband = shape > middle_quarter.min() - limits.STOPBAND_DB
    over = (bands - shape)[:, passband]

    lowest = np.quantile(over, limits.LOWEST_BANDS_SHARE, axis=1, keepdims=True)
    gain = np.average(over, axis=1, weights=over <= lowest + limits.NOISE_SPAN_DB)
    uneven = ndimage.uniform_filter1d(over, _WIDE_BANDS).std(axis=1)
    return Levels(gain, over.mean(axis=1) - gain + uneven)


def ideal_scatter_db(config: Config) -> float:
    """The standard deviation of `Levels.gain` for white noise, as measured."""
    return float(8 / np.sqrt(degrees_of_freedom(config.window, config.fft, config.fft)))


def calm_frames(config: Config, powers: Powers, frames: Levels) -> Powers:
    """The frames that hold the least signal, all brought to the lowest gain that is usual."""
    gain, busy = frames
    scatter = max(4 * ideal_scatter_db(config), 1)

    def calmest(values: Powers) -> float:
        return float(np.quantile(values, limits.CALM_SHARE, method="higher"))

    # Clipping and automatic gain lower the noise in a burst, so those frames must not set the gain.
    idle = busy <= calmest(busy) + _IDLE_SCATTERS * scatter
    low = np.quantile(gain[idle], limits.LOWEST_SHARE, method="nearest")
    not_lowered = gain >= low - limits.GAIN_STEP_DB
    usual = not_lowered & (gain <= low + _USUAL_SCATTERS * scatter)

    plenty = usual.sum() > limits.ENOUGH_FRAMES
    highest = low + (limits.SAME_SPURS_DB if plenty else limits.GAIN_RANGE_DB)
    calm = not_lowered & (gain <= highest)
    calm &= busy <= calmest(busy[usual]) + _CALM_SCATTERS * scatter
    return powers[calm] * 10 ** ((np.median(gain[usual]) - gain[calm, None]) / 10)


def wander_db(config: Config, gain: Powers) -> float:
    """How far the gain varies beyond what white noise gives, apart from steps and wide bursts."""
    if len(gain) <= limits.RUN_FRAMES:
        return 0.0
    low = np.quantile(gain, 2 * limits.LOWEST_SHARE)
    variance = np.var(gain[np.abs(gain - low) <= limits.GAIN_STEP_DB])
    return float(np.sqrt(max(variance - ideal_scatter_db(config) ** 2, 0)))


def is_stepped(gain: Powers) -> bool:
    """Whether the gain is a step away from the usual for a tenth of the time."""
    low, high = np.quantile(gain, [2 * limits.LOWEST_SHARE, 1 - 2 * limits.LOWEST_SHARE])
    return bool(high > low + limits.GAIN_STEP_DB)
