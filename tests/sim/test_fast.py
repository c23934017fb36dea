"""The rewritten Verilog equals the design in every clock, by other simulators."""

# amaranth: UnusedElaboratable=no

import operator
import random
import subprocess

import numpy as np
import pytest
from amaranth import (
    Array,
    Cat,
    ClockDomain,
    Const,
    Module,
    Mux,
    ResetInserter,
    Shape,
    Signal,
    Value,
)
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.sim import Simulator

from dyadscan.golden.config import Config
from dyadscan.golden.registers import REGISTERS
from dyadscan.golden.settings import Settings, register_writes
from dyadscan.hdl.core import Core
from dyadscan.hdl.pipeline import delay, delay_flag, hold
from dyadscan.sim import fast, verilator
from dyadscan.sim.benches import stimuli
from dyadscan.sim.fast.writer import to_fast_verilog
from dyadscan.sim.verilog import to_verilog

# Each clock: take `i` from standard input, and give `o` as it is before the edge.
MAIN = """
#include <cstdio>
#include "Vtop.h"
int main() {
    Vtop top;
    while (fread(&top.i, sizeof top.i, 1, stdin)) {
        top.eval();
        fwrite(&top.o, sizeof top.o, 1, stdout);
        for (int n = 0; n < EDGES; n++) top.clk ^= 1, top.eval();
    }
}
"""
INPUT_BITS = 128
BINARY = "add sub mul and_ or_ xor eq ne lt le gt ge".split()  # noqa: SIM905


class Wrapped(wiring.Component):
    """`build(m, i)` returns the values to watch."""

    def __init__(self, build):
        self._m, i = Module(), Signal(INPUT_BITS)
        watched = Cat(build(self._m, i))
        super().__init__({"i": wiring.In(INPUT_BITS), "o": wiring.Out(len(watched) + 64 | 31)})
        self._m.d.comb += [i.eq(self.i), self.o.eq(watched)]

    def elaborate(self, platform):
        return self._m


def verilated(verilog, edges, inputs):
    program = verilator.build(verilog, f"#define EDGES {edges}\n{MAIN}", flags=fast.FLAGS)
    data = b"".join(word.to_bytes(INPUT_BITS // 8, "little") for word in inputs)
    output = subprocess.run([program], input=data, capture_output=True, check=True).stdout
    size = len(output) // len(inputs)
    return [int.from_bytes(output[at : at + size], "little") for at in range(0, len(output), size)]


def simulated(design, inputs):
    outputs, simulator = [], Simulator(design)

    async def bench(context):
        for word in inputs:
            context.set(design.i, word)
            outputs.append(context.get(design.o))
            await context.tick()

    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return outputs


class Circuit:
    """Random logic on a pool of values, each step of which adds to the pool."""

    def __init__(self, rng, m, i):
        self.rng, self.m, self.i, self.pool = rng, m, i, []

    def shape(self, most=24):
        return Shape(self.rng.choice([1, 2, self.rng.randint(1, most)]), self.rng.random() < 0.4)

    def value(self):
        rng = self.rng
        if rng.random() < 0.1:
            return Const(rng.getrandbits(24), self.shape())
        value = rng.choice(self.pool[-6:]) if self.pool and rng.random() < 0.7 else self.i
        if len(value) > 24 or rng.random() < 0.3:
            value = value[rng.randrange(len(value)) :][: rng.randint(1, 24)]
        return value.as_signed() if rng.random() < 0.2 else value

    def bits(self, count):
        return Cat(self.value(), self.i[self.rng.randrange(64) :])[:count]

    def expression(self):
        rng, a, b = self.rng, self.value(), self.value()
        return rng.choice(
            [
                *[lambda: getattr(operator, rng.choice(BINARY))(a, b)] * 8,
                lambda: rng.choice([~a, -a, abs(a), a.any(), a.all(), a.xor(), a.bool()]),
                lambda: rng.choice([a << self.bits(3), a >> self.bits(7), a << 3, a >> 2]),
                lambda: Mux(self.bits(1), a, b),
                lambda: Cat(a, b[::-1], a[-1].replicate(3)),
                # Amaranth 0.5.10 simulates a part of `as_signed()` without its sign.
                lambda: (a + 0).bit_select(self.bits(5), 7),
                lambda: self.i.word_select(self.bits(4), 11),
                lambda: Value.cast(Array([a, b, self.value(), 5])[self.bits(2)]),
                lambda: Mux(self.bits(1), Cat(self.i[:70], a), ~Cat(b, self.i[50:])),
            ]
        )()

    def statements(self, domain, targets, depth=2):
        m, rng = self.m, self.rng
        for _ in range(rng.randint(1, 2)):
            kind, target = rng.randrange(4 if depth else 2), rng.choice(targets)
            if kind < 2:
                start = rng.randrange(len(target)) * kind
                m.d[domain] += target[start:][: 5 if kind else None].eq(self.expression())
            elif kind == 2:
                for branch in m.If(self.bits(1)), m.Elif(self.bits(2)), m.Else():
                    with branch:
                        self.statements(domain, targets, depth - 1)
                    if rng.random() < 0.5:
                        break
            else:
                with m.Switch(self.bits(3)):
                    for patterns in rng.sample([(1,), (2, 4), ("1--",), ("-1-",), ("---",)], 3):
                        with m.Case(*patterns):
                            self.statements(domain, targets, depth - 1)

    def signal(self, most=24):
        shape, init = self.shape(most), self.rng.choice([0, 0, self.rng.getrandbits(most)])
        return Signal(shape, init=Const(init, shape), reset_less=self.rng.random() < 0.5)

    def logic(self):
        return [self.expression()]

    def delayed(self):
        a, b = (delay(self.m, self.expression(), self.rng.randint(1, 3)) for _ in range(2))
        operation = getattr(operator, self.rng.choice(BINARY))
        return [a, delay(self.m, operation(a[:20], ~b[:20].as_signed()) + self.rng.randint(-3, 3))]

    def process(self):
        targets = [self.signal(), self.signal(90)]
        self.statements("comb", targets)
        return targets

    def state(self):
        targets = [self.signal(), self.signal(90)]
        self.pool += targets
        self.statements("sync", targets)
        return targets

    def noise(self, count):
        return self.i[self.rng.randrange(INPUT_BITS - count) :][:count]

    def arithmetic(self):
        """Narrow operands reach their extremes, and a wide result shows how it was extended."""
        rng, value = self.rng, self.noise(2).as_signed()
        for _ in range(2):
            other = self.noise(rng.randint(1, 3))
            other = rng.choice([other, other.as_signed()])
            value = getattr(operator, rng.choice(BINARY[:6]))(*rng.sample([value, other], 2))
            value = rng.choice([value, value << self.noise(2), value >> 1, delay(self.m, value)])
            value = value[: len(value) - rng.randint(0, len(value) > 1)].as_signed()
        return [value + Const(0, 12)]

    def pipeline(self):
        """Only its valid results are used, so its stages get guards."""
        m, rng, valid, data = self.m, self.rng, self.noise(2).any(), self.noise(20)
        for _ in range(rng.randint(1, 4)):
            clocks, flag = rng.randint(1, 3), rng.choice([delay, delay_flag])
            valid = flag(m, rng.choice([valid, valid & self.noise(2).any(), ~valid]), clocks)
            data = delay(m, (data * 3 + self.noise(9))[:20], clocks + (rng.random() < 0.2))
        twice = Mux(valid, data, 0) ^ Mux(delay(m, self.noise(1), 2), delay(m, data), 0)
        uses = (
            hold(m, data, valid),
            Mux(valid, data, 3),
            Mux(valid, 3, data),
            valid & data[0],
            twice,
        )
        return [rng.choice(uses)]

    def memory(self):
        rng, width = self.rng, self.rng.choice([5, 40, 100])
        init = [rng.getrandbits(width) for _ in range(8)]
        self.m.submodules += (memory := Memory(shape=width, depth=8, init=init))
        writer = memory.write_port()
        readers = [memory.read_port(domain="comb"), memory.read_port()]
        readers.append(memory.read_port(transparent_for=[writer]))
        self.m.d.comb += [port.addr.eq(self.bits(3)) for port in (writer, *readers)]
        self.m.d.comb += [port.en.eq(self.bits(1)) for port in (writer, *readers[1:])]
        self.m.d.comb += writer.data.eq(Cat(self.expression(), self.i))
        return [port.data for port in readers]


def random_design(seed):
    def build(m, i):
        rng, watched, restart = random.Random(seed), [], i[-5:].all()
        for _ in range(4):
            circuit = Circuit(rng, Module(), i)
            restart = delay_flag(circuit.m, restart)
            m.submodules += ResetInserter(restart)(circuit.m)
            kinds = ["logic", "delayed", "process", "state", "arithmetic", "pipeline"] * 3 + [
                "memory"
            ]
            for kind in rng.choices(kinds, k=40):
                values = getattr(circuit, kind)()
                circuit.pool += values
                watched += [value[-30:] for value in values]
        return watched

    return Wrapped(build)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]
)
def test_a_random_design_equals_amaranths_simulator(seed):
    # More clocks than the window of the delay lines travels.
    rng = random.Random(seed)
    inputs = [rng.getrandbits(INPUT_BITS) for _ in range(1200)]
    expected = simulated(random_design(seed), inputs)
    assert len(set(expected)) == len(inputs)
    assert verilated(to_fast_verilog(random_design(seed)), 1, inputs) == expected


@pytest.mark.slow
def test_the_core_equals_its_plain_verilog_through_gaps_stalls_and_restarts():
    config, rng = Config(), np.random.default_rng(0)

    def build(m, i):
        m.submodules.core = core = Core(config)
        bus, sample = core.bus, core.i.payload.as_value()
        ports = sample, bus.w_data, core.i.valid, core.o.ready, bus.w_en, bus.addr
        m.d.comb += Cat(ports).eq(i)
        return [core.o.valid, core.i.ready, core.busy, bus.r_data, core.o.payload]

    inputs = []
    for settings in (
        Settings.known_noise(config, stimuli.noise_power(config)),
        Settings(learn_frames=32),
    ):
        writes = [(REGISTERS["restart"].address, 1), *register_writes(config, settings)]
        inputs += [value << 32 | 1 << 66 | address << 67 for address, value in writes]
        for sample in stimuli.samples(config, rng, 60).view(np.uint32).ravel().tolist():
            ready, address, gap = rng.integers([2, 32, 8]).tolist()
            inputs += [ready << 65] * (not gap) + [sample | 1 << 64 | ready << 65 | address << 67]
    expected = verilated(to_verilog(Wrapped(build)), 2, inputs)
    assert sum(word & 1 for word in expected) > 100
    assert verilated(to_fast_verilog(Wrapped(build)), 1, inputs) == expected


def falling_edge(m, i):
    m.domains.sync = ClockDomain(clk_edge="neg")
    return delay(m, i)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda m, i: i + 1, "arithmetic on 129 bits"),
        (lambda m, i: i[:8] // i[8:16], "the operator u//"),
        (falling_edge, "falling edge"),
    ],
)
def test_what_cannot_be_rewritten_is_refused(build, cause):
    with pytest.raises(NotImplementedError, match=cause):
        to_fast_verilog(Wrapped(build))
