"""Reads Amaranth's flat netlist into a machine, from the outputs back.

That netlist is not a public interface, so a new minor version of Amaranth may need work here.
"""

from collections import deque
from collections.abc import Callable
from itertools import groupby, pairwise, product
from typing import Any

from amaranth.hdl import Const, Fragment, Value, _ir, _nir
from amaranth.lib import wiring

from dyadscan.sim.fast.bits import HIGH, LOW, Bit, Bits, join, pieces, split
from dyadscan.sim.fast.machine import Input, Machine, Memory, Place, Register, Write
from dyadscan.sim.fast.operators import equal, operate, select, shift_right
from dyadscan.sim.fast.retime import retimed
from dyadscan.sim.fast.words import (
    BITS,
    Word,
    any_of,
    apply,
    choose,
    leaf,
    negate,
    ones,
    past,
    read,
)


def _overlap(a: Any, b: Any) -> bool:
    """Whether two cases of a switch can both match."""
    return (
        a is None
        or b is None
        or any(
            all("-" in (x, y) or x == y for x, y in zip(first, second, strict=True))
            for first, second in product(a.patterns, b.patterns)
        )
    )


def _part(assignments: Any, width: int, bit: int) -> range:
    """The bits around `bit` that fit a word, and that no condition treats differently."""
    edges = {*range(0, width, BITS), width}
    for each in assignments:
        if each.cond != 1:
            edges |= {min(each.start, width), min(each.start + len(each.value), width)}
    return next(range(a, b) for a, b in pairwise(sorted(edges)) if a <= bit < b)


class _Reader:
    def __init__(self, netlist: Any) -> None:
        self._cells, inputs = netlist.cells, netlist.top.ports_i
        self._clock, self._reset = (inputs.get(name, [0])[0] for name in ("clk", "rst"))
        self._bits: dict[int, Bit] = {0: LOW, 1: HIGH, self._reset: LOW}
        self._memories: dict[Place, Memory] = {}
        self._followed: set[int] = set()
        self._retimed: dict[Word, Word] = {}
        self._later: deque[Callable[[], None]] = deque()
        self.machine = machine = Machine()

        for name, (start, width) in inputs.items():
            if name not in ("clk", "rst"):
                machine.inputs[name] = width
                for at in range(0, width, BITS):
                    part = Input(name, at, min(BITS, width - at))
                    self._bits.update(
                        enumerate(split(leaf(part, part.bits), part.bits), start + at)
                    )
        for name, nets in netlist.top.ports_o.items():
            machine.outputs[name] = len(nets), [join(piece) for piece in pieces(self._get(nets))]
        while self._later:
            self._later.popleft()()

    def _get(self, nets: Any) -> list[Bit]:
        for net in nets:
            if net not in self._bits:
                start, bits = self._output(net.cell, net.bit)
                for each, bit in enumerate(bits, _nir.Net.from_cell(net.cell, start)):
                    self._bits.setdefault(each, bit)
        return [self._bits[net] for net in nets]

    def _word(self, *nets: Any) -> Word:
        return join(self._get(nets))

    def _output(self, index: int, bit: int) -> tuple[int, Bits]:
        """Some of a cell's output, with `bit` in it, and where that starts."""
        match cell := self._cells[index]:
            case _nir.Operator():
                return 0, operate(cell.operator, [self._get(nets) for nets in cell.inputs])
            case _nir.Part():
                amount = apply("*", self._word(*cell.offset), cell.stride)
                return 0, shift_right(self._get(cell.value), amount, cell.value_signed, cell.width)
            case _nir.Matches():
                return 0, split(self._matches(cell), 1)
            case _nir.AssignmentList():
                part = _part(cell.assignments, len(cell.default), bit)
                return part.start, self._assigned(cell, part)
            case _nir.FlipFlop():
                return self._flip_flop(index, bit)
            case _nir.AsyncReadPort() | _nir.SyncReadPort():
                return bit - bit % BITS, self._read_port(index, bit - bit % BITS)
        raise NotImplementedError(f"the cell {type(cell).__name__}")

    def _matches(self, cell: Any) -> Word:
        flags, bits = [], self._get(cell.value)
        for pattern in cell.patterns:
            wanted = [
                {"0": LOW, "1": HIGH}.get(c, x) for c, x in zip(pattern[::-1], bits, strict=True)
            ]
            flags.append(equal(bits, wanted))
        return any_of(flags)

    def _cases(self, net: Any) -> list[Any]:
        """The nested cases that make up a condition, outermost first."""
        return [] if net == 1 else [*self._cases(self._cells[net.cell].en), net]

    def _test(self, case: Any, bit: int) -> Any:
        """The cell that tests one case of this case's switch. A default case has none."""
        net = self._cells[case.cell].inputs[bit]
        return self._cells[net.cell] if net.is_cell else None

    def _taken(self, case: Any) -> Word:
        """Whether a switch takes this case, if it is reached at all."""
        nets, own = self._cells[case.cell].inputs, self._test(case, case.bit)
        rivals = [nets[n] for n in range(case.bit) if _overlap(self._test(case, n), own)]
        passed = any_of([self._word(net) for net in rivals])
        return apply("&", self._word(nets[case.bit]), negate(passed))

    def _assigned(self, cell: Any, part: range) -> Bits:
        def run(bits: Bits, assignments: list[tuple[list[Any], Any]], depth: int) -> Bits:
            for case, group in groupby(assignments, lambda each: each[0][depth : depth + 1]):
                if case:
                    bits = select(self._taken(*case), run(bits, list(group), depth + 1), bits)
                    continue
                bits = list(bits)
                for _, each in group:
                    for at, net in enumerate(each.value, each.start):
                        if at in part:
                            [bits[at - part.start]] = self._get([net])
            return bits

        inside = [
            (self._cases(each.cond), each)
            for each in cell.assignments
            if each.start < part.stop and part.start < each.start + len(each.value)
        ]
        return run(self._get(cell.default[part.start : part.stop]), inside, 0)

    def _check_clock(self, cell: Any) -> None:
        if (cell.clk, cell.clk_edge, getattr(cell, "arst", 0)) != (self._clock, "pos", 0):
            raise NotImplementedError("a second clock, a falling edge or an asynchronous reset")

    def _flip_flop(self, index: int, bit: int) -> tuple[int, Bits]:
        cell = self._cells[index]
        self._check_clock(cell)
        driver = self._cells[cell.data[0].cell] if cell.data[0].is_cell else None
        assignments = getattr(driver, "assignments", ())
        cases = {case for each in assignments for case in self._cases(each.cond)}
        tests = [self._test(case, case.bit) for case in cases]
        plain = all(test and test.value == (self._reset,) for test in tests)
        # A plain delay is the past of its input's words. Met again on the way there, it is in a
        # loop and becomes a register, which then stands for it.
        if plain and not cell.init and index not in self._followed:
            self._followed.add(index)
            return 0, [
                LOW if each == LOW else Bit(past(retimed(each.word, self._retimed)), each.at)
                for each in self._get(cell.data)
            ]
        part = _part(assignments, len(cell.data), bit)
        nets = cell.data[part.start : part.stop]
        register = Register(
            (index, part.start), len(part), cell.init >> part.start & ones(len(part))
        )
        return part.start, self._add(register, lambda: join(self._get(nets), clean=False))

    def _add(self, register: Register, following: Callable[[], Word]) -> Bits:
        self.machine.registers.append(register)
        self._later.append(lambda: setattr(register, "next", following()))
        return split(register.value, register.bits)

    def _read_port(self, index: int, start: int) -> Bits:
        port = self._cells[index]
        memory = self._memory(port.memory, start)
        if isinstance(port, _nir.AsyncReadPort):
            return split(read(memory, self._word(*port.addr), memory.bits), memory.bits)
        self._check_clock(port)
        register = Register((index, start), memory.bits, 0)

        def following() -> Word:
            address = self._word(*port.addr)
            value = read(memory, address, memory.bits)
            for write in (self._write(memory, self._cells[n]) for n in port.transparent_for):
                same = apply("&", write.enable, apply("==", write.address, address))
                value = choose(same, write.value, value)
            return choose(self._word(port.en), value, register.value)

        return self._add(register, following)

    def _memory(self, index: int, start: int) -> Memory:
        """Up to 64 bits of a memory's width."""
        if (place := (index, start)) not in self._memories:
            cell = self._cells[index]
            bits = min(BITS, cell.width - start)
            memory = Memory(place, bits, [word >> start & ones(bits) for word in cell.init])
            ports = [
                x for x in self._cells if isinstance(x, _nir.SyncWritePort) and x.memory == index
            ]
            self._later.append(lambda: memory.writes.extend(self._write(memory, x) for x in ports))
            self._memories[place] = memory
        return self._memories[place]

    def _write(self, memory: Memory, port: Any) -> Write:
        self._check_clock(port)
        if len(set(port.en)) > 1:
            raise NotImplementedError("a write to part of a memory's word")
        data = port.data[memory.place[1] :][: memory.bits]
        return Write(self._word(port.en[0]), self._word(*port.addr), self._word(*data))


def to_machine(design: Any) -> Machine:
    """`design` is a component with one clock. Its reset is taken to stay low."""
    directions = {wiring.In: _ir.PortDirection.Input, wiring.Out: _ir.PortDirection.Output}
    ports = {
        "__".join(map(str, path)): (Value.cast(value), directions[member.flow])
        for path, member, value in design.signature.flatten(design)
        if not isinstance(value, Const)
    }
    return _Reader(_ir.build_netlist(Fragment.get(design, None), ports)).machine
