"""The built-in test source: white noise with a burst now and then, at line rate."""

import hashlib
import math
from typing import Any

import numpy as np
from amaranth import Array, Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.backend import Samples
from dyadscan.golden.config import Config
from dyadscan.hdl import layouts
from dyadscan.hdl.pipeline import delay

BURST_FRAMES = 8
SLOTS, FIRST_SLOT, SLOT_STEP = 16, 3, 7
"""A burst fills one of these equal parts of the band, counted from the lowest frequency."""

_NOISE_BITS = 6
_AMPLITUDE = 62  # with noise of up to 63, the most that never looks clipped in 8 bits
_PHASE_BITS = 5
_LONG_TAP, _SHORT_TAP = 127, 64  # a primitive trinomial
_SEED = int.from_bytes(hashlib.sha256(b"dyadscan").digest()) % (1 << _LONG_TAP)


def burst_period(config: Config, clock_hz: float) -> int:
    """Frames from burst to burst: a few bursts a second, and none while the floor is learnt."""
    return max(512, 1 << round(math.log2(max(clock_hz / config.frame_clocks / 4, 1))))


def noise_samples(config: Config, count: int) -> Samples:
    """The model of `Bursts` up to its first burst: its first `count` samples."""
    bits = np.zeros(2 * _NOISE_BITS * count + 2 * _LONG_TAP, np.uint8)
    bits[:_LONG_TAP] = [_SEED >> n & 1 for n in range(_LONG_TAP)]
    for start in range(_LONG_TAP, len(bits) - _SHORT_TAP, _SHORT_TAP):
        old, recent = (bits[start - tap :][:_SHORT_TAP] for tap in (_LONG_TAP, _SHORT_TAP))
        bits[start:][:_SHORT_TAP] = old ^ recent
    weights = 1 << np.arange(_NOISE_BITS)
    weights[-1] *= -1  # the sign
    noise = bits[: 2 * _NOISE_BITS * count].reshape(count, 2, _NOISE_BITS) @ weights
    return ((2 * noise + 1) << config.iq_bits - 8).astype(np.int16)


class Bursts(wiring.Component):
    """Noise, and a chirp in the last `BURST_FRAMES` of every `period` frames.

    The chirp sweeps its slot once a frame, at 13.5 dB a bin. The source gives a beat every clock
    while `run` is high, and begins the same sequence again each time that it rises.
    """

    def __init__(self, config: Config, *, period: int) -> None:
        if period < 2 * BURST_FRAMES or period & (period - 1):
            raise ValueError(f"the period must be a power of two from 16 up, not {period}")
        self._config, self._period = config, period
        beats = stream.Signature(layouts.samples(config), always_ready=True)
        super().__init__({"run": In(1), "o": Out(beats)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self._config

        run = delay(m, self.run)
        position = Signal(range(config.frame_clocks), reset_less=True)
        frame = Signal(range(self._period), reset_less=True)
        slot = Signal(range(SLOTS), init=FIRST_SLOT, reset_less=True)
        phase = Signal(config.log2_fft + len(slot), reset_less=True)
        frame_ends = delay(m, position == config.frame_clocks - 2)
        last_frame = delay(m, frame.all())
        # The place in the frame is the fine part of the frequency, so the sweep needs no adder.
        frequency = Cat(Const(0, config.log2_lanes), position, slot ^ (SLOTS // 2))
        m.d.sync += [position.eq(position + 1), phase.eq(phase + (frequency << config.log2_lanes))]
        with m.If(frame_ends):
            m.d.sync += frame.eq(frame + 1)
            with m.If(last_frame):
                m.d.sync += slot.eq(slot + SLOT_STEP)
        with m.If(~run):
            m.d.sync += [signal.eq(signal.init) for signal in (position, frame, slot, phase)]

        fresh = 2 * _NOISE_BITS * config.lanes
        history = Signal(_LONG_TAP, init=_SEED, reset_less=True)
        # With eight lanes, the last of a clock's fresh bits depend on its first.
        sequence = list(history)
        for _ in range(fresh):
            sequence.append(sequence[-_LONG_TAP] ^ sequence[-_SHORT_TAP])
        # Stages: 1 the lanes' offsets, 2 their phases, 3 the table, 4 the gate, 5 the sum.
        on = delay(m, frame[BURST_FRAMES.bit_length() - 1 :].all(), 3)
        running = delay(m, run, 4)
        m.d.sync += history.eq(Mux(running, Cat(sequence[fresh:]), _SEED))
        m.d.sync += self.o.valid.eq(running)

        base = delay(m, phase)
        angles = [2 * math.pi * n / (1 << _PHASE_BITS) for n in range(1 << _PHASE_BITS)]
        for lane, sample in enumerate(self.o.payload):
            shifts = [n for n in range(config.log2_lanes) if lane >> n & 1]
            offset = sum((frequency << n for n in shifts), Const(0))
            lane_offset = delay(m, offset)
            angle = delay(m, (base + lane_offset)[: len(phase)][-_PHASE_BITS:])
            for n, (part, wave) in enumerate(((sample.i, math.cos), (sample.q, math.sin))):
                table = Array(Const(round(_AMPLITUDE * wave(a)), signed(7)) for a in angles)
                level = delay(m, table[angle])
                chirp = delay(m, Mux(on, level, 0))
                # Odd values only, so that the mean is zero.
                noise = Cat(1, history.word_select(2 * lane + n, _NOISE_BITS)).as_signed()
                m.d.sync += part.eq((noise + chirp) << config.iq_bits - 8)
        return m
