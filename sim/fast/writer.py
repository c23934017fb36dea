"""The Verilog of a machine: one block of blocking assignments, which is one clock.

All delay lines lie in one array, under a window that moves on by a word each clock. A value is so
stored once, and grows older where it lies.
"""

import sys
from collections import defaultdict
from functools import partial
from itertools import accumulate
from typing import Any

from dyadscan.sim.fast.block import Block
from dyadscan.sim.fast.guards import find_guards
from dyadscan.sim.fast.machine import Input, Machine, Memory, Place, Register
from dyadscan.sim.fast.netlist import to_machine
from dyadscan.sim.fast.storage import Line, Storage
from dyadscan.sim.fast.words import BITS, ONE, ZERO, Word, apply, conjuncts, const, leaf
from dyadscan.sim.verilog import TOP

_TRAVEL = 1024  # clocks after which the window is copied back to the start of its array
_WINDOW = apply("&", leaf(Input("clocks", 0, BITS), BITS), _TRAVEL - 1)
_WORDS_A_NUMBER = 512  # Verilator takes numbers of up to 65,536 bits
_RECURSION_LIMIT = 50_000  # words are followed from the outputs through the whole design


def _array(name: str, bits: int, words: list[int]) -> list[str]:
    """An array and its contents. Long numbers compile far faster than a statement a word."""
    size = next(size for size in (8, 16, 32, 64) if size >= bits)
    text = [f"  reg [{size - 1}:0] {name} [{len(words)}];", "  initial begin"]
    text += [f"    for (int n = 0; n < {len(words)}; n++) {name}[n] = 0;"]
    for at in range(0, len(words), _WORDS_A_NUMBER):
        part = words[at : at + _WORDS_A_NUMBER]
        if any(part):
            digits = "".join(f"{word:0{size // 4}x}" for word in reversed(part))
            text += [
                "    begin",
                f"      localparam words = {size * len(part)}'h{digits};",
                f"      for (int n = 0; n < {len(part)}; n++)",
                f"        {name}[{at} + n] = words[{size} * n +: {size}];",
                "    end",
            ]
    return [*text, "  end"]


class _Writer:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._storage = storage = Storage(machine)
        # A line's slots are its values, oldest first, and then the one being written.
        ends = list(accumulate(len(line.first) + 1 for line in storage.lines))
        self._window = max(ends, default=0)
        self._newest = {line: end - 1 for line, end in zip(storage.lines, ends, strict=True)}
        self._names: dict[Any, str] = {x: f"register_{n}" for n, x in enumerate(storage.held)}
        self._names |= {x: f"memory_{n}" for n, x in enumerate(storage.reads)}

    def _slot(self, block: Block, line: Line, age: int) -> str:
        # With the index in a 64-bit variable, the C++ compiler folds it into the address.
        index = block.let(f"{block.get(_WINDOW)} + {self._newest[line] - age}")
        return f"lines[{index}]"

    def _locate(self, block: Block, value: Word) -> str:
        if value in self._storage.taps:
            return self._slot(block, *self._storage.taps[value])
        if isinstance(value.source, Input):
            return "{}[{} +: {}]".format(*value.source)
        return self._names[value.source]

    def _block(self) -> Block:
        block = Block(self._locate)
        block.get(_WINDOW)
        return block

    def _write_lines(self, guard: Word, lines: list[Line], block: Block) -> None:
        with block.when(guard):
            for line in lines:
                value = block.get(line.value)
                block.say(f"{self._slot(block, line, 0)} = {value};")

    def _write_memory(self, memory: Memory, block: Block) -> None:
        # What is about to be overwritten is read first, for the statements that follow.
        for value in self._storage.reads[memory]:
            block.get(value)
        for write in memory.writes:
            with block.when(write.enable):
                target = f"{self._names[memory]}[{block.get(write.address)}]"
                block.say(f"{target} = {block.get(write.value)};")

    def _write_registers(self, registers: list[Register], block: Block) -> None:
        held = self._storage.held
        for register in registers:
            block.get(register.value)
        block.assign(
            [(conjuncts(held[r].enable), self._names[r], held[r].value) for r in registers]
        )

    def _reset(self, block: Block) -> None:
        held, lines = self._storage.held, self._storage.lines
        resets = [*(update.reset for update in held.values()), *(line.reset for line in lines)]
        # One reset may clear what another is made of.
        flags = {reset: block.get(reset) for reset in resets if reset is not ZERO}
        for reset, flag in flags.items():
            block.say(f"if ({flag} != 0) begin")
            for register in (r for r in held if held[r].reset is reset):
                block.say(f"  {self._names[register]} = {block.get(const(register.init))};")
            for line in (line for line in lines if line.reset is reset):
                for age in range(len(line.first)):
                    block.say(f"  {self._slot(block, line, age)} = 0;")
            block.say("end")

    def _clock(self) -> list[str]:
        storage, block = self._storage, self._block()
        groups, stages = defaultdict(list), defaultdict(list)
        for register, update in storage.held.items():
            groups[tuple(conjuncts(update.enable)[:1])].append(register)
        for line, guard in find_guards(self._machine, storage).items():
            stages[guard].append(line)

        # Any order is right; that of the design keeps few words waiting for their use.
        tasks: list[tuple[Place, partial[None]]] = []
        for line in stages.pop(ONE, []):
            tasks.append((line.place, partial(self._write_lines, ONE, [line])))
        for guard, lines in stages.items():
            tasks.append((min(x.place for x in lines), partial(self._write_lines, guard, lines)))
        for memory in (memory for memory in storage.reads if memory.writes):
            tasks.append((memory.place, partial(self._write_memory, memory)))
        for group in groups.values():
            tasks.append((max(x.place for x in group), partial(self._write_registers, group)))
        for _, task in sorted(tasks, key=lambda task: task[0]):
            task(block)
        self._reset(block)
        block.say("clocks = clocks + 1;")
        block.say(f"if ({block.get(_WINDOW)} == {_TRAVEL - 1})")
        block.say(f"  for (int n = 0; n < {self._window}; n++) lines[n] = lines[n + {_TRAVEL}];")
        return block.lines("always @(edge clk)")

    def _outputs(self) -> list[str]:
        block = self._block()
        for name, (_, words) in self._machine.outputs.items():
            block.say(f"{name} = {{{', '.join([block.get(word) for word in words][::-1])}}};")
        return block.lines("always_comb")

    def _state(self) -> list[str]:
        storage = self._storage
        slots = [word for line in storage.lines for word in (*line.first, 0)]
        slots += [0] * ((1 << (self._window + _TRAVEL).bit_length()) - self._window)
        text = ["  reg [63:0] clocks = 0;", *_array("lines", 64, slots)]
        text += [f"  reg [63:0] {self._names[r]} = 64'h{r.init:x};" for r in storage.held]
        for memory in storage.reads:
            text += _array(self._names[memory], memory.bits, memory.init)
        return text

    def text(self) -> str:
        inputs, outputs = self._machine.inputs.items(), self._machine.outputs.items()
        ports = ["input clk", *(f"input [{bits - 1}:0] {name}" for name, bits in inputs)]
        ports += [f"output reg [{bits - 1}:0] {name}" for name, (bits, _) in outputs]
        head = f"module {TOP}({', '.join(ports)});"
        return "\n".join([head, *self._state(), *self._clock(), *self._outputs(), "endmodule", ""])


def to_fast_verilog(design: Any) -> str:
    """The top module is `top`. It has no reset, and both edges of `clk` count as rising."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
    try:
        return _Writer(to_machine(design)).text()
    finally:
        sys.setrecursionlimit(limit)
