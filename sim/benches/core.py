# amaranth: UnusedElaboratable=no
"""Benches of the whole core, for either profile."""

from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge
from scipy import stats

from dyadscan.golden import records, registers
from dyadscan.golden.backend import Counters, Samples
from dyadscan.golden.config import BIN_FRACTION
from dyadscan.golden.model import Model
from dyadscan.golden.records import RECORD_BYTES, Records
from dyadscan.golden.settings import Settings, encode, register_writes
from dyadscan.golden.trigger.limits import Trigger
from dyadscan.hdl.core import Core
from dyadscan.sim.benches import stimuli
from dyadscan.sim.benches.words import bench_config, lanes

CONFIG = bench_config()
REGISTERS = registers.interface(CONFIG).registers
LATENCY = Core(CONFIG).latency
KNOWN = Settings.known_noise(CONFIG, stimuli.noise_power(CONFIG))


class CoreBench:
    """Sets inputs and reads outputs on falling edges, so a handshake is the next rising edge's."""

    def __init__(self, dut: Any) -> None:
        self.dut, self.edge, self.rng = dut, FallingEdge(dut.clk), np.random.default_rng(1)
        self.taken: list[int] = []
        self.refused = 0
        Clock(dut.clk, 10, "ns", impl="gpi").start()

    async def reset(self) -> None:
        self.dut.i__valid.value = self.dut.powers__valid.value = self.dut.o__ready.value = 0
        for level in 1, 0, 0:
            self.dut.rst.value = level
            await self.edge

    async def write(self, *writes: tuple[int, int]) -> None:
        for address, value in writes:
            self.dut.bus__addr.value, self.dut.bus__w_data.value = address, value
            self.dut.bus__w_en.value = 1
            await self.edge
        self.dut.bus__w_en.value = 0
        for _ in range(8):
            await self.edge

    async def read(self, name: str) -> int:
        self.dut.bus__addr.value = REGISTERS[name].address
        for _ in range(3):
            await self.edge
        return int(self.dut.bus__r_data.value)

    async def counters(self) -> Counters:
        return Counters(*[await self.read(name) for name in ("frames_low", *Counters._fields[1:])])

    async def load(self, settings: Settings) -> Model:
        await self.write(*register_writes(CONFIG, settings))
        return Model(CONFIG, settings, kernels=False)

    def _take(self, stall: float) -> None:
        if self.dut.o__valid.value:
            self.dut.o__ready.value = ready = self.rng.random() >= stall
            if ready:
                self.taken.append(int(self.dut.o__payload.value))

    async def send(self, port: str, words: Any, idle: float = 0, stall: float = 0) -> None:
        valid, ready, payload = (
            getattr(self.dut, f"{port}__{name}") for name in ("valid", "ready", "payload")
        )
        for word, waits in zip(words, self.rng.geometric(1 - idle, len(words)) - 1, strict=True):
            for _ in range(waits):
                valid.value = 0
                self._take(stall)
                await self.edge
            valid.value, payload.value = 1, word
            for _ in range(100_000):
                accepted = ready.value
                self._take(stall if accepted else min(stall, 0.5))
                await self.edge
                if accepted:
                    break
                self.refused += 1
            assert accepted, "the input stayed blocked"
        valid.value = 0

    async def send_samples(self, samples: Samples, idle: float = 0, stall: float = 0) -> None:
        words, _ = lanes(CONFIG, (samples[:, 0], CONFIG.iq_bits), (samples[:, 1], CONFIG.iq_bits))
        await self.send("i", words, idle, stall)

    async def drain(self, stall: float = 0, limit: int = 200_000) -> Records:
        """All records since the last call. Nothing may follow once `busy` falls."""
        for _ in range(limit):
            if not self.dut.busy.value:
                break
            self._take(stall)
            await self.edge
        for _ in range(CONFIG.frame_clocks):
            assert not self.dut.busy.value, "the core did not finish in time"
            assert not self.dut.o__valid.value
            await self.edge
        taken, self.taken = self.taken, []
        return records.from_bytes(
            b"".join(w.to_bytes(RECORD_BYTES, "little") for w in taken), CONFIG
        )

    async def check(
        self, model: Model, samples: Samples, idle: float = 0, stall: float = 0
    ) -> None:
        await self.send_samples(samples, idle, stall)
        found = await self.drain(stall) if stall else await self.drain(limit=LATENCY + 3)
        assert len(found)
        np.testing.assert_array_equal(found, model.process(samples))
        assert await self.counters() == model.counters()


def _crowded(tiles: int) -> tuple[Any, Any]:
    """Powers with as many records in every tile as can be, and their words."""
    powers = np.ones((tiles, CONFIG.span, CONFIG.fft))
    powers[:, 0, 8 :: CONFIG.fft // max(4, CONFIG.max_signals)] = 1000
    words, _ = lanes(CONFIG, (powers.astype(int) << BIN_FRACTION, CONFIG.bin_bits))
    return powers.reshape(-1, CONFIG.fft), words


@cocotb.test()
@cocotb.parametrize((("idle", "stall"), [(0.0, 0.0), (0.3, 0.9)]))
async def equals_the_model(dut: Any, idle: float, stall: float) -> None:
    bench = CoreBench(dut)
    await bench.reset()
    await bench.check(await bench.load(KNOWN), stimuli.samples(CONFIG, bench.rng), idle, stall)
    assert bench.refused == 0


@cocotb.test()
@cocotb.parametrize(how=["pin", "register"])
async def reset_in_mid_frame(dut: Any, how: str) -> None:
    bench = CoreBench(dut)
    await bench.reset()
    await bench.load(KNOWN)
    samples = stimuli.samples(CONFIG, bench.rng)
    await bench.send_samples(samples[: 5 * CONFIG.fft + 20], stall=1)
    if how == "pin":
        await bench.reset()
        model = await bench.load(KNOWN)
    else:
        await bench.write((REGISTERS["restart"].address, 1))
        assert len(await bench.drain()) <= 1  # the record that was on offer
        model = Model(CONFIG, KNOWN, kernels=False)
    await bench.check(model, samples[: max(8 * CONFIG.fft, CONFIG.cells)])


@cocotb.test()
async def restart_keeps_the_record_on_offer(dut: Any) -> None:
    """The stream may not take a word back. All the records behind it are dropped."""
    bench = CoreBench(dut)
    await bench.reset()
    model = await bench.load(Settings.for_powers(CONFIG))
    powers, words = _crowded(5)
    expected = model.process_powers(powers)
    await bench.send("powers", words, stall=1)
    await ClockCycles(dut.clk, LATENCY, rising=False)
    offered = dut.o__payload.value

    restart = cocotb.start_soon(bench.write((REGISTERS["restart"].address, 1)))
    while not restart.done():
        assert dut.o__valid.value and dut.busy.value
        assert dut.o__payload.value == offered
        await bench.edge
    assert await bench.counters() == (0, 0, 0, 0)
    await bench.send("powers", words, stall=1)
    np.testing.assert_array_equal(await bench.drain(), np.concatenate([expected[:1], expected]))


@cocotb.test()
async def learns_its_floor_after_power_on(dut: Any) -> None:
    bench = CoreBench(dut)
    await bench.reset()
    slope = np.linspace(1, 4, CONFIG.fft) * np.ones((Settings.learn_frames, 1))
    quiet = stimuli.digitize(CONFIG, stimuli.gaussian(CONFIG, bench.rng, slope))
    model = Model(CONFIG, kernels=False)
    await bench.check(model, np.concatenate([quiet, stimuli.samples(CONFIG, bench.rng)]))

    await bench.write((REGISTERS["track"].address, 0), (REGISTERS["probe_bin"].address, 7))
    await bench.send_samples(quiet[: CONFIG.cells])
    await bench.drain()
    assert await bench.read("probe") == model.floor[7]


@cocotb.test()
async def registers_read_back(dut: Any) -> None:
    bench = CoreBench(dut)
    await bench.reset()
    assert await bench.read("identity") == registers.IDENTITY
    assert await bench.read("build") == registers.build_word(CONFIG)
    power_on = encode(CONFIG, Settings(trigger=Trigger())).registers
    for name, address, access, bits, *_ in REGISTERS.values():
        if access == "rw":
            assert await bench.read(name) == power_on.get(name, 0)
            await bench.write((address, 0xFFFF_FFFF))
            assert await bench.read(name) == (1 << bits) - 1


@cocotb.test()
async def back_pressure_loses_nothing(dut: Any) -> None:
    bench = CoreBench(dut)
    await bench.reset()
    model = await bench.load(Settings.for_powers(CONFIG))
    powers, words = _crowded(600 // CONFIG.schedule.rounds)
    await bench.send("powers", words, stall=1)
    np.testing.assert_array_equal(await bench.drain(), model.process_powers(powers))
    assert bench.refused > 0


@cocotb.test()
async def free_running_counts_what_it_loses(dut: Any) -> None:
    bench = CoreBench(dut)
    await bench.reset()
    model = await bench.load(Settings.for_powers(CONFIG))
    await bench.write((REGISTERS["free_run"].address, 1))
    powers, words = _crowded(620 // CONFIG.schedule.rounds + 20)
    late = 20 * CONFIG.tile_clocks
    await bench.send("powers", words[:-late], stall=1)
    await bench.send("powers", words[-late:])
    found, expected = await bench.drain(), model.process_powers(powers)
    assert bench.refused == 0
    assert 0 < await bench.read("lost") == len(expected) - len(found)
    names = ["frame_start", "bin_start"]
    kept = np.isin(expected[names], found[names])
    expected["lost"][1:] = ~kept[:-1]
    np.testing.assert_array_equal(found, expected[kept])
    assert found["lost"].any()


@cocotb.test()
async def false_alarms(dut: Any) -> None:
    """At most the target and at least a quarter of it, each with odds of 1000 to 1."""
    bench, target, frames = CoreBench(dut), 1e-2, 6000
    await bench.reset()
    power = stimuli.noise_power(CONFIG) + 1 / 6
    await bench.load(Settings.known_noise(CONFIG, power, pfa=target))
    noise = stimuli.gaussian(CONFIG, bench.rng, np.ones((frames, CONFIG.fft)))
    await bench.send_samples(stimuli.digitize(CONFIG, noise))
    alarms = len(np.unique((await bench.drain())["frame_start"]))
    dut._log.info("%d alarms in %d frames", alarms, frames)
    assert stats.binom.ppf(0.001, frames, target / 4) <= alarms
    assert alarms <= stats.binom.isf(0.001, frames, target)
