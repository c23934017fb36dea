"""Step 3: the noise in each bin, from the times at which its band is quiet."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from dyadscan.golden.config import Config
from dyadscan.golden.tables import Floats
from dyadscan.golden.tails import degrees_of_freedom
from dyadscan.golden.thresholds import Reference
from dyadscan.noise import limits
from dyadscan.noise.spectra import Powers

_LEAST_SMOOTHING = 4  # bins
_DOUBT_SIGMAS = 3  # by which a bin that is known less well than the others is raised


class QuietMean(NamedTuple):
    power: Floats
    frames: Floats
    """How many each bin's mean is of."""


def quiet_mean(config: Config, powers: Powers) -> QuietMean:
    """Each bin's mean over the frames in which its band is at its lowest.

    No frame has to be quiet across the whole band.
    """
    bands = powers.reshape(len(powers), -1, limits.BAND_BINS).transpose(1, 0, 2)
    weights = np.ones((len(bands), limits.BAND_BINS, 1), np.float32)
    # The second round weighs down the spurs that the first has shown, lest they rule their bands.
    for _ in range(2):
        quiet = _quiet(config, (bands @ weights)[..., 0])
        frames = quiet.sum(axis=1, keepdims=True, dtype=np.float32)
        mean = (quiet[:, None].astype(np.float32) @ bands)[:, 0] / frames
        weights = 1 / np.maximum(mean, 2 * np.median(mean, axis=1, keepdims=True))[..., None]
    each_bin = frames.repeat(limits.BAND_BINS)
    return QuietMean(mean.ravel().astype(np.float64), each_bin.astype(np.float64))


def _quiet(config: Config, sums: Powers) -> np.ndarray:
    """For the `sums` (bands, frames): which of them hold only noise."""
    count = sums.shape[1]
    freedom = degrees_of_freedom(config.window, config.fft, limits.BAND_BINS)

    def most_of_noise(values: Powers, frames: int) -> Powers:
        """The lowest of `values` are noise, and its gamma distribution gives the highest."""
        low_share = min(max(limits.QUIET_SHARE, 1 / count), 0.5)
        low, high = special.gammaincinv(freedom * frames, [low_share, limits.KEPT_SHARE])
        return np.quantile(values, limits.QUIET_SHARE, axis=1, keepdims=True) * high / low

    # Single frames show the shortest pauses, and a few together the weakest signals.
    together = int(np.clip(count // (3 * limits.QUIET_FRAMES), 1, limits.QUIET_FRAMES))
    most = most_of_noise(sums, 1)
    longer = ndimage.uniform_filter1d(np.minimum(sums, most), together, axis=1)
    quiet = (sums <= most) & (longer <= most_of_noise(longer, together))
    quiet[np.arange(len(sums)), sums.argmin(axis=1)] = True
    return quiet


def smoothed(config: Config, quiet: QuietMean) -> tuple[Floats, Reference]:
    """Make up for few frames with neighbouring bins, but keep spurs and a filter's edges."""
    mean, counts = quiet
    # A power of two, since few distinct references keep the thresholds' cache useful.
    frames = 2 ** np.floor(np.log2(np.quantile(counts, limits.CALM_SHARE)))
    widest = max(config.fft // limits.BAND_BINS, limits.BAND_BINS)
    width = int(np.clip(limits.ENOUGH_VALUES / frames, _LEAST_SMOOTHING, widest))

    # A median keeps edges, and the gamma distribution takes it back to a mean.
    median = ndimage.median_filter(mean, 2 * width + 1, mode="mirror")
    local = median * counts / special.gammainccinv(counts, 0.5)
    spur = mean > local * special.gammainccinv(counts, limits.SPUR_CHANCE) / counts
    correction = ndimage.uniform_filter1d(np.where(spur, 1, mean / local), width + 1)
    power = np.where(spur, mean, local * correction)

    # Bins that were quiet less often than the reference says are raised by their extra error.
    doubt = np.maximum(1 / np.sqrt(counts) - 1 / np.sqrt(frames), 0) / np.sqrt(width)
    return power * (1 + _DOUBT_SIGMAS * doubt), Reference(float(frames), width)
