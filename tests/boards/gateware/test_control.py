"""The bridge, the board's registers and the sources together, at a real board's clocks."""

import random

import pytest
from amaranth import Elaboratable, Module
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import connect

from dyadscan.boards.gateware.bridge import Bridge
from dyadscan.boards.gateware.control import Control
from dyadscan.boards.gateware.sources import Sources
from dyadscan.boards.protocol import BOARD_REGISTERS, Source
from dyadscan.golden.config import Config
from dyadscan.hdl.pipeline import delay

CLOCKS = {"sync": 125, "link": 24.04, "adc": 50}


class Bench(Elaboratable):
    """A memory with the core's read latency stands where the core's registers would."""

    def __init__(self, config):
        self.bridge, self.control = Bridge(), Control(clock_hz=125e6, pfa=1e-6)
        self.sources = Sources(config, burst_period=16)

    def elaborate(self, platform):
        m, control, sources = Module(), self.control, self.sources
        m.submodules += [
            self.bridge,
            control,
            sources,
            words := Memory(shape=32, depth=16, init=[]),
        ]
        connect(m, self.bridge.o, control.access)
        connect(m, control.replay, sources.replay)
        write, read, bus = words.write_port(), words.read_port(), control.bus
        m.d.comb += [write.addr.eq(bus.addr), write.data.eq(bus.w_data), write.en.eq(bus.w_en)]
        m.d.comb += [read.addr.eq(bus.addr), bus.r_data.eq(delay(m, read.data, 2))]
        m.d.comb += [sources.source.eq(control.source), control.overruns.eq(sources.overruns)]
        return m

    async def access(self, ctx, register, value=None):
        """The value read, or whether a write was taken."""
        port = self.bridge.i
        ctx.set(
            port.addr, BOARD_REGISTERS[register].address if isinstance(register, str) else register
        )
        ctx.set(port.write, value is not None)
        ctx.set(port.w_data, value or 0)
        ctx.set(port.start, 1)
        await ctx.tick("link")
        ctx.set(port.start, 0)
        data, refused = await ctx.tick("link").sample(port.r_data, port.refused).until(port.done)
        return data if value is None else not refused


@pytest.mark.parametrize("core_mhz", [25, 125, 400])
def test_registers_of_the_core_and_of_the_board_do_not_mix(simulate, core_mhz):
    bench = Bench(Config())

    async def host(ctx):
        for address in range(16):
            assert await bench.access(ctx, address, 0x1111_1111 * address)
        assert await bench.access(ctx, "source") == Source.ALONE
        assert await bench.access(ctx, "source", Source.OFF)
        assert await bench.access(ctx, "source") == Source.OFF
        assert await bench.access(ctx, "clock") == 125_000_000
        for address in range(16):
            assert await bench.access(ctx, address) == 0x1111_1111 * address

    simulate(bench, host, **CLOCKS | {"sync": core_mhz})


@pytest.mark.parametrize("lanes", [1, 8])
@pytest.mark.parametrize("register", ["sample", "power"])
def test_replayed_words_are_refused_or_reach_the_core_once(simulate, lanes, register):
    config, rng = Config(lanes=lanes), random.Random(1)
    bench, words, received = (
        Bench(config),
        [rng.getrandbits(config.bin_bits) for _ in range(40)],
        [],
    )
    port = bench.sources.samples if register == "sample" else bench.sources.powers

    async def host(ctx):
        assert not await bench.access(ctx, register, 1), "taken while not replaying"
        await bench.access(ctx, "source", Source.OFF)
        await bench.access(ctx, "source", Source.REPLAY)
        for _ in range(lanes - 1):  # what a killed client leaves
            assert await bench.access(ctx, register, 2)
        await bench.access(ctx, "source", Source.OFF)
        await bench.access(ctx, "source", Source.REPLAY)
        received.clear()
        refusals = 0
        for word in words:
            while not await bench.access(ctx, register, word):
                refusals += 1
        await ctx.delay(5e-6)
        assert refusals > 0
        assert received == words

    async def core(ctx):
        while True:
            ctx.set(port.ready, 0)
            for _ in range(rng.randrange(1, 100 * lanes)):
                await ctx.tick()
            ctx.set(port.ready, 1)
            *_, valid, beat = await ctx.tick().sample(port.valid, port.payload.as_value())
            bits = len(port.payload.as_value()) // lanes
            if valid:
                received.extend(beat >> n * bits & (1 << bits) - 1 for n in range(lanes))

    simulate(bench, host, background=[core], **CLOCKS)


def test_live_samples_that_the_core_refuses_are_counted(simulate):
    bench = Bench(Config())
    ready = bench.sources.samples.ready

    async def host(ctx):
        ctx.set(ready, 1)
        await bench.access(ctx, "source", Source.TEST)
        for clocks in (1, 7, 1):
            await ctx.tick().repeat(10)
            ctx.set(ready, 0)
            await ctx.tick().repeat(clocks)
            ctx.set(ready, 1)
        assert await bench.access(ctx, "overruns") == 3
        ctx.set(bench.sources.overruns, 0xFFFD)
        for _ in range(10):
            ctx.set(ready, not ctx.get(ready))
            await ctx.tick()
        assert await bench.access(ctx, "overruns") == 0xFFFF
        await bench.access(ctx, "source", Source.OFF)
        assert await bench.access(ctx, "overruns") == 0

    simulate(bench, host, **CLOCKS)
