"""The plain profile's frame gain, and the level that follows gain steps.

The *frame gain* is how far one frame's noise lies over the floor. The *level* is added to the whole
floor when that lasts, as it does after a step in the receiver's gain. Both are logarithms.
"""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden import tables
from dyadscan.golden.config import LOG_BITS, Config
from dyadscan.hdl.arithmetic import less, saturate
from dyadscan.hdl.layouts import FLOOR_CONTROL, OFFSET_BITS
from dyadscan.hdl.pipeline import delay, delay_flag, flow, last_of, lookup


class Gain(wiring.Component):
    """Counts each frame's bins under the noise median, and reads the frame gain from the count.

    That does the job of a median with one counter.

    i
        For each lane, whether its bin is `under` the median; and whether it is `usable`, which
        means neither zero nor being learned. A frame with no such bin leaves the level alone.
    control
        The registers.
    offset
        The margin plus the clamped frame gain, `latency` clocks after the frame's last word.
    level
        The level, with that frame's effect a clock later still. `Whiten` takes it at the next
        frame's end, which leaves enough time if a frame has 16 clocks or more.
    """

    latency = 9

    def __init__(self, config: Config) -> None:
        self._config = config
        word = data.StructLayout({"under": config.lanes, "usable": config.lanes})
        super().__init__(
            {
                "i": In(flow(word)),
                "control": In(FLOOR_CONTROL),
                "offset": Out(OFFSET_BITS),
                "level": Out(signed(LOG_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, control = self._config, self.control
        # The lanes lie far apart, so their flags get a clock for the way here.
        word = delay(m, self.i.payload)
        valid = delay_flag(m, self.i.valid, 2)
        under = delay(m, Value.cast(sum(word.under))[: config.log2_lanes + 1])
        usable = delay(m, word.usable.any())
        frame_ends = last_of(m, valid, config.frame_clocks)

        under_so_far = Signal(range(config.fft + 1))
        usable_so_far = Signal()
        with m.If(valid):
            m.d.sync += under_so_far.eq(Mux(frame_ends, 0, under_so_far + under))
            m.d.sync += usable_so_far.eq(~frame_ends & (usable_so_far | usable))
        under_in_frame = delay(m, under_so_far + under)

        # The count's top bits address the table. A count of N shares the last word.
        unused_bits = max(0, config.log2_fft - tables.GAIN_INDEX_BITS)
        all_under = under_in_frame[config.log2_fft]
        index = Mux(all_under, -1, under_in_frame[unused_bits : config.log2_fft])
        frame_gain = lookup(m, tables.frame_gain(config.fft), signed(LOG_BITS), index, 3)

        over_clamp = delay(m, less(control.clamp, frame_gain))
        rise = delay(m, Mux(frame_gain[-1], 0, frame_gain))
        clamped = delay(m, Mux(over_clamp, control.clamp, rise))
        with_margin = delay(m, clamped + control.margin)
        m.d.comb += self.offset.eq(with_margin)

        gain_valid = delay_flag(m, frame_ends & (usable_so_far | usable) & control.track, 4)
        self._follow_steps(m, frame_gain, gain_valid)
        return m

    def _follow_steps(self, m: Module, gain: Any, gain_valid: Any) -> None:
        """Watch for a step; once it is confirmed, settle the level for a fixed number of frames."""
        control = self.control
        settling = Signal()
        frames_left = Signal(range(tables.SETTLE_FRAMES))
        frames_above = Signal.like(control.step_frames, name="frames_above")
        frames_below = Signal(range(tables.STEP_DOWN_FRAMES + 1))

        above = delay(m, less(control.step, gain))
        below = delay(m, (gain + control.step)[-1])
        compared = delay_flag(m, gain_valid & ~settling)
        with m.If(compared):
            m.d.sync += frames_above.eq(Mux(above, frames_above + 1, 0))
            m.d.sync += frames_below.eq(Mux(below, frames_below + 1, 0))

        # A rise may be a wide burst and has to last; a fall can only be the receiver.
        risen = ~less(frames_above, control.step_frames)
        fallen = frames_below >= tables.STEP_DOWN_FRAMES
        counted = delay_flag(m, compared)
        step_confirmed = delay_flag(m, counted & (risen | fallen))
        with m.If(step_confirmed):
            m.d.sync += [frames_above.eq(0), frames_below.eq(0)]
            m.d.sync += [settling.eq(1), frames_left.eq(tables.SETTLE_FRAMES - 1)]

        # In the four quarters of the settling, a frame moves the level by 1/4, 1/8, 1/16 and 1/32
        # of its gain. The last halving comes apart from the others, to round to nearest.
        quarter = ~frames_left[-2:]
        twice_the_change = delay(m, (gain >> 1) >> quarter)
        change = delay(m, (twice_the_change + 1) >> 1)
        next_level = delay(m, self.level + change)
        next_level_valid = delay_flag(m, gain_valid & settling, 3)
        with m.If(next_level_valid):
            m.d.sync += self.level.eq(saturate(next_level, LOG_BITS))
            m.d.sync += [frames_left.eq(frames_left - 1), settling.eq(frames_left != 0)]

        with m.If(control.reload):
            m.d.sync += [frames_above.eq(0), frames_below.eq(0), settling.eq(0), self.level.eq(0)]
