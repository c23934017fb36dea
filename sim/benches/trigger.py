"""Benches of the trigger and the ring in a whole core, for either profile. The core has a ring."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from dyadscan.golden import records
from dyadscan.golden.backend import Samples
from dyadscan.golden.records import Records
from dyadscan.golden.registers import RING_PAGE, RING_WINDOW
from dyadscan.golden.settings import Settings
from dyadscan.golden.trigger.limits import Trigger
from dyadscan.golden.trigger.match import fires
from dyadscan.golden.trigger.ring import frozen_samples
from dyadscan.hdl.registers import READ_CLOCKS
from dyadscan.sim.benches.core import CONFIG, REGISTERS, CoreBench

_SIGMA = 50
_WANTED_BIN, _OTHER_BIN = CONFIG.fft * 3 // 4, CONFIG.fft // 4
# The clicks of the tones are wide, and reach into any band.
_TRIGGER = Trigger(bin_start=_WANTED_BIN, bin_stop=_WANTED_BIN + 1, least_snr_db=15, most_width=8)
_FRAMES = CONFIG.ring // CONFIG.fft


def _tones(rng: np.random.Generator, frames: int, *tones: tuple[int, int]) -> Samples:
    """Noise, and a tone of ten frames for each bin and first frame."""
    time = np.arange(frames * CONFIG.fft)
    iq = _SIGMA * (rng.normal(size=len(time)) + 1j * rng.normal(size=len(time)))
    for bin_, start in tones:
        on = (time >= start * CONFIG.fft) & (time < (start + 10) * CONFIG.fft)
        iq += 2 * _SIGMA * on * np.exp(2j * np.pi * (bin_ / CONFIG.fft - 0.5) * time)
    return np.rint(np.stack([iq.real, iq.imag], axis=1)).astype(np.int16)


async def _read_ring(bench: CoreBench) -> tuple[Records, Samples]:
    """The record that triggered, and the samples in the order of their places."""
    record = [await bench.read(f"ring_record_{n}") for n in range(4)]
    words = []
    for place in range(CONFIG.ring):
        if place % RING_PAGE == 0:
            await bench.write((REGISTERS["ring_page"].address, place // RING_PAGE))
        bench.dut.bus__addr.value = RING_WINDOW.address + place % RING_PAGE
        for _ in range(READ_CLOCKS):
            await bench.edge
        words.append(int(bench.dut.bus__r_data.value))
    samples = np.array(words, "<u4").view("<i2").reshape(-1, 2)
    return records.from_bytes(np.array(record, "<u4").tobytes(), CONFIG), samples


@cocotb.test()
async def the_ring_holds_each_burst_that_finds_it_armed(dut: Any) -> None:
    """At the full rate, and then with gaps. One burst is out of band, and one finds it frozen."""
    bench, pulses = CoreBench(dut), 0

    async def count_pulses() -> None:
        nonlocal pulses
        while True:
            await RisingEdge(dut.trigger)
            pulses += 1

    await bench.reset()
    cocotb.start_soon(count_pulses())
    floor = np.full(CONFIG.fft, 2.0 * _SIGMA**2)
    model = await bench.load(Settings(floor=floor, trigger=_TRIGGER))
    first, second = _FRAMES // 4 + 3, _FRAMES + 12
    tones = (_WANTED_BIN, first), (_OTHER_BIN, first + 11), (_WANTED_BIN, second)
    sent = np.zeros((0, 2), np.int16)
    for turn, idle in enumerate((0.0, 0.3), 1):
        samples = _tones(bench.rng, _FRAMES + 28, *tones)
        await bench.send_samples(samples, idle)
        found = await bench.drain()
        np.testing.assert_array_equal(found, model.process(samples))
        triggers = found[fires(CONFIG, _TRIGGER, found)]
        burst_start = len(sent) + first * CONFIG.fft
        sent = np.concatenate([sent, samples])

        assert len(triggers) == 2
        assert await bench.read("triggers") == pulses == 2 * turn
        counts = [await bench.read(f"ring_{name}") for name in ("frozen", "missed", "late")]
        assert counts == [1, turn, 0]
        record, held = await _read_ring(bench)
        np.testing.assert_array_equal(record, triggers[:1])
        span = frozen_samples(CONFIG, int(record["frame_start"][0]))
        assert burst_start in span
        np.testing.assert_array_equal(held[np.array(span) % CONFIG.ring], sent[span])
        await bench.write((REGISTERS["ring_arm"].address, 1))
        assert await bench.read("ring_frozen") == 0
