"""The reordering from the FFT's order to ascending frequency.

Bin j leaves the FFT at position Q(j): j backwards, with bit 0 flipped because DC is bin N/2.

The memory holds one frame, and each word that arrives takes the place of the one that has just
left. So frame k keeps position p at Q applied k times to p, and its bin j is at Q applied k + 1
times to j. Four times Q changes nothing, so two bits count the frames.

There is a bank of memory for each lane, and a word's values must all be in different banks. Their
places differ in the bottom bits or, when reversed, in the top bits. So a place's bank is the
exclusive or of its bottom bits and its reversed top bits.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dyadscan.hdl.pipeline import (
    Write,
    counter,
    delay,
    delay_flag,
    ends,
    flow,
    hold,
    local,
    ram,
    submodule,
)


class Reorder(wiring.Component):
    """Stores each frame of `size` bins, and sends it without a gap as soon as it is whole.

    `layout` is a struct with an array `log`, a value for each lane. Its other fields belong to the
    frame. `latency` runs from last word to last word.

    i
        Frames in the FFT's order. The frame's own fields count on its last word.
    o
        Frames in ascending order, with DC at bin `size` / 2, and their own fields on every word.
    """

    def __init__(self, layout: Any, *, size: int) -> None:
        self._layout = layout
        self._lanes = layout["log"].shape.length
        self._lane_bits = exact_log2(self._lanes)
        self._frame_clocks = size // self._lanes
        if self._frame_clocks <= self._lanes:
            raise ValueError(f"{self._lanes} lanes need more than {size} bins to be reordered")
        # A place is read at least a clock before the next frame writes it.
        self._write_latency = max(2, self._lane_bits)
        self._address_latency = self._write_latency - 1
        self._read_latency = self._address_latency + 2 + self._lane_bits
        self.latency = self._frame_clocks + self._read_latency
        super().__init__({"i": In(flow(layout)), "o": Out(flow(layout))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The top two bits of each count say how often Q is applied.
        reading = Signal()
        words_in = counter(m, self.i.valid, 4 * self._frame_clocks)
        words_out = Signal.like(words_in, name="words_out", init=self._frame_clocks)
        with m.If(reading):
            m.d.sync += words_out.eq(words_out + 1)
        frame_in = ends(m, self.i.valid, words_in[:-2])
        frame_out = ends(m, reading, words_out[:-2])
        with m.If(frame_in | frame_out):
            m.d.sync += reading.eq(frame_in)

        early = self._write_latency - self._lane_bits
        arrived = delay(m, self.i.payload.log, early)
        key_in = delay(m, self._key(words_in), early)
        by_bank = _exchange(submodule(m, "to_banks"), list(arrived), key_in)
        stored = [self._bank(m, n, word, words_in, words_out) for n, word in enumerate(by_bank)]
        key_out = delay(m, self._key(words_out), self._address_latency + 2)
        by_lane = _exchange(submodule(m, "to_lanes"), stored, key_out)
        m.d.comb += self.o.payload.log.eq(Cat(by_lane))

        frame_leaves = delay(m, frame_in, self._read_latency)
        for name in self._layout.members:
            if name != "log":
                kept = hold(m, self.i.payload[name], frame_in, name=f"frame_{name}")
                leaving = hold(m, kept, frame_leaves, name=f"leaving_{name}")
                m.d.comb += self.o.payload[name].eq(leaving)
        valid = delay_flag(m, reading, self._read_latency)
        m.d.comb += self.o.valid.eq(valid)
        return m

    def _key(self, count: Any) -> Any:
        """In the word with this count, lane n belongs to bank n ^ key."""
        word_number, odd_frame = count[:-2], count[-2]
        return (word_number[::-1] ^ odd_frame)[: self._lane_bits]

    def _address(self, bank: int, count: Any) -> Any:
        """Where this bank keeps its value of the word with this count."""
        word_number, odd_frame, twice = count[:-2], count[-2], count[-1]
        lane = Const(bank, self._lane_bits) ^ self._key(count)
        index = Cat(lane, word_number)
        once = Mux(odd_frame, index[::-1] ^ 1, index)
        # Q twice flips the first and the last bit.
        place = Cat(once[0] ^ twice, once[1:-1], once[-1] ^ twice)
        return place[self._lane_bits :]

    def _bank(self, outer: Module, bank: int, word: Any, words_in: Any, words_out: Any) -> Any:
        m = submodule(outer, f"bank_{bank}")
        write_enable = local(m, self.i.valid, self._write_latency)
        write_address = local(m, self._address(bank, words_in), self._write_latency)
        read_address = local(m, self._address(bank, words_out), self._address_latency)
        write, depth = Write(write_enable, write_address, word), self._frame_clocks
        return ram(m, len(word), depth, write=write, read=read_address, latency=2, name="stored")


def _exchange(m: Module, values: list[Any], key: Any) -> list[Any]:
    """Move value n to place n ^ `key`. Each bit of the key takes a clock, and swaps pairs."""
    for bit in range(len(key)):
        swap = delay(m, key[bit], bit, name=f"swap{bit}")
        values = [
            delay(m, Mux(swap, values[n ^ 1 << bit], own), name=f"step{bit}_value{n}")
            for n, own in enumerate(values)
        ]
    return values
