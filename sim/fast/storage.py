"""Where a machine's state is kept: in delay lines, where passing a value on is free, or apart."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from dyadscan.sim.fast.machine import Machine, Memory, Place, Register
from dyadscan.sim.fast.words import BITS, ONE, ZERO, Word, apply, choose, const, leaf, negate, ones

_RESET_FANOUT = 8  # a condition that clears this many registers is rare enough for a branch


class Update(NamedTuple):
    """A register takes its initial value on `reset`, and otherwise `value` on `enable`."""

    reset: Word
    enable: Word
    value: Word


@dataclass(eq=False)
class Line:
    """The last values of `value`. They start as `first`, oldest first, and `reset` clears them."""

    place: Place
    value: Word
    reset: Word = ZERO
    first: tuple[int, ...] = ()


def _peel_reset(register: Register) -> tuple[Word, Word]:
    value = register.next
    if value.op == "?" and value.args[1] is const(register.init):
        return value.args[0], value.args[2]
    return ZERO, value


def _peel_enable(register: Register, following: Word) -> tuple[Word, Word]:
    """When `following` can differ from the register, and what it is then."""

    @cache
    def peel(value: Word) -> tuple[Word, Word]:
        if value.op != "?":
            return ZERO if value is register.value else ONE, value
        flag, (when_a, a), (when_b, b) = value.args[0], peel(value.args[1]), peel(value.args[2])
        if when_a is ZERO:
            return apply("&", negate(flag), when_b), b
        if when_b is ZERO:
            return apply("&", flag, when_a), a
        return choose(flag, when_a, when_b), choose(flag, a, b)

    return peel(following)


def _updates(registers: list[Register]) -> dict[Register, Update]:
    fanout = Counter(_peel_reset(register)[0] for register in registers)
    updates = {}
    for register in registers:
        reset, value = _peel_reset(register)
        if fanout[reset] < _RESET_FANOUT:
            reset, value = ZERO, register.next
        enable, value = _peel_enable(register, value)
        updates[register] = Update(reset, enable, apply("&", value, ones(register.bits)))
    return updates


class Storage:
    """The state that the outputs depend on.

    `taps` gives the line of each word that is in one, and its age there in clocks. `held` has the
    other registers, and `reads` the memories.
    """

    def __init__(self, machine: Machine) -> None:
        self.lines: list[Line] = []
        self.taps: dict[Word, tuple[Line, int]] = {}
        self.held: dict[Register, Update] = {}
        self.reads: dict[Memory, list[Word]] = {}

        self._updates = _updates(machine.registers)
        self._users: dict[Word, Place] = {}
        for _, words in machine.outputs.values():
            for word in words:
                self._visit(word, (1 << 30, 0))
        self._place_delays()
        self._place_registers()

    def tap(self, line: Line, age: int) -> Word:
        """A line at any age that it holds."""
        word = leaf((line, age), BITS)
        self.taps[word] = line, age
        return word

    def _visit(self, value: Word, user: Place) -> None:
        if value in self._users:
            return
        self._users[value], needed = user, list(value.args)
        if value.op == "read":
            self.reads.setdefault(value.source, []).append(value)
            for write in value.source.writes:
                for word in write:
                    self._visit(word, value.source.place)
        elif isinstance(value.source, Register):
            user, needed = value.source.place, list(self._updates[value.source])
        for word in needed:
            self._visit(word, user)

    def _place_delays(self) -> None:
        """Delays of one word share a line if they agree on what it held before the first clock."""
        lines: defaultdict[Word, list[Line]] = defaultdict(list)
        delays = [word for word in self._users if word.op == "past"]
        for word in sorted(delays, key=lambda word: -len(word.source)):
            value, age = word.args[0], len(word.source)
            line = next((x for x in lines[value] if x.first[-age:] == word.source), None)
            if line is None:
                lines[value].append(line := Line(self._users[word], value, first=word.source))
                self.lines.append(line)
            line.place = min(line.place, self._users[word])
            self.taps[word] = line, age

    def _place_registers(self) -> None:
        """A register with no enable goes in a line: that of its input, if their resets agree."""
        waiting = {}
        for register, update in self._updates.items():
            if register.value not in self._users:
                continue
            if update.enable is ONE and not register.init:
                waiting[register.value] = update
            else:
                self.held[register] = update

        def place(word: Word) -> None:
            reset, _, value = waiting.pop(word)
            if value in waiting:
                place(value)
            line, age = self.taps.get(value, (None, 0))
            if line is None or value.op != "leaf" or line.reset is not reset:
                self.lines.append(line := Line(word.source.place, value, reset))
                age = 0
            line.first = (0,) * max(len(line.first), age + 1)
            self.taps[word] = line, age + 1

        while waiting:
            place(next(iter(waiting)))
