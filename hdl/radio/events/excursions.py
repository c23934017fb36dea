"""The rule that tells a burst that fills the band from a change of gain.

Both move the level, and the search sees neither. An *excursion* is a run of frames with the level
well off its *baseline*, or with no level at all. A rise that comes back within `burst_frames`, or
that is too large for automatic gain, is a burst. Any other change is gain.
"""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden import radio
from dyadscan.golden.config import LOG_BITS
from dyadscan.golden.radio import Kind
from dyadscan.golden.registers import RADIO_REGISTERS
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.pipeline import delay, delay_flag, flow, hold
from dyadscan.hdl.radio.floor.whiten import coarse_noise
from dyadscan.hdl.radio.layouts import EXCURSION, FRAME, RATIO

EXCURSION_SETTINGS = ("step", "burst_frames", "raw")
_NONE = Kind.SIGNAL  # no excursion is of this kind


class Excursions(wiring.Component):
    """Follows the level from frame to frame.

    i
        A word for each frame, at least `latency` clocks apart.
    o
        From `latency` clocks after a frame until as long after the next: the excursion that the
        frame has ended, if `found`. With `raw`, only bursts are found.
    reload
        Forgets the baseline and any open excursion.
    step, burst_frames, raw
        The registers of these names.
    """

    latency = 6

    def __init__(self) -> None:
        ports = {"i": In(flow(FRAME)), "o": Out(EXCURSION), "reload": In(1)}
        super().__init__(ports | {n: In(RADIO_REGISTERS[n].bits) for n in EXCURSION_SETTINGS})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        baseline = Signal(signed(LOG_BITS))
        open_kind = Signal(3, init=_NONE)
        open_frames = Signal(EXCURSION["frames"].shape, reset_less=True)
        open_change = Signal(RATIO, reset_less=True)

        # The frame and the state stand still while these settle, one after the other.
        frame = hold(m, self.i.payload, self.i.valid)
        change = delay(m, frame.level - baseline)
        risen = delay(m, less(self.step, change))
        fallen = delay(m, (change + self.step)[-1])
        is_large = delay(m, less(radio.LARGE_RISE, open_change))
        is_highest = delay(m, less(open_change, change))
        followed = delay(m, baseline + (change >> 1))
        kind = self._classify(m, frame, risen, fallen)
        has_level = ~open_kind.matches(Kind.SILENCE, Kind.LEARNING)
        outlasts_burst = delay(m, has_level & ~less(open_frames, self.burst_frames))
        overdue = delay(m, (outlasts_burst & ~is_large) | (open_frames == radio.PERIOD_FRAMES))
        is_open = open_kind != _NONE
        ends = delay(m, is_open & ((kind != open_kind) | overdue))
        is_gain = delay(m, is_open & (kind == open_kind) & overdue & has_level)
        noise = coarse_noise(m, frame.pass_band, baseline)

        settled = delay_flag(m, self.i.valid, self.latency - 1)
        with m.If(settled):
            ended_kind = Mux(is_gain, Kind.GAIN, open_kind)
            m.d.sync += [
                self.o.found.eq(ends & (~self.raw | (ended_kind == Kind.FULL_BAND))),
                self.o.kind.eq(ended_kind),
                self.o.frames.eq(open_frames),
                self.o.value.eq(open_change[radio.CHANGE_SHIFT :]),
                self.o.noise.eq(noise),
            ]
            begins = ends | ~is_open
            m.d.sync += open_kind.eq(Mux(is_gain, _NONE, kind))
            m.d.sync += open_frames.eq(Mux(begins, 1, open_frames + 1))
            with m.If(begins | is_highest | (kind != Kind.FULL_BAND)):
                m.d.sync += open_change.eq(change)
            with m.If(is_gain | (kind == Kind.LEARNING)):
                m.d.sync += baseline.eq(frame.level)
            with m.Elif(kind == _NONE):
                # So quickly that no ramp gets away from it.
                m.d.sync += baseline.eq(followed)
        with m.If(self.reload):
            m.d.sync += [baseline.eq(0), open_kind.eq(_NONE)]
        return m

    def _classify(self, m: Module, frame: Any, risen: Any, fallen: Any) -> Any:
        """What the frame belongs to. A rise counts as a burst until it has lasted too long."""
        kind = Signal(3, reset_less=True)
        with m.If(frame.silent):
            m.d.sync += kind.eq(Kind.SILENCE)
        with m.Elif(frame.learning):
            m.d.sync += kind.eq(Kind.LEARNING)
        with m.Elif(risen):
            m.d.sync += kind.eq(Kind.FULL_BAND)
        with m.Elif(fallen):
            m.d.sync += kind.eq(Kind.GAIN)
        with m.Else():
            m.d.sync += kind.eq(_NONE)
        return kind
