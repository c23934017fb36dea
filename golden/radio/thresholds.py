"""The radio profile's thresholds: those of its frames, then those of its running sums.

The budgets here were set by measurement. docs/figures/radio.md has the rates that they give.
"""

from functools import lru_cache

import numpy as np

from dyadscan.golden import radio
from dyadscan.golden.config import BIN_FRACTION, TEST_BITS, Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.schedule import Shape
from dyadscan.golden.tables import Floats, Ints
from dyadscan.golden.thresholds import Reference, tail_point, thresholds

# By whether the level follows gain. If it does, wide tests hardly ever pass on noise, and narrow
# ones get their share.
FRAME_BUDGET = {False: 0.8, True: 1.5}
"""The frames take plain's thresholds, which aim at 0.6, for this many times the target."""
LONG_BUDGET = {False: 0.3, True: 0.35}
"""The tails of the running sums' tests add up to this many times the target."""
LEAST_MEAN = {radio.Kind.SIGNAL: 1.4, radio.Kind.WEAK: 1.3}
"""While the level follows gain, no hit has a lower mean than this. A real receiver's noise is not
so even that a wide, faint rise over its floor says anything."""
RADIO_LEARNED_WORTH = 0.6
"""Frames of a plain mean that alarm as often as one frame of learning. A mean of logarithms varies
more than a plain one, but seldom falls as far."""

_LEVEL_VARIANCE = 1.2  # of the level's natural logarithm, times the number of bins; fitted
_SELF_MASKING = 1.5  # up to this mean, a hit is so wide that it raises the level enough itself
_SUM_SPREAD = 1.015  # folded frames share samples, so their sum has 3% more variance


def _frame_points(config: Config, pfa: float, reference: Reference | None, follow: bool) -> Floats:
    points = thresholds(config, pfa * FRAME_BUDGET[follow], reference)
    if not follow:
        return points
    # A level that errs with variance v makes a hit likelier by exp(slope² v / 2), where the slope
    # is about the threshold less the noise. Raising the threshold by slope v / 2 undoes that.
    widths = np.array([shape.width for shape in config.schedule.shapes])
    slope = np.maximum(points - widths * _SELF_MASKING, 0)
    points = points * (1 + slope * _LEVEL_VARIANCE / config.fft / 2)
    return np.asarray(np.maximum(points, widths * LEAST_MEAN[radio.Kind.SIGNAL]))


def _long_points(config: Config, pfa: float, reference: Reference | None, follow: bool) -> Floats:
    """As sums of quads, each the mean of its frames."""
    path, frames = config.plan.long_path, radio.ROW_FRAMES * radio.SUM_ROWS
    shares = np.array([2 ** (shape.level / 2) for shape in path.shapes])
    tests = np.array([(path.cells >> shape.level) - shape.run + 1 for shape in path.shapes])
    budget = pfa * LONG_BUDGET[follow] * path.row_frames
    points = []
    for shape, tail in zip(path.shapes, budget * shares / (shares @ tests), strict=True):
        in_bins = Shape(frames.bit_length() - 1, shape.level + 2, shape.run)
        excess = tail_point(config, in_bins, tail, reference) / frames - in_bins.width
        point = in_bins.width + excess * _SUM_SPREAD
        points.append(max(point, in_bins.width * LEAST_MEAN[path.kind] * follow))
    return np.array(points)


@lru_cache(maxsize=64)
def radio_threshold_words(
    config: Config, pfa: float, reference: Reference | None = None, *, follow: bool
) -> Ints:
    """The threshold table, for the size and window of `config`. `follow` is that register."""
    paths = (each(config, pfa, reference, follow) for each in (_frame_points, _long_points))
    words = np.ceil(np.concatenate(list(paths)) * (1 << BIN_FRACTION)).astype(np.int64)
    if words[0] >> TEST_BITS:
        raise DyadscanError(f"the noise reference is too short for a false-alarm rate of {pfa:g}")
    return words
