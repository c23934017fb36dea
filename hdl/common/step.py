"""What the FFT's steps have in common: their ports."""

from typing import Any

from amaranth import signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

LEAD = 4
"""The clocks by which a word is announced. A step's counters run that far ahead of its data, which
leaves time to read a block RAM, and to give each lane its own registers for the controls."""


def complex_number(bits: int) -> Any:
    return data.StructLayout({"re": signed(bits), "im": signed(bits)})


def _announced(bits: int, lanes: int) -> wiring.Signature:
    word = data.ArrayLayout(complex_number(bits), lanes)
    return wiring.Signature({"coming": Out(1), "word": Out(word)})


class Step(wiring.Component):
    """One step of the FFT. `latency` runs from a block's last word in to its last word out.

    i, o
        A `word` has a complex number for each lane, and `coming` is high LEAD clocks before it.
    """

    latency: int

    def __init__(self, *, bits: int, out_bits: int, lanes: int) -> None:
        super().__init__({"i": In(_announced(bits, lanes)), "o": Out(_announced(out_bits, lanes))})
