"""The plain profile's whitening: each bin over its noise floor, which the core learns and tracks.

The paper takes the noise power as known. Here it is a table of logarithms, one a bin. A bin's
*ratio* is its log power less its floor and the level. docs/how/noise-floor.md has the method.

The lanes run a clock behind what they share, so that each has its own registers for that.
"""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden import tables
from dyadscan.golden.config import LOG_BITS, Config
from dyadscan.golden.tables import FLOOR_EXTRA_BITS
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import less, saturate
from dyadscan.hdl.layouts import FLOOR_CONTROL
from dyadscan.hdl.pipeline import (
    Write,
    counter,
    delay,
    delay_flag,
    ends,
    flow,
    gate,
    local,
    long_delay,
    ram,
    submodule,
)
from dyadscan.hdl.plain.gain import Gain

_FLOOR_BITS = LOG_BITS + FLOOR_EXTRA_BITS
_STATE = data.StructLayout({"floor": _FLOOR_BITS, "hold": range(tables.HOLD_TICKS + 1)})
"""A bin's floor, and for how many more ticks it barely moves, since the bin held a signal."""

_NOTHING = -1 << (LOG_BITS - 1)  # the least logarithm
_RATIO_LATENCY = 3
_UPDATE_LATENCY = 5

_FRAME = data.StructLayout({"learning": 1, "first": 1, "shift": 4, "tick": 1})
"""What holds for a whole frame, timed for the clock in which a bin's ratio is known.

The `first` frame begins the learning. A floor moves by 2^-`shift` of its error, and hold timers
count down in a frame with a `tick`.
"""


class Whiten(wiring.Component):
    """Subtracts floor and level from log powers, and updates the floor.

    i
        Log powers in the FFT's order.
    o
        Their ratios. `offset` is right on the last word of each frame. While the core learns,
        every bin comes out as nothing.
    control
        The registers. A write to the floor table wins over the tracker's in the same clock.
    level
        What gain steps have added to the whole floor. It changes only between frames.
    probe
        The floor of bin `control.probe_bin` when a frame last passed.
    """

    latency = 1 + _RATIO_LATENCY + 1 + Gain.latency

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(flow(layouts.log_powers(config.lanes))),
                "o": Out(flow(layouts.whitened_logs(config.lanes))),
                "control": In(FLOOR_CONTROL),
                "level": Out(signed(LOG_BITS)),
                "probe": Out(LOG_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, control = self._config, self.control
        m.submodules.gain = gain = Gain(config)
        for name in FLOOR_CONTROL.members:
            m.d.comb += getattr(gain.control, name).eq(getattr(control, name))

        position = counter(m, self.i.valid, config.frame_clocks)
        frame_ends = ends(m, self.i.valid, position)
        shared_frame = self._frame(m, frame_ends)
        with m.If(frame_ends | control.reload):
            m.d.sync += self.level.eq(Mux(control.reload, 0, gain.level))

        ratio_valid = delay_flag(m, self.i.valid, _RATIO_LATENCY)
        floor_moves = shared_frame.learning | control.track
        update_valid = delay_flag(m, ratio_valid & floor_moves, _UPDATE_LATENCY)
        update_position = delay(m, position, _RATIO_LATENCY + _UPDATE_LATENCY)
        probe_bin = delay(m, control.probe_bin)  # the register itself may lie across the chip
        probe_lane, probe_position = self._locate(probe_bin)
        at_probe = delay(m, self.i.valid & (position == probe_position))

        probed = []
        for n in range(config.lanes):
            lane = submodule(m, f"lane_{n}")
            log_power = delay(lane, self.i.payload.log[n])
            level = local(lane, self.level)
            frame = local(lane, shared_frame)
            next_state = Signal(_STATE)
            write = self._write(lane, n, Write(update_valid, update_position, next_state))
            address = local(lane, position)
            state = ram(lane, _STATE, config.frame_clocks, write=write, read=address, latency=2)

            over_level = delay(lane, log_power - level, 2)
            ratio = delay(lane, over_level - state.floor[FLOOR_EXTRA_BITS:])
            nonzero = delay(lane, log_power != 0, _RATIO_LATENCY)
            old_state = delay(lane, state)
            lane.d.comb += [
                next_state.floor.eq(_next_floor(lane, frame, old_state, ratio, nonzero)),
                next_state.hold.eq(_next_hold(lane, frame, old_state, ratio)),
            ]

            not_probed = delay(lane, ~(at_probe & (probe_lane == n)), _RATIO_LATENCY)
            probed_floor = gate(lane, old_state.floor[FLOOR_EXTRA_BITS:], ~not_probed)
            probed.append(probed_floor)

            # The ratio waits for the frame gain, so that the last word and the offset go together.
            usable = nonzero & ~frame.learning
            limited = Mux(usable, saturate(ratio, LOG_BITS), _NOTHING)
            whitened = long_delay(lane, limited, 1 + Gain.latency)
            under_median = delay(lane, less(ratio, tables.MEDIAN))
            was_usable = delay(lane, usable)
            m.d.comb += [
                self.o.payload.log[n].eq(whitened),
                gain.i.payload.under[n].eq(under_median),
                gain.i.payload.usable[n].eq(was_usable),
            ]

        probe_ready = delay_flag(m, at_probe, _RATIO_LATENCY + 1)
        with m.If(probe_ready):
            m.d.sync += self.probe.eq(reduce(or_, probed))

        under_valid = delay_flag(m, ratio_valid, 2)
        clipped = delay(m, self.i.payload.clipped, self.latency)
        valid = delay_flag(m, under_valid, Gain.latency)
        m.d.comb += [
            gain.i.valid.eq(under_valid),
            self.o.payload.offset.eq(gain.offset),
            self.o.payload.clipped.eq(clipped),
            self.o.valid.eq(valid),
        ]
        return m

    def _locate(self, bin_number: Any) -> tuple[Any, Any]:
        """The lane and the word in which a bin leaves the FFT."""
        config = self._config
        # Bit reversal, with the bin's top bit flipped since DC is bin N/2.
        position = bin_number[: config.log2_fft][::-1] ^ 1
        return position[: config.log2_lanes], position[config.log2_lanes :]

    def _write(self, m: Module, lane: int, update: Write) -> Write:
        """The host's write to this lane's table if there is one, or else the `update`.

        The update's word comes a clock after its enable and its address.
        """
        control = self.control
        host_lane, host_position = self._locate(control.floor_bin)
        for_this_lane = control.floor_write & (host_lane == lane)
        write_enable = local(m, for_this_lane | update.enable, 2)
        write_address = local(m, Mux(for_this_lane, host_position, update.address), 2)
        host_writes = local(m, for_this_lane)
        host_word = local(m, control.floor_word)
        write_word = delay(m, Mux(host_writes, host_word << FLOOR_EXTRA_BITS, update.word))
        return Write(write_enable, write_address, write_word)

    def _frame(self, m: Module, frame_ends: Any) -> Any:
        control = self.control
        frame_number = Signal(len(control.learn) + 1, init=1)  # stops when the learning does
        frames_since_tick = Signal(range(tables.FRAMES_PER_TICK))
        learning = delay(m, ~less(control.learn, frame_number))
        frame_ended = delay_flag(m, frame_ends, _RATIO_LATENCY - 1)
        with m.If(frame_ended):
            m.d.sync += frame_number.eq(frame_number + learning)
            m.d.sync += frames_since_tick.eq(frames_since_tick + 1)
        with m.If(control.reload):
            m.d.sync += [frame_number.eq(1), frames_since_tick.eq(0)]

        # A running mean gives frame n a weight of 1/n. The power of two under n needs no divider.
        log2_frame_number = Signal(4, reset_less=True)
        for n, bit in enumerate(frame_number):
            with m.If(bit):
                m.d.sync += log2_frame_number.eq(n)
        tick = delay(m, frames_since_tick == 0)
        frame = Signal(_FRAME)
        m.d.comb += [
            frame.learning.eq(learning),
            frame.first.eq(learning & (log2_frame_number == 0)),
            frame.shift.eq(Mux(learning, log2_frame_number, control.track_shift)),
            frame.tick.eq(tick),
        ]
        return frame


def _is_held(frame: Any, state: Any) -> Any:
    return (state.hold != 0) & ~frame.learning


def _next_hold(m: Module, frame: Any, state: Any, ratio: Any) -> Any:
    """A bin's hold timer, five clocks after its ratio. A bin far over its floor winds it up."""
    hot = delay(m, less(tables.HOT, ratio) & ~frame.learning)
    counts_down = _is_held(frame, state) & frame.tick
    hold_left = gate(m, state.hold - counts_down, ~frame.learning)
    return delay(m, Mux(hot, tables.HOLD_TICKS, hold_left), _UPDATE_LATENCY - 1, name="next_hold")


def _next_floor(m: Module, frame: Any, state: Any, ratio: Any, nonzero: Any) -> Any:
    """A bin's floor, five clocks after its ratio: the old one plus 2^-shift of its error."""
    # Clock 1. The mean of a noise bin's logarithm lies under the logarithm of its mean.
    bias = Mux(frame.learning, tables.LOG_BIAS, tables.CLIPPED_LOG_BIAS)
    raw_error = delay(m, ratio + bias)
    error_learning = delay(m, frame.learning)
    error_nonzero = delay(m, nonzero)

    # Clock 2. Tracking clips the error, so that a signal pulls little, and skips a bin of zero.
    clipped_error = saturate(raw_error, tables.ERROR_LIMIT.bit_length())
    chosen_error = Mux(error_learning, raw_error, clipped_error)
    error = gate(m, chosen_error, error_learning | error_nonzero)

    # Clocks 3 and 4. The floor has 16 more fractional bits than the error, which so moves up by
    # 16 - shift = 1 + ~shift: by the low bits of that, then by the high ones. If held, it stays.
    up = delay(m, ~frame.shift, 2)
    held = delay(m, _is_held(frame, state), 2)
    partly_shifted = delay(m, Mux(held, error, (error << 1) << up[:2]))
    up_fours = gate(m, up[2:], ~held)
    change = delay(m, partly_shifted << Cat(Const(0, 2), up_fours))

    # The first frame must leave nothing of an old floor, not even its fraction.
    old_floor = delay(m, state.floor, 3)
    was_first = delay(m, frame.first, 3)
    old_fraction = gate(m, old_floor[:FLOOR_EXTRA_BITS], ~was_first)
    old_whole = delay(m, old_floor[FLOOR_EXTRA_BITS:])

    # Clock 5. The extra bits show a sum that is out of range.
    moved = delay(m, (Cat(old_fraction, old_whole) + change)[: _FLOOR_BITS + 3])
    negative, too_large = moved[-1], moved[_FLOOR_BITS:].any()
    return Mux(negative, 0, Mux(too_large, -1, moved))[:_FLOOR_BITS]
