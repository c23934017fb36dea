"""The trigger's two blocks against their models, and both in a whole core."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from dyadscan import DyadscanError
from dyadscan.commands.virtual_board import _with_a_ring
from dyadscan.golden import records, registers
from dyadscan.golden.config import Config
from dyadscan.golden.radio import Kind
from dyadscan.golden.trigger.limits import Trigger
from dyadscan.golden.trigger.match import fires
from dyadscan.golden.trigger.ring import frozen_samples
from dyadscan.hdl.core import Core
from dyadscan.hdl.layouts import RECORD
from dyadscan.hdl.radio.layouts import EVENT
from dyadscan.hdl.trigger import ring as ring_module
from dyadscan.hdl.trigger.match import Match
from dyadscan.hdl.trigger.ring import Ring
from dyadscan.sim import bench
from dyadscan.sim.benches.words import environment
from dyadscan.sim.harness import core_verilog

CONFIGS = {"plain": Config(), "span": Config(span=4), "radio": Config.radio(fft=4096)}
LIMITS = Trigger(bin_start=300, bin_stop=700, least_snr_db=7.0, least_width=3, most_width=400)


def simulate(design, testbench):
    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()


def random_words(config, count):
    """As integers and as records. Many lie just on one of the LIMITS."""
    rng, fields, words, tile = np.random.default_rng(1), registers.interface(config).fields, [], 0
    for _ in range(count):
        width = int(rng.choice([2, 3, 400, 401, rng.integers(1, 300)]))
        low = max(0, int(rng.choice([699, 700, 300 - width, 301 - width, rng.integers(600)])))
        frames = int(rng.integers(1, (40 if config.is_radio else config.span) + 1))
        snr = 10 ** (rng.normal(7, rng.choice([0.3, 10])) / 10)
        energy = max(1, int(64 * width * frames * snr))
        exponent = energy.bit_length() - 1
        kind = int(rng.choice([0, 0, 1, 2, 3, 4, 5]))
        value = exponent << 8 | (energy << 8 >> exponent) % 256
        tile += int(rng.integers(4))
        values = dict.fromkeys((field.name for field in fields), 0) | {
            "bin_start": low,
            "bin_stop": low + width,
            "frames": frames,
            "frame_start": tile * config.span,
            "sum": energy + 64 * width * frames,
            "kind": kind,
            "first": int(kind > 1 or rng.random() < 0.8),
            "value": value if kind < 2 else round(128 * np.log2(1 + snr)),
        }
        words.append(registers.pack(fields, values))
    return words, records.from_bytes(b"".join(w.to_bytes(16, "little") for w in words), config)


@pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
def test_the_model_keeps_the_limits_to_a_fifth_of_a_decibel(config):
    _, found = random_words(config, 3000)
    found["frame_stop"] -= found["frame_start"]
    found["frame_start"] = 2 * config.span * np.arange(len(found))  # each is an onset
    found["frame_stop"] += found["frame_start"]
    width = found["bin_stop"] - found["bin_start"]
    fits = (found["bin_start"] < 700) & (found["bin_stop"] > 300) & (width >= 3) & (width <= 400)
    if config.is_radio:
        fits &= found["first"] & (found["kind"] <= Kind.FULL_BAND)
    fired = fires(config, LIMITS, found)
    assert fired[fits & (found["snr_db"] > 7.2)].all()
    assert not fired[~fits | (found["snr_db"] < 6.8)].any()
    assert 200 < fired.sum() < fits.sum() - 200


@pytest.mark.parametrize("trigger", [LIMITS, Trigger()], ids=["limits", "power-on"])
@pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
def test_match_equals_its_model_at_a_record_a_clock(config, trigger):
    words, found = random_words(config, 600 if config.is_radio else 400)
    tiles = found["frame_start"] // config.span
    clocks = []  # the word, if any, and whether the tile ends
    for tile in range(tiles[-1] + 1):
        own = [words[n] for n in np.flatnonzero(tiles == tile)] + [None] * (tile % 2)
        clocks += [(word, False) for word in own[:-1]] + [(own[-1] if own else None, True)]
    match, fired = Match(config, EVENT if config.is_radio else RECORD), []

    async def testbench(ctx):
        for name, value in trigger.registers(config).items():
            ctx.set(getattr(match, name), value)
        for word, tile_done in clocks + [(None, False)] * (Match.latency + 3):
            ctx.set(match.i.payload.as_value(), word or 0)
            ctx.set(match.i.valid, word is not None)
            ctx.set(match.tile_done, tile_done)
            fired.append(ctx.get(match.fires))
            await ctx.tick()
        assert ctx.get(match.count) == sum(fired) > 30

    simulate(match, testbench)
    of_words = [fired[n + Match.latency] for n, (word, _) in enumerate(clocks) if word is not None]
    assert of_words == fires(config, trigger, found).tolist()
    assert sum(of_words) == sum(fired)


class RingBench:
    """A ring of 8 frames of 32 clocks, in 8 banks of 2 lanes. Each sample is its own number."""

    config = Config(fft=64, lanes=2, max_signals=1, ring=512)

    def __init__(self, monkeypatch):
        monkeypatch.setattr(ring_module, "_BANK_WORDS", 32)
        self.ring, self.sent = Ring(self.config, RECORD), 0

    async def feed(self, ctx, clocks):
        ctx.set(self.ring.i.valid, 1)
        for _ in range(clocks):
            ctx.set(self.ring.i.payload, [{"i": self.sent + n, "q": -n} for n in range(2)])
            self.sent += 2
            await ctx.tick()
        ctx.set(self.ring.i.valid, 0)

    async def pulse(self, ctx, port):
        ctx.set(port, 1)
        await self.feed(ctx, 1)
        ctx.set(port, 0)

    async def trigger(self, ctx, frame):
        ctx.set(self.ring.records.frame_start, frame)
        await self.feed(ctx, 1)
        ctx.set(self.ring.records.frame_start, 12345)
        await self.feed(ctx, Match.latency - 1)
        await self.pulse(ctx, self.ring.fires)

    def state(self, ctx):
        return tuple(ctx.get(getattr(self.ring, name)) for name in ("frozen", "missed", "late"))

    async def check(self, ctx, frame):
        assert ctx.get(self.ring.record.frame_start) == frame
        span = frozen_samples(self.config, frame)
        wanted, read = [*span[:3], *span[3::37], *span[-3:]], []
        for n in wanted + [0] * Ring.read_latency:  # a new index in every clock
            ctx.set(self.ring.index, n % self.config.ring)
            read.append(ctx.get(self.ring.sample))
            await ctx.tick()
        assert read[Ring.read_latency :] == [n | (-(n % 2) % 65536) << 16 for n in wanted]


@pytest.mark.slow
def test_a_trigger_in_any_clock_gets_its_whole_span_or_is_counted_late(monkeypatch):
    bench, taken = RingBench(monkeypatch), []

    async def testbench(ctx):
        for clock in range(8, 24):
            frame = bench.sent // 64 + 4
            await bench.feed(ctx, (frame + 5) * 32 + clock - bench.sent // 2)
            await bench.trigger(ctx, frame)
            await bench.feed(ctx, 40)
            taken.append(ctx.get(bench.ring.frozen))
            if taken[-1]:
                await bench.check(ctx, frame)
            await bench.pulse(ctx, bench.ring.arm)
        assert bench.state(ctx) == (0, 0, taken.count(0))

    simulate(bench.ring, testbench)
    assert taken == sorted(taken, reverse=True) and 0 < sum(taken) < len(taken)


def test_triggers_are_missed_until_the_ring_has_their_start(monkeypatch):
    bench = RingBench(monkeypatch)

    async def testbench(ctx):
        await bench.feed(ctx, 3 * 32)
        await bench.trigger(ctx, 1)  # its lead would lie before the run
        await bench.trigger(ctx, 2)
        await bench.trigger(ctx, 3)  # while it fills
        await bench.feed(ctx, 6 * 32)
        await bench.trigger(ctx, 9)  # while it is frozen
        await bench.feed(ctx, 3)
        assert bench.state(ctx) == (1, 3, 0)
        await bench.check(ctx, 2)

        await bench.feed(ctx, 11 * 32 + 2 - bench.sent // 2)
        await bench.pulse(ctx, bench.ring.arm)
        await bench.feed(ctx, 4 * 32)
        await bench.trigger(ctx, 13)  # frame 11 is not whole
        await bench.trigger(ctx, 14)
        await bench.feed(ctx, 5 * 32)
        assert bench.state(ctx) == (1, 4, 0)
        await bench.check(ctx, 14)

    simulate(bench.ring, testbench)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ring": 10_000}, "power of two from 8192 to 262144"),
        ({"ring": 1 << 19}, "power of two from 8192 to 262144"),
        ({"ring": 8192, "profile": "radio"}, "needs at least 16384"),
        ({"ring": 4096, "fft": 64, "lanes": 4, "max_signals": 1}, "can have no ring"),
        ({"ring": 1 << 17, "span": 128}, "needs at least 262144"),
    ],
)
def test_a_ring_that_cannot_work_is_refused(options, message):
    with pytest.raises(DyadscanError, match=message):
        Core(Config(**options))


@pytest.mark.parametrize(
    ("options", "ring"),
    [
        ({}, 65536),
        ({"fft": 64, "span": 32}, 8192),
        ({"fft": 64, "lanes": 4, "max_signals": 1}, 0),
    ],
)
def test_the_virtual_board_has_a_ring_that_works(options, ring):
    assert Core(_with_a_ring(Config(**options))).config.ring == ring


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [Config(fft=128, lanes=2, max_signals=1, ring=2048), Config.radio(fft=256, ring=8192)],
    ids=["plain", "radio"],
)
def test_in_the_core(config, tmp_path):
    module = "dyadscan.sim.benches.trigger"
    bench.run(core_verilog(config), module, tmp_path, tests="the_ring", env=environment(config))
