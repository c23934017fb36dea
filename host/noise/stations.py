"""Step 4: take the stations that are always on out of the floor, so that the core finds them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dyadscan.golden.config import Config
from dyadscan.golden.tables import Floats
from dyadscan.noise import limits
from dyadscan.noise.spectra import Powers

_SUBBANDS, _STEPS = 32, 128  # into which the band is cut, to find the noise and to follow it
_CENTRE = np.r_[11:15, 17:21]  # the subbands that any passband holds, less the two beside DC
_OUTER = np.r_[0:3, 29:32]  # those that a filter's stopband holds, if there is one
_DC_BINS = 2  # on each side, over which a wandering offset spreads
_PEAKS_SHARE = 0.99


class Hump(NamedTuple):
    """Power around the centre that stands over an even plain on both sides."""

    plain: float
    """The power of that plain."""
    height_db: float
    width_share: float

    @property
    def is_station(self) -> bool:
        low = self.height_db < limits.LEAST_STOPBAND_DB
        return low and self.width_share < limits.WIDEST_STATION_SHARE


def _ratio(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def _medians(values: Floats, parts: int) -> Floats:
    return np.asarray(np.median(values.reshape(parts, -1), axis=1))


def central_hump(shape: Floats, rounding: float) -> Hump | None:
    """What is either the receiver's passband or the station that it is tuned to, if in doubt.

    It is plainly the passband if the power goes on falling outside it, or falls very far, or falls
    to the `rounding` noise of the converter.
    """
    subbands = 10 * np.log10(_medians(shape, _SUBBANDS))
    plain_db = float(np.median(subbands[_OUTER]))
    height_db = float(subbands[_CENTRE].min()) - plain_db
    even = np.median(np.abs(subbands[_OUTER] - plain_db)) < limits.FLAT_DB / 4
    even &= subbands[_OUTER].min() > plain_db - limits.FLAT_DB / 2
    plausible = limits.STATION_DB <= height_db < limits.DEEP_STOPBAND_DB
    if not even or not plausible or _ratio(plain_db) < limits.LEAST_ROUNDINGS * rounding:
        return None
    width_share = float(np.mean(subbands > plain_db + limits.FLAT_DB))
    return Hump(_ratio(plain_db), height_db, width_share)


def envelope(shape: Floats) -> Floats:
    """The most that the receiver's own noise can be in each bin.

    The quietest part of the band's centre is noise. From there outward noise changes only by
    degrees, so what rises by a step is a station. A passband has only steps down.
    """
    decibels = 10 * np.log10(shape)
    subbands = _medians(decibels, _SUBBANDS)
    quietest = _CENTRE[subbands[_CENTRE].argmin()]
    least = subbands[quietest] - limits.STOPBAND_DB

    count = min(_STEPS, len(shape))
    steps, most = _medians(decibels, count).tolist(), np.zeros(count)
    first = (2 * quietest + 1) * count // (2 * _SUBBANDS)
    for outward in range(first, count), range(first, -1, -1):
        noise = subbands[quietest]
        for n in outward:
            rise = steps[n] - noise
            if rise > limits.SKIRT_DB:
                noise += limits.CREEP_DB
            else:
                noise += min(max(rise, -limits.SLOPE_DB), limits.SLOPE_DB)
            most[n] = noise = max(noise, least)
    return np.asarray(10 ** (most.repeat(len(shape) // count) / 10))


def without_stations(config: Config, shape: Floats, most: Floats) -> Floats:
    """Replace each station by the noise beside it, which is at `most`. Faint spurs stay."""
    floor = shape.copy()
    raised = shape > most * _ratio(limits.SKIRT_DB)
    for (run,) in ndimage.find_objects(ndimage.label(raised)[0]):
        noise = most[run].min()
        high = np.max(shape[run] / most[run]) > _ratio(limits.STATION_DB)
        strong = np.sum(shape[run] / noise - 1) > limits.LEAST_STATION_BINS[config.profile]
        if high and strong:
            floor[run] = noise
        elif run.stop - run.start <= limits.SPUR_BINS:
            floor[run] *= _ratio(limits.SPUR_GUARD_DB)
    return floor


def without_constant_envelope(floor: Floats, shape: Floats, kurtosis: float) -> Floats | None:
    """Noise is Gaussian. If the floor holds most of the power and the samples are not, then an FM
    or FSK station covers the centre, and the noise is the lowest part of the band."""
    power = shape.sum() - shape[len(shape) // 2]
    if kurtosis >= limits.LEAST_KURTOSIS or 2 * floor.sum() <= power:
        return None
    return np.minimum(floor, np.quantile(shape, limits.FREE_SHARE))


def with_dc(floor: Floats, shape: Floats, powers: Powers) -> Floats:
    """A DC offset is the receiver's. Over the floor, it would swallow the bursts that cross it."""
    dc = len(shape) // 2
    # A station is wider than one bin, or is hardly ever in just that one.
    if shape[dc] <= _ratio(2 * limits.SKIRT_DB) * max(shape[dc - 1], shape[dc + 1]):
        return floor
    bins = np.arange(dc - _DC_BINS, dc + _DC_BINS + 1)
    bins = bins[shape[bins] > _ratio(limits.SKIRT_DB) * floor[bins]]
    peaks = np.quantile(powers[:, bins], _PEAKS_SHARE, axis=0)
    floor = floor.copy()
    floor[bins] = np.minimum(peaks, _ratio(limits.DC_GUARD_DB) * shape[bins])
    return floor
