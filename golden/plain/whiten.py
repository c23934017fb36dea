"""Bit-accurate model of the plain profile's whitening: each bin over its learned floor."""

import numpy as np

from dyadscan.golden import tables
from dyadscan.golden.config import LOG_BITS, Config
from dyadscan.golden.plain.gain import Gain
from dyadscan.golden.settings import Words
from dyadscan.golden.tables import FLOOR_EXTRA_BITS, Ints

LOG_LIMIT = 1 << (LOG_BITS - 1)


class Whiten:
    """Works on logarithms in the FFT's order. Frames depend on earlier ones, so they go in turn."""

    def __init__(self, config: Config, words: Words) -> None:
        self._registers = words.registers
        self.gain = Gain(config, words.registers)
        self.floor = np.zeros(config.fft, np.int64)
        if words.floor is not None:
            self.floor = words.floor[tables.bin_of_position(config.fft)] << FLOOR_EXTRA_BITS
        self.hold = np.zeros(config.fft, np.int64)
        self.frames = 0

    def __call__(self, logs: Ints) -> tuple[Ints, Ints]:
        """Whitened logarithms (frames, N), and each frame's margin and gain."""
        whitened, offsets = np.empty_like(logs), np.empty(len(logs), np.int64)
        for n, log in enumerate(logs):
            whitened[n], offsets[n] = self._frame(log)
        return whitened, offsets

    def _frame(self, log: Ints) -> tuple[Ints, int]:
        learning = self.frames < self._registers["learn"]
        ratio = log - self.gain.level - (self.floor >> FLOOR_EXTRA_BITS)
        if learning:
            # A running mean: the gain is 1 for the first frame and halves as the count doubles.
            self._move(ratio + tables.LOG_BIAS, (self.frames + 1).bit_length() - 1)
            if self.frames == 0:
                self.floor &= -1 << FLOOR_EXTRA_BITS
        elif self._registers["track"]:
            self._track(ratio, log != 0)
        self.frames += 1
        under = int(np.count_nonzero(ratio < tables.MEDIAN))
        offset = self.gain.frame(under, usable=bool(log.any()) and not learning)
        silent = learning | (log == 0)
        return np.where(silent, -LOG_LIMIT, np.clip(ratio, -LOG_LIMIT, LOG_LIMIT - 1)), offset

    def _track(self, ratio: Ints, present: Ints) -> None:
        limit = tables.ERROR_LIMIT
        error = np.clip(ratio + tables.CLIPPED_LOG_BIAS, -limit, limit - 1) * present
        # Whether a bin is held depends on earlier frames alone, so holding adds no bias.
        self._move(error, np.where(self.hold, FLOOR_EXTRA_BITS, self._registers["track_shift"]))
        tick = self.frames % tables.FRAMES_PER_TICK == 0
        self.hold = np.where(ratio > tables.HOT, tables.HOLD_TICKS, np.maximum(self.hold - tick, 0))

    def _move(self, error: Ints, shift: Ints | int) -> None:
        moved = self.floor + (error << (FLOOR_EXTRA_BITS - shift))
        self.floor = np.clip(moved, 0, (1 << (LOG_BITS + FLOOR_EXTRA_BITS)) - 1)
