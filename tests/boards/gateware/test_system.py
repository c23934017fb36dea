import re

from amaranth import Module
from amaranth.back import rtlil
from amaranth.sim import Simulator

from dyadscan.boards.gateware import system
from dyadscan.boards.gateware.control import Control
from dyadscan.boards.gateware.leds import LEDS
from dyadscan.boards.gateware.outbox import OUTBOX_RECORDS
from dyadscan.boards.protocol import Source
from dyadscan.golden.config import Config
from dyadscan.hdl.core import Core


class Eager(Core):
    """Stands in for the core: it makes a record of every sample."""

    def elaborate(self, platform):
        m = Module()
        m.d.comb += [self.o.valid.eq(self.i.valid), self.i.ready.eq(self.o.ready)]
        m.d.comb += self.trigger.eq(self.i.valid)
        return m


def test_with_no_host_the_test_source_never_stops_and_records_light_an_led(monkeypatch):
    monkeypatch.setattr(system, "Core", Eager)
    board = system.System(Config(), clock_hz=256, bit_clocks=8)

    async def bench(ctx):
        async def run(clocks):
            for step in range(2 * clocks):
                ctx.set(board.core_clock, step % 2)
                ctx.set(board.link_clock, step // 5 % 2)
            return {
                name for name, led in zip(LEDS[1:], board.leds[1:], strict=True) if ctx.get(led)
            }

        # Had the records been queued, the source would by now have been held up.
        assert await run(12 * OUTBOX_RECORDS) == {"detection"}
        assert not ctx.get(board.trigger)  # the core's is high, but only from the test source
        ctx.set(board.reset, 1)
        assert await run(20) == set()
        ctx.set(board.reset, 0)
        assert await run(100) == {"detection"}

    simulator = Simulator(board)
    simulator.add_testbench(bench)
    simulator.run()


def test_the_trigger_pin_is_the_cores_while_a_host_listens(monkeypatch):
    class Listening(Control):
        def elaborate(self, platform):
            m = Module()
            m.d.comb += self.source.eq(Source.TEST)
            return m

    monkeypatch.setattr(system, "Core", Eager)
    monkeypatch.setattr(system, "Control", Listening)
    board = system.System(Config(), clock_hz=256, bit_clocks=8)

    async def bench(ctx):
        levels = []
        for step in range(400):
            ctx.set(board.core_clock, step % 2)
            ctx.set(board.link_clock, step // 5 % 2)
            levels.append(ctx.get(board.trigger))
        assert (levels[0], levels[-1]) == (0, 1)

    simulator = Simulator(board)
    simulator.add_testbench(bench)
    simulator.run()


def test_every_signal_has_a_name(monkeypatch):
    monkeypatch.setattr(system, "Core", Eager)
    text = rtlil.convert(system.System(Config(lanes=2), clock_hz=125e6, bit_clocks=8))
    assert "\\start_toggle" in text
    modules = re.findall(r"^module (\S+)\n(.*?)^end", text, re.MULTILINE | re.DOTALL)
    assert [name for name, body in modules if "$signal" in body] == []
