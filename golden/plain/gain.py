"""Bit-accurate model of the frame gain, and of the level that follows gain steps."""

from dyadscan.golden import tables
from dyadscan.golden.config import LOG_BITS, Config


class Gain:
    """`level` is what the next frame's floor is raised by. A frame acts on the next but one."""

    def __init__(self, config: Config, registers: dict[str, int]) -> None:
        self._table = tables.frame_gain(config.fft)
        self._shift = max(0, config.log2_fft - tables.GAIN_INDEX_BITS)
        self._registers = registers
        self.level = self.latest = 0
        self._high = self._low = self._settling = 0

    def frame(self, under: int, usable: bool) -> int:
        """End a frame with `under` bins below the noise median; return what to divide it by."""
        gain = int(self._table[min(under >> self._shift, len(self._table) - 1)])
        self.level = self.latest
        if usable and self._registers["track"]:
            self._follow(gain)
        return self._registers["margin"] + min(max(gain, 0), self._registers["clamp"])

    def _follow(self, gain: int) -> None:
        if self._settling:
            self._settling -= 1
            # 1/4 is the largest gain that does not overshoot with a lag of two frames.
            shift = 5 - self._settling * 4 // tables.SETTLE_FRAMES
            limit = 1 << (LOG_BITS - 1)
            moved = self.latest + (((gain >> (shift - 1)) + 1) >> 1)
            self.latest = min(max(moved, -limit), limit - 1)
            return
        step = self._registers["step"]
        self._high = self._high + 1 if gain > step else 0
        self._low = self._low + 1 if gain < -step else 0
        # A rise may be a wide burst and has to last; a fall can only be the receiver.
        if self._high >= self._registers["step_frames"] or self._low >= tables.STEP_DOWN_FRAMES:
            self._settling, self._high, self._low = tables.SETTLE_FRAMES, 0, 0
