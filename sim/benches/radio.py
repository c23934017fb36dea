"""Benches of the whole radio core. Those of `core` hold for it as well."""

from dataclasses import replace
from typing import Any

import cocotb
import numpy as np

from dyadscan.golden.config import BIN_FRACTION
from dyadscan.golden.model import Model
from dyadscan.golden.radio import FLUSH_FRAMES, PERIOD_FRAMES, Kind
from dyadscan.golden.settings import Settings
from dyadscan.sim.benches import radio_stimuli
from dyadscan.sim.benches.core import CONFIG, LATENCY, REGISTERS, CoreBench
from dyadscan.sim.benches.words import lanes

EVENTS = replace(Settings.for_powers(CONFIG), raw=False)


async def _check_powers(bench: CoreBench, model: Model, powers: Any, idle: float = 0) -> Any:
    """Send whitened powers, and then enough zeros to end every track."""
    powers = np.pad(np.rint(powers * 4) / 4, ((0, FLUSH_FRAMES), (0, 0)))
    words, _ = lanes(CONFIG, ((powers * (1 << BIN_FRACTION)).astype(int), CONFIG.bin_bits))
    await bench.send("powers", words, idle)
    found = await bench.drain(limit=LATENCY + 3)
    np.testing.assert_array_equal(found, model.process_powers(powers))
    assert bench.refused == 0
    return found


@cocotb.test()
@cocotb.parametrize((("idle", "stall", "raw"), [(0.0, 0.0, True), (0.3, 0.9, False)]))
async def a_receivers_day(dut: Any, idle: float, stall: float, raw: bool) -> None:
    """Learning, stations, gain, zeros, crowds and overload; then the registers that show them."""
    bench = CoreBench(dut)
    await bench.reset()
    model = await bench.load(replace(radio_stimuli.SETTINGS, raw=raw))
    samples = radio_stimuli.samples(CONFIG, bench.rng)
    await bench.check(model, samples, idle, stall)
    assert await bench.read("level") == model.level % (1 << 16) != 0

    await bench.write((REGISTERS["track"].address, 0), (REGISTERS["probe_bin"].address, 77))
    await bench.send_samples(samples[-CONFIG.fft :])
    await bench.drain()
    assert await bench.read("probe") == model.floor[77]


@cocotb.test()
@cocotb.parametrize(how=["pin", "register", "settings"])
async def begins_again_with_tracks_open(dut: Any, how: str) -> None:
    """A reset or a restart leaves nothing behind. New settings leave the tracks."""
    bench = CoreBench(dut)
    await bench.reset()
    model = await bench.load(radio_stimuli.SETTINGS)
    samples = radio_stimuli.samples(CONFIG, bench.rng)[: 58 * CONFIG.fft]
    if how == "settings":
        await bench.check(model, samples)
        floor = np.full(CONFIG.fft, radio_stimuli.noise_power(CONFIG))
        await bench.load(Settings(floor=floor))
        model.load(Settings(floor=floor))
    else:
        await bench.send_samples(samples[:-20], stall=1)
        if how == "pin":
            await bench.reset()
            await bench.load(radio_stimuli.SETTINGS)
        else:
            await bench.write((REGISTERS["restart"].address, 1))
            await bench.drain()
        model = Model(CONFIG, radio_stimuli.SETTINGS, kernels=False)
    await bench.check(model, samples)


@cocotb.test()
async def learns_through_bursts(dut: Any) -> None:
    """A fresh start, a burst over a clean floor, and a faint one once the floor has settled."""
    bench = CoreBench(dut)
    await bench.reset()
    model = await bench.load(radio_stimuli.LONG_LEARNING)
    await bench.check(model, radio_stimuli.bursts_while_learning(CONFIG, bench.rng))


@cocotb.test()
async def the_tracker_keeps_up_with_a_full_table(dut: Any) -> None:
    """Its worst case, frame after frame: every place is taken, and no record continues a track."""
    bench = CoreBench(dut)
    await bench.reset()
    model = await bench.load(replace(EVENTS, gap=3))
    spacing = CONFIG.fft // CONFIG.max_signals
    powers = np.ones((60, CONFIG.fft))
    for frame, row in enumerate(powers):
        row[frame % 4 * (spacing // 4) :: spacing] = 3000
        row[spacing // 2 + 16 * (frame // 20) :: 2 * spacing] += 9
    found = await _check_powers(bench, model, powers)
    alone = found["first"] & found["last"] & found["more"]
    assert 0 < await bench.read("untracked") == model.untracked <= alone.sum()


@cocotb.test()
async def bands_are_parted_at_dips(dut: Any) -> None:
    """At full rate and with gaps between the words, which move the clock that cuts a band back."""
    bench = CoreBench(dut)
    await bench.reset()
    settings = Settings.for_powers(CONFIG)
    model = await bench.load(settings)
    for idle in 0.0, 0.5:
        powers = radio_stimuli.ridges(CONFIG, bench.rng, 24)
        found = await _check_powers(bench, model, powers, idle)
        assert len(found) > len(Model(replace(CONFIG, revision=0), settings).process_powers(powers))


@cocotb.test()
async def long_signals_are_sent_now_and_then(dut: Any) -> None:
    bench = CoreBench(dut)
    await bench.reset()
    powers = np.ones((PERIOD_FRAMES + 40, CONFIG.fft))
    powers[:, 40:44] = 1 << (CONFIG.bin_bits - BIN_FRACTION - 1)
    powers[:, 100:132] = 1.75
    found = await _check_powers(bench, await bench.load(EVENTS), powers)
    for kind in Kind.SIGNAL, Kind.WEAK:
        own = found[(found["kind"] == kind) & (found["frame_stop"] > 4)][-3:]
        assert own[["first", "last"]].tolist() == [(True, False), (False, False), (False, True)]
        assert own["frame_stop"][1] - own["frame_start"][1] == PERIOD_FRAMES
