"""Estimate a noise floor from frames, without being told which of them are quiet.

As in the core, a station that is always on lies above the floor. Unlike the core, the host has
hindsight: it takes each part of the band from its quietest times.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from dyadscan.golden.config import Config
from dyadscan.golden.tables import Floats
from dyadscan.golden.tails import degrees_of_freedom
from dyadscan.golden.thresholds import Reference
from dyadscan.noise.spectra import Powers, spectra

_BAND = 16  # bins that are judged together
_ENOUGH = 256  # values in a mean; this many cost one bin's threshold 0.2 dB
_DYNAMIC_RANGE = 2e-7  # under this share of the whole power lie the core's own spurs
_STOP_BAND_DB = 10.0  # what lies this far under the centre's noise is a filter's stop band
_SUBBANDS, _CELLS = 32, 128
_CENTRE = np.r_[11:15, 17:21]  # subbands that any pass band holds, less the two beside DC
_STATION_DB, _SKIRT_DB = 5.0, 3.0  # over the envelope: a station's top, and where it ends
_SLOPE_DB, _CREEP_DB = 0.8, 0.05  # a cell: most that noise changes; its rise under a station
_SPUR_BINS, _SPUR_GUARD = 4, 2.0  # a spur's power wanders
_LEAST_KURTOSIS = 1.4
# A station with less power than this many bins of noise would be found only now and then.
_LEAST_POWER = {"radio": 25.0, "plain": 60.0}
_GUESS_MARGIN_DB = 3.0
_NO_NOISE = "no frame shows any noise, so the floor is a guess; --noise-power sets it"
_FEW = "the floor is doubtful: there are hardly any quiet frames"
_COARSE = "the noise is under one step (1 LSB), so --pfa does not hold; raise the receiver's gain"


@dataclass(frozen=True, eq=False)
class NoiseEstimate:
    """Noise `power` in each bin, in `unit`² of the file's own units. With no `reference`, exact."""

    unit: float
    power: Floats
    reference: Reference | None = None
    follow: bool = False  # the noise will do to measure the receiver's gain by
    stepped: bool = False  # that gain differs by over 3 dB for a tenth of the time
    margin_db: float = 0.0  # these two cover its wander, for a core that does not follow it
    clamp_db: float = 0.0
    doubts: tuple[str, ...] = ()


def estimate(config: Config, runs: list[np.ndarray], integers: bool) -> NoiseEstimate:
    seen = spectra(config, runs, integers)
    rounding = seen.step**2 / 6  # appears with any signal, so no floor is lower
    if not len(seen.powers):
        power = np.full(config.fft, rounding or 1e-6)
        return NoiseEstimate(seen.unit, power, margin_db=_GUESS_MARGIN_DB, doubts=(_NO_NOISE,))
    least = _DYNAMIC_RANGE * float(np.quantile(seen.powers.mean(axis=1), 0.1)) + 1e-12
    powers = seen.powers + np.float32(least)
    level, busy = _levels(powers)
    ideal = 8 / np.sqrt(degrees_of_freedom(config.window, config.fft, config.fft))
    calm = calm_rows(powers, level, busy, max(4 * ideal, 1))
    shape, reference = smoothed(config, *quiet_mean(config, calm))
    power = np.maximum(without_stations(config, shape, calm, seen.kurtosis), rounding)
    if np.quantile(power, 0.75) < 4 * rounding:
        power[config.fft // 2] += rounding * config.fft  # DC then jumps by up to half a step
        return NoiseEstimate(
            seen.unit, power, reference, margin_db=_GUESS_MARGIN_DB, doubts=(_COARSE,)
        )
    # How far the level varies beyond what white noise gives, apart from steps and wide bursts.
    low, high = np.quantile(level, [0.1, 0.9])
    spread = np.var(level[np.abs(level - low) <= 3]) if len(level) > 16 else 0
    wander = float(max(spread - ideal**2, 0) ** 0.5)
    allowances, doubts = (min(wander, 2.0), min(6 * wander, 5.0)), (_FEW,) * (len(powers) < 3)
    return NoiseEstimate(
        seen.unit, power, reference, True, bool(high > low + 3), *allowances, doubts
    )


def _levels(powers: Powers) -> tuple[Powers, Powers]:
    """Each row's gain in decibels, which its lowest bands show, and how much lies over that."""
    logs = 10 * np.log10(powers).reshape(len(powers), -1, _BAND).mean(axis=2)
    shape = np.quantile(logs, 0.05, axis=0)
    # A filter's stop band holds rounding noise and leakage, which do not follow the gain.
    passed = shape > shape[3 * len(shape) // 8 :][: len(shape) // 4 + 1].min() - _STOP_BAND_DB
    over = (logs - shape)[:, passed]
    level = np.average(over, 1, over <= np.quantile(over, 0.08, axis=1, keepdims=True) + 5)
    return level, over.mean(axis=1) - level + ndimage.uniform_filter1d(over, 4).std(axis=1)


def calm_rows(powers: Powers, level: Powers, busy: Powers, scatter: float) -> Powers:
    """The floor is made of the frames that hold the least signal, all at the lowest usual gain."""
    # Clipping and automatic gain lower the noise in a burst, so those frames must not set the gain.
    idle = busy <= np.quantile(busy, 0.25, method="higher") + 3 * scatter
    low = np.quantile(level[idle], 0.05, method="nearest")
    usual = (level >= low - 3) & (level <= low + 1.5 * scatter)
    calm = busy <= np.quantile(busy[usual], 0.25, method="higher") + 0.6 * scatter
    # A far higher level may be a burst, in which the spurs are drowned.
    calm &= (level >= low - 3) & (level <= low + (6 if usual.sum() > 64 else 20))
    return powers[calm] * 10 ** ((np.median(level[usual]) - level[calm, None]) / 10)


def quiet_mean(config: Config, powers: Powers) -> tuple[Floats, Floats]:
    """Each bin's noise is its mean over the frames in which its band is at its lowest."""
    rows, freedom = len(powers), degrees_of_freedom(config.window, config.fft, _BAND)

    def limit(cells: Powers, height: int) -> Powers:
        """From a low quantile of noise to one that cuts off too little to lower its mean."""
        low, high = special.gammaincinv(freedom * height, [min(max(0.03, 1 / rows), 0.5), 0.999])
        return np.quantile(cells, 0.03, axis=1, keepdims=True) * high / low

    bands = powers.reshape(rows, -1, _BAND).transpose(1, 0, 2)
    weights, height = np.ones((len(bands), _BAND, 1), np.float32), int(np.clip(rows // 12, 1, 4))
    # The second round weighs down the spurs that the first has shown, lest they rule their bands.
    for _ in range(2):
        cells = (bands @ weights)[..., 0]
        # Single rows show the shortest pauses, and a few together the weakest signals.
        most = limit(cells, 1)
        longer = ndimage.uniform_filter1d(np.minimum(cells, most), height, axis=1)
        quiet = (cells <= most) & (longer <= limit(longer, height))
        quiet[np.arange(len(cells)), cells.argmin(axis=1)] = True
        counts = quiet.sum(axis=1, keepdims=True, dtype=np.float32)
        mean = (quiet[:, None].astype(np.float32) @ bands)[:, 0] / counts
        weights = 1 / np.maximum(mean, 2 * np.median(mean, axis=1, keepdims=True))[..., None]
    return mean.ravel().astype(np.float64), counts.repeat(_BAND).astype(np.float64)


def smoothed(config: Config, mean: Floats, counts: Floats) -> tuple[Floats, Reference]:
    """Make up for few frames with neighbouring bins, but keep spurs and a filter's edges."""
    # Few distinct references keep the thresholds' cache useful.
    frames = 2 ** np.floor(np.log2(np.quantile(counts, 0.25)))
    width = int(np.clip(_ENOUGH / frames, 4, max(config.fft // 16, 16)))
    median = ndimage.median_filter(mean, 2 * width + 1, mode="mirror")
    local = median * counts / special.gammainccinv(counts, 0.5)
    spur = mean > local * special.gammainccinv(counts, 1e-4) / counts
    ratio = ndimage.uniform_filter1d(np.where(spur, 1, mean / local), width + 1)
    # Bins that were quiet less often than the reference says are raised by their extra error.
    doubt = np.maximum(1 / np.sqrt(counts) - 1 / np.sqrt(frames), 0) / np.sqrt(width)
    return np.where(spur, mean, local * ratio) * (1 + 3 * doubt), Reference(float(frames), width)


def envelope(decibels: Floats) -> Floats:
    """From the centre's quietest part outward, the receiver's noise changes only by degrees."""
    # What rises by a step is a station. A pass band has only steps down, and so is no signal.
    count = min(_CELLS, len(decibels))
    subbands = np.median(decibels.reshape(_SUBBANDS, -1), axis=1)
    quietest = _CENTRE[subbands[_CENTRE].argmin()]
    cells = np.median(decibels.reshape(count, -1), axis=1).tolist()
    most, first = np.zeros(count), (2 * quietest + 1) * count // (2 * _SUBBANDS)
    for outward in range(first, count), range(first, -1, -1):
        noise = subbands[quietest]
        for n in outward:
            rise = cells[n] - noise
            noise += _CREEP_DB if rise > _SKIRT_DB else min(max(rise, -_SLOPE_DB), _SLOPE_DB)
            most[n] = noise = max(noise, subbands[quietest] - _STOP_BAND_DB)
    return most.repeat(len(decibels) // count)


def without_stations(config: Config, shape: Floats, powers: Powers, kurtosis: float) -> Floats:
    """A station is replaced by the noise beside it. Faint spurs and DC stay in the floor."""
    decibels, floor, middle = 10 * np.log10(shape), shape.copy(), len(shape) // 2
    most = envelope(decibels)
    for (run,) in ndimage.find_objects(ndimage.label(decibels > most + _SKIRT_DB)[0]):
        noise = 10 ** (most[run].min() / 10)
        high = np.max(decibels[run] - most[run]) > _STATION_DB
        if high and np.sum(shape[run] / noise - 1) > _LEAST_POWER[config.profile]:
            floor[run] = noise
        elif run.stop - run.start <= _SPUR_BINS:
            floor[run] *= _SPUR_GUARD
    # Noise is Gaussian. If most of the power is in the floor and is not, the centre is a station.
    if kurtosis < _LEAST_KURTOSIS and 2 * floor.sum() > shape.sum() - shape[middle]:
        floor = np.minimum(floor, np.quantile(shape, 0.2))
    # A DC offset is the receiver's. Over the floor, it would swallow the bursts that cross it.
    if shape[middle] > 4 * max(shape[middle - 1], shape[middle + 1]):
        dc = middle - 2 + np.flatnonzero((shape > 2 * floor)[middle - 2 : middle + 3])
        floor[dc] = np.minimum(np.quantile(powers[:, dc], 0.99, axis=0), 8 * shape[dc])
    return floor
