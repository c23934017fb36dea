"""A design as a state machine on words."""

from dataclasses import dataclass, field
from typing import NamedTuple

from dyadscan.sim.fast.words import ZERO, Word, leaf

Place = tuple[int, int]
"""A cell of the netlist and its first bit. Working in this order keeps neighbours together."""


@dataclass(eq=False)
class Register:
    place: Place
    bits: int
    init: int
    next: Word = ZERO

    @property
    def value(self) -> Word:
        return leaf(self, self.bits)


class Write(NamedTuple):
    enable: Word
    address: Word
    value: Word


@dataclass(eq=False)
class Memory:
    place: Place
    bits: int
    init: list[int]
    writes: list[Write] = field(default_factory=list)


class Input(NamedTuple):
    """Up to 64 bits of a port."""

    name: str
    start: int
    bits: int


@dataclass
class Machine:
    """The ports' widths, and each output's words, lowest first."""

    inputs: dict[str, int] = field(default_factory=dict)
    outputs: dict[str, tuple[int, list[Word]]] = field(default_factory=dict)
    registers: list[Register] = field(default_factory=list)
