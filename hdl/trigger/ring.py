"""The ring: the latest samples, frozen around a trigger for the host to read."""

from typing import Any

from amaranth import Array, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.config import LEAST_RING_FRAMES, MAX_RING, Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.radio import START_FRAMES
from dyadscan.golden.trigger.ring import lead_frames
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.pipeline import Write, counter, delay, delay_flag, ends, flow, long_delay, ram
from dyadscan.hdl.records import event_counter
from dyadscan.hdl.trigger.match import Match

_FRAME_BITS = 16  # of frame numbers here; no record starts half this many frames ago
_BANK_WORDS = 2048  # `ram` cuts a deeper one into columns, whose Verilog is many times as long
NOTICE = 16
"""Words before its start at which a frame counts as begun. A trigger is judged in fewer clocks than
that, so what it finds in the ring is not overwritten before the judgement takes effect."""


def least_ring(config: Config, latency: int) -> int | None:
    """The smallest ring that still has a signal's start when its record comes at the full rate.

    `latency` is the core's. Weak signals and bursts that fill the band can take longer still.
    """
    # The tracker sends a signal's first word in the frame after those that it tells of.
    frames = START_FRAMES + 1 if config.is_radio else config.span
    frames += (latency + NOTICE) // config.frame_clocks + 1
    least = LEAST_RING_FRAMES * config.fft
    while least < (frames + lead_frames(least, config.fft)) * config.fft:
        least *= 2
    return least if least <= MAX_RING and config.frame_clocks > NOTICE else None


def check_ring(config: Config, latency: int) -> None:
    least = least_ring(config, latency)
    if least is None:
        raise DyadscanError(
            f"this core can have no ring: that takes frames of over {NOTICE} clocks, and records "
            f"that come within {MAX_RING} samples"
        )
    if config.ring < least:
        raise DyadscanError(
            f"a ring of {config.ring} samples has lost a signal's start when its trigger comes; "
            f"this core needs at least {least}"
        )


class Ring(wiring.Component):
    """Holds sample n of the run at index n modulo `config.ring`.

        ARMED ──trigger──► FILLING ──full──► FROZEN ──arm──► ARMED

    A frozen ring holds whole frames with no gap, from `lead_frames` before the trigger's first. A
    trigger for which that cannot be is counted instead, in `late` or in `missed`.

    i, powers_valid
        The core's samples; and each word of `powers`, which takes their place and empties the ring.
    records, fires
        The input and the output of `Match`.
    arm
        A pulse: let go of the samples, and wait for the next trigger.
    frozen, record
        Whether the ring can be read, and the record that triggered it.
    late
        Triggers that started longer ago than the ring lasts.
    missed
        The other triggers that were not taken: the ring was not armed, or only since their start.
    index, sample
        The sample at `index`, `read_latency` clocks later: I in the low half and Q in the high.
        `index` goes straight to the memories, so it should come from a register.
    """

    read_latency = 4

    def __init__(self, config: Config, layout: Any) -> None:
        self._config = config
        self._frames = config.ring // config.fft
        super().__init__(
            {
                "i": In(flow(layouts.samples(config))),
                "powers_valid": In(1),
                "records": In(layout),
                "fires": In(1),
                "arm": In(1),
                "frozen": Out(1),
                "record": Out(layout),
                "late": Out(32),
                "missed": Out(32),
                "index": In(range(config.ring)),
                "sample": Out(32),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, lead = self._config, lead_frames(self._config.ring, self._config.fft)
        step = self.i.valid | self.powers_valid
        place = counter(m, step, config.ring // config.lanes)
        place_in_frame = place[: config.log2_fft - config.log2_lanes]
        frame_ends = ends(m, step, place_in_frame)
        frame_begins = delay_flag(m, step & (place_in_frame == config.frame_clocks - NOTICE - 1))
        newest = counter(m, frame_begins, 1 << _FRAME_BITS)

        held = Signal(range(self._frames + 1), init=1)  # frames up to the newest, with no gap
        with m.If(self.frozen | self.powers_valid):
            m.d.sync += held.eq(0)
        with m.Elif(frame_begins & ~held[-1]):
            m.d.sync += held.eq(held + 1)

        # While `Match` works on a record, find whether the ring has the frames that it would need.
        wanted = delay(m, (self.records.frame_start - lead)[:_FRAME_BITS])
        frames_back = delay(m, (newest - wanted)[:_FRAME_BITS])
        held_then = delay(m, held)
        is_held = delay(m, less(frames_back, held_then), Match.latency - 2)
        is_late = delay(m, frames_back >= self._frames, Match.latency - 2)
        tested_record = long_delay(m, self.records, Match.latency)

        stop = delay(m, (self.record.frame_start - lead + self._frames)[:_FRAME_BITS])
        is_full = Signal()  # the frame about to begin is `stop`, the first that is not wanted
        with m.FSM(name="ring") as fsm:
            with m.State("ARMED"):
                m.d.sync += self.record.eq(tested_record)
                with m.If(self.fires & is_held):
                    m.next = "FILLING"
            with m.State("FILLING"):
                with m.If(self.arm | self.powers_valid):
                    m.next = "ARMED"
                with m.Elif(frame_ends & is_full):
                    m.next = "FROZEN"
            with m.State("FROZEN"):
                with m.If(self.arm):
                    m.next = "ARMED"
        # `stop` belongs to the trigger from the second clock of FILLING.
        has_stop = delay_flag(m, fsm.ongoing("FILLING"))
        m.d.sync += is_full.eq(has_stop & (newest == stop))

        taken = is_held & fsm.ongoing("ARMED")
        m.d.comb += [
            self.frozen.eq(fsm.ongoing("FROZEN")),
            self.late.eq(event_counter(m, self.fires & is_late, name="late")),
            self.missed.eq(event_counter(m, self.fires & ~is_late & ~taken, name="missed")),
        ]
        self._store(m, self.i.valid & ~self.frozen, place)
        return m

    def _store(self, m: Module, keep: Any, place: Any) -> None:
        """A memory for each lane and bank. They lie far apart, so a write takes a clock more."""
        config = self._config
        depth = min(config.ring // config.lanes, _BANK_WORDS)
        depth_bits = (depth - 1).bit_length()
        write_row = delay(m, place[:depth_bits])
        written = delay(m, self.i.payload)
        lane, word = self.index[: config.log2_lanes], self.index[config.log2_lanes :]
        read_row = word[:depth_bits]
        shape = written[0].shape()

        stored = []
        for bank in range(config.ring // config.lanes // depth):
            enable = delay_flag(m, keep & (place[depth_bits:] == bank), name=f"bank_{bank}_written")
            for n, sample in enumerate(written):
                write, name = Write(enable, write_row, sample), f"bank_{bank}_lane_{n}"
                stored += [ram(m, shape, depth, write=write, read=read_row, latency=2, name=name)]

        # One clock is too short for the whole choice: take one of every four, then one of those.
        memory_number = delay(m, word[depth_bits:] * config.lanes + lane, 2)
        groups = []
        for first in range(0, len(stored), 4):
            four = Array(each.as_value() for each in stored[first : first + 4])
            one = Value.cast(four[memory_number[:2]])
            groups.append(delay(m, one, name=f"group_{first // 4}"))
        group_number = delay(m, memory_number[2:])
        chosen = delay(m, Value.cast(Array(groups)[group_number]))
        sample = shape(chosen)
        m.d.comb += [self.sample[:16].eq(sample.i), self.sample[16:].eq(sample.q)]
