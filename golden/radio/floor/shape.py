"""Bit-accurate model of the floor's shape: the receiver's noise in each bin, apart from gain."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden import radio, tables
from dyadscan.golden.config import LOG_BITS
from dyadscan.golden.radio.floor.envelope import envelope, subband_means
from dyadscan.golden.settings import Words
from dyadscan.golden.tables import FLOOR_EXTRA_BITS, Ints


class Shaped(NamedTuple):
    """A frame over the shape.

    `floor` is the shape with any stop band raised, and `ratios` are the bins over that. `subbands`
    are the subbands' mean ratios to the shape itself, and `stopped` marks those in a stop band.
    """

    ratios: Ints
    floor: Ints
    subbands: Ints
    stopped: NDArray[np.bool_]
    pass_band: int
    learning: bool
    first: bool


class Shape:
    """Works on logarithms in ascending frequency, a frame at a time."""

    def __init__(self, plan: radio.Plan, words: Words) -> None:
        self._plan, self._registers = plan, words.registers
        self.floor = np.zeros(plan.fft, np.int64)
        if words.floor is not None:
            self.floor = words.floor << FLOOR_EXTRA_BITS
        self._hold = np.zeros(plan.fft, np.int64)
        self._counted = 0  # frames that were not silent
        self._frames = 0  # those of them since the last fresh start
        self._level_before = 0
        self._envelope = envelope(plan, np.zeros(plan.subbands, np.int64))
        self._anchor = 0

    def frame(self, log: Ints, silent: bool, level: int) -> Shaped:
        """`level` is that of two frames ago, the latest that the gateware has."""
        plan, before = self._plan, self._envelope
        learning = self._counted < self._registers["learn"]
        if learning and self._frames < 2:
            level = 0  # it was measured against a shape that has been dropped
        first = learning and self._frames == 0
        if first:
            self.floor = np.zeros_like(self.floor)
        floor = self.floor >> FLOOR_EXTRA_BITS
        means = subband_means(plan, floor)
        stop_band = before.lowest - self._registers["stop_band"]
        raised = np.maximum(floor, stop_band)

        # A loaded floor has no envelope until a frame has passed.
        tracking = self._registers["track"] and self._frames > 0
        if not silent and (learning or tracking):
            self._update(log - floor - level, learning)
        self._envelope = envelope(plan, means)
        if learning or self._frames == 0:
            self._anchor = self._envelope.mean
        self._count(silent, level)
        subbands = subband_means(plan, log) - means + tables.LOG_BIAS
        stopped = means < stop_band
        return Shaped(log - raised, raised, subbands, stopped, before.lowest, learning, first)

    def _count(self, silent: bool, level: int) -> None:
        """Count the frame, or start afresh if it looks as if a wide burst has just ended."""
        fell = level < self._level_before - radio.FRESH_START_FALL
        in_time = self._counted < self._registers["learn"] >> radio.FRESH_START_SHIFT
        self._level_before = level
        self._counted += not silent
        self._frames += not silent
        if self._plan.guards_learning and fell and in_time:
            self._frames = 0

    def _update(self, excess: Ints, learning: bool) -> None:
        """Move each bin toward its power, of which `excess` is what lies over shape and level."""
        # While learning this is a running mean: the gain halves as the count of frames doubles.
        gear = (self._frames + 1).bit_length() - 1 if learning else radio.TRACK_SHIFT
        if learning and self._frames < radio.ROUGH_FRAMES:
            error = excess + tables.LOG_BIAS
            if self._plan.guards_learning:
                error = np.maximum(error, -tables.ERROR_LIMIT)
            self._move(error, gear)
            self._hold[:] = 0
            return

        # Shape and level could drift apart for ever. A pull toward where the shape began stops it.
        most = 1 << (radio.PULL_BITS - 1)
        pull = min(max(self._anchor - self._envelope.mean, -most), most - 1)
        limit = tables.ERROR_LIMIT
        # Signals in every subband can raise the level by more than that. Then no bin may sink.
        least = 0 if pull == most - 1 else -limit
        error = np.clip(excess + tables.CLIPPED_LOG_BIAS + pull, least, limit - 1)
        held, signal = self._hold > 0, excess > radio.SURELY_SIGNAL
        expected = self._envelope.expected.repeat(self._plan.fft // self._plan.subbands)
        early = learning and self._frames < radio.EARLY_FRAMES
        guarded = self._plan.guards_learning
        own_floor = guarded & (self.floor & radio.COPIED == 0)
        allowance = np.where(held & early, own_floor * radio.EARLY_STATION, radio.STATION)
        station = self.floor >> FLOOR_EXTRA_BITS > expected + allowance
        # A held bin's tiny steps would overwrite COPIED, and count for nothing in so short a time.
        still = held & (signal | (guarded and learning))
        self._move(np.where(still, 0, error), np.where(held, FLOOR_EXTRA_BITS, gear))
        copied = expected << FLOOR_EXTRA_BITS | guarded * radio.COPIED
        self.floor = np.where(station, copied, self.floor)

        settled = not learning or (guarded and self._frames >= radio.SETTLED_FRAMES)
        hot = excess > tables.HOT if settled else signal
        tick = learning or self._frames % tables.FRAMES_PER_TICK == 0
        self._hold = np.where(hot, tables.HOLD_TICKS, np.maximum(self._hold - tick, 0))

    def _move(self, error: Ints, shift: Ints | int) -> None:
        moved = self.floor + (error << (FLOOR_EXTRA_BITS - shift))
        self.floor = np.clip(moved, 0, (1 << (LOG_BITS + FLOOR_EXTRA_BITS)) - 1)
