"""Bit-accurate model of the valleys, which part strong signals from their neighbours.

A valley that reaches the noise is a *cut*, however narrow it is. One that stays over the noise, as
where two skirts meet, is a *dip*, and has to lie far under the peaks on both of its sides.
"""

from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dyadscan.golden import radio
from dyadscan.golden.arithmetic import normalize
from dyadscan.golden.radio import QUAD, QUIET_BIN, STRONG_QUAD, VALLEY
from dyadscan.golden.tables import Ints


class Dip(IntEnum):
    """What a quad says of a dip. That there was one is known only on its far side."""

    NOTHING = 0
    BOTTOM = 1
    """The quad's lower edge is far under the last peak, and the lowest point since."""
    RISEN = 2
    """The quad is far over the last BOTTOM, which was therefore that of a dip."""


def cuts(bins: Ints) -> NDArray[np.bool_]:
    """For each quad of frames (frames, N): whether a signal ends at its lower edge.

    One does where a valley touches that edge, and this quad or one of the two below is strong.
    """
    quiet = np.pad(bins < QUIET_BIN, ((0, 0), (VALLEY, 0)))
    valley_starts = sliding_window_view(quiet, VALLEY, axis=1)[:, :-1].all(axis=2)
    valley = valley_starts.reshape(len(bins), -1, QUAD).any(axis=2)
    strong = bins.reshape(len(bins), -1, QUAD).sum(axis=2) >= STRONG_QUAD
    near_strong = sliding_window_view(np.pad(strong, ((0, 0), (2, 0))), 3, axis=1).any(axis=2)
    return np.asarray(valley & near_strong)


def heights(bins: Ints) -> Ints:
    """For each quad of frames (frames, N): the height of it and the quad below, together."""
    quads = bins.reshape(len(bins), -1, QUAD).sum(axis=2)
    pairs = quads + np.pad(quads, ((0, 0), (1, 0)))[:, :-1]
    exponent, mantissa = normalize(pairs >> radio.HEIGHT_SHIFT, radio.HEIGHT_MANTISSA)
    return exponent << radio.HEIGHT_MANTISSA | mantissa


def dips(heights: NDArray[np.number], cuts: NDArray[np.bool_]) -> Ints:
    """The `Dip` of each quad of one frame: a peak detector with a hysteresis of DIP_DEPTH."""
    marks = np.full(len(heights), Dip.NOTHING)
    fallen = False
    extreme = 0  # the highest point so far or, once `fallen`, the lowest
    for quad, (height, cut) in enumerate(zip(heights.tolist(), cuts.tolist(), strict=True)):
        if cut:  # the peak before it belongs to a band that has ended
            fallen, extreme = False, height
        elif fallen and height >= extreme + radio.DIP_DEPTH:
            marks[quad] = Dip.RISEN
            fallen, extreme = False, height
        elif height < extreme if fallen else height <= extreme - radio.DIP_DEPTH:
            marks[quad] = Dip.BOTTOM
            fallen, extreme = True, height
        elif not fallen:
            extreme = max(extreme, height)
    return marks
