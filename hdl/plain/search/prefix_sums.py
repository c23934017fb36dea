"""Prefix sums, from which any box's sum takes one subtraction an axis.

The paper updates an interval's mean from the tree's nodes, which serves only dyadic steps. With
P[k], the sum of the bins before k, the sum of any [a, b) is P[b] - P[a]. Over several frames,
P[t, k] covers the frames before t as well, and a box takes its four corners.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dyadscan.golden.config import Config
from dyadscan.golden.schedule import BANK_ROWS
from dyadscan.hdl import layouts
from dyadscan.hdl.pipeline import (
    Write,
    counter,
    delay,
    delay_flag,
    flow,
    gate,
    hold,
    last_of,
    ram,
    submodule,
)
from dyadscan.hdl.plain.search.gather import gather


class PrefixSums(wiring.Component):
    """Running sums over tiles of `span` frames of `size` bins.

    i
        Bins of `bits` bits in ascending order, with any gaps.
    o
        For each bin, `latency` clocks later, the sum of all the tile's bins that are neither later
        nor higher. It is wide enough for the whole tile.
    """

    def __init__(self, *, size: int, bits: int, lanes: int, span: int = 1) -> None:
        self._lanes, self._span = lanes, span
        self._frame_clocks = size // lanes
        self._frame_bits = bits + exact_log2(size)
        self._tile_bits = self._frame_bits + exact_log2(span)
        self.latency = exact_log2(lanes) + 1 + (4 if span > 1 else 0)
        super().__init__(
            {
                "i": In(flow(data.ArrayLayout(bits, lanes))),
                "o": Out(flow(data.ArrayLayout(self._tile_bits, lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sums, valid = self._over_word(m)
        sums, valid = self._over_frame(m, sums, valid)
        if self._span > 1:
            sums, valid = self._over_tile(m, sums, valid)
        m.d.comb += [self.o.payload.eq(Cat(sums)), self.o.valid.eq(valid)]
        return m

    def _over_word(self, m: Module) -> tuple[list[Any], Any]:
        """Each clock joins groups of lanes in pairs: the upper one adds the lower one's total."""
        sums = [self.i.payload[n] for n in range(self._lanes)]
        steps = exact_log2(self._lanes)
        for step in range(steps):
            group = 1 << step
            for n in range(self._lanes):
                if n & group:
                    sums[n] += sums[n - n % group - 1]
            sums = [delay(m, x, name=f"word_sum_{n}_step{step}") for n, x in enumerate(sums)]
        return sums, delay_flag(m, self.i.valid, steps, name="word_valid")

    def _over_frame(self, m: Module, in_word: list[Any], valid: Any) -> tuple[list[Any], Any]:
        before_word = Signal(self._frame_bits)
        frame_ends = last_of(m, valid, self._frame_clocks)
        added = [(before_word + x)[: self._frame_bits] for x in in_word]
        with m.If(frame_ends):
            m.d.sync += before_word.eq(0)
        with m.Elif(valid):
            m.d.sync += before_word.eq(added[-1])
        sums = [delay(m, x, name=f"frame_sum_{n}") for n, x in enumerate(added)]
        return sums, delay_flag(m, valid, name="frame_valid")

    def _over_tile(self, m: Module, in_frame: list[Any], valid: Any) -> tuple[list[Any], Any]:
        """Add the results of the frame before, unless this is the tile's first."""
        bits, depth = self._tile_bits, self._frame_clocks
        position = counter(m, valid, depth * self._span)
        column, frame = position[: exact_log2(depth)], position[exact_log2(depth) :]
        later_frame = delay(m, frame.any(), 2)
        tile_valid = delay_flag(m, valid, 4)
        write_address = delay(m, column, 4)
        sums = []
        for n, value in enumerate(in_frame):
            lane = submodule(m, f"lane_{n}")
            tile_sum = Signal(bits, reset_less=True)
            write = Write(tile_valid, write_address, tile_sum)
            stored = ram(lane, bits, depth, write=write, read=column, latency=2)
            earlier_frames = gate(lane, stored, later_frame)
            this_frame = delay(lane, value, 3)
            lane.d.sync += tile_sum.eq(this_frame + earlier_frames)
            sums.append(tile_sum)
        return sums, tile_valid


class BoxSums(wiring.Component):
    """Keeps the prefix sums of two tiles, and gives the sum of any box in one of them.

    One copy of the sums gives one of them a clock. With one frame that is enough for a box a
    clock, because only one edge moves. With a span, a box takes four clocks and stands meanwhile.

    i
        Each tile's prefix sums.
    side
        Which of the two stored tiles to read.
    box, ask
        A box, and a pulse in its first clock.
    right_moves
        With one frame: which edge moves. The other is read while `ask` is low, so it has to be in
        `box` for a clock before the first `ask`.
    total
        The box's sum, `latency` clocks after `ask`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self.latency = config.schedule.sum_latency
        super().__init__(
            {
                "i": In(flow(layouts.sums(config))),
                "side": In(1),
                "box": In(layouts.box(config)),
                "ask": In(1),
                "right_moves": In(1),
                "total": Out(config.sum_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        total = self._from_four_corners(m) if self._config.span > 1 else self._from_two_edges(m)
        m.d.comb += self.total.eq(total)
        return m

    def _from_two_edges(self, m: Module) -> Any:
        """P[right] - P[left]. Each stays in its register until it is read again."""
        reads_right = self.ask == self.right_moves
        edge_sum = self._read(m, Mux(reads_right, self.box.right, self.box.left), Const(1))
        is_right = delay(m, reads_right, self._config.schedule.read_latency)
        right_sum = hold(m, edge_sum, is_right)
        left_sum = hold(m, edge_sum, ~is_right)
        return delay(m, right_sum - left_sum, name="box_sum")

    def _from_four_corners(self, m: Module) -> Any:
        """(P[last, right] - P[last, left]) - (P[first, right] - P[first, left]), in that order."""
        box = self.box
        second_corner = delay_flag(m, self.ask)
        third_corner = delay_flag(m, second_corner)
        bin_edge = Mux(self.ask | third_corner, box.right, box.left)
        frame_edge = Mux(self.ask | second_corner, box.last, box.first)
        corner = delay(m, self._read(m, bin_edge, frame_edge))
        corner_before = delay(m, corner)
        strip = delay(m, (corner_before - corner)[: self._config.sum_bits])
        strip_before = delay(m, strip, 2)
        return delay(m, strip_before - strip, name="box_sum")

    def _read(self, m: Module, bin_edge: Any, frame_edge: Any) -> Any:
        """P[frame_edge, bin_edge], `schedule.read_latency` clocks later.

        A row of the memory is a whole word of sums, so more lanes make it wider and no larger.
        Each sum stands at the last cell that it covers. P is zero at edge 0 of either axis.
        """
        config = self._config
        last_bin = delay(m, bin_edge - 1)
        last_frame = delay(m, frame_edge - 1)
        is_stored = ~last_bin[-1] & ~last_frame[-1]  # neither is negative
        lane, column = last_bin[: config.log2_lanes], last_bin[config.log2_lanes : config.log2_fft]
        row = Cat(column, last_frame[: config.log2_span], self.side)

        rows_written = counter(m, self.i.valid, 2 * config.tile_clocks)
        write = Write(self.i.valid, rows_written, self.i.payload)
        if not config.schedule.banked:
            return self._bank(m, write, row, lane, is_stored)

        # Banks lie all over the chip, so each has its own registers on the way in and out.
        bank_bits = exact_log2(BANK_ROWS)
        answers = []
        for number in range(2 * config.tile_clocks // BANK_ROWS):
            bank = submodule(m, f"bank_{number}")
            chosen = row[bank_bits:] == number
            own_write = _bank_write(bank, write, number, bank_bits)
            own_row = hold(bank, row[:bank_bits], chosen)
            own_lane = hold(bank, lane, chosen)
            is_here = delay(bank, chosen & is_stored)
            answers.append(self._bank(bank, own_write, own_row, own_lane, is_here))
        return gather(m, answers, name="banks")

    def _bank(self, m: Module, write: Write, row: Any, lane: Any, wanted: Any) -> Any:
        """One memory. Two clocks later it gives the sum in `lane` of `row`, if that is `wanted`."""
        stored = ram(m, layouts.sums(self._config), 1 << len(row), write=write, read=row, latency=2)
        stored_lane = delay(m, lane, 2)
        stored_wanted = delay(m, wanted, 2)
        return Mux(stored_wanted, stored[stored_lane], 0)


def _bank_write(m: Module, write: Write, bank: int, bank_bits: int) -> Write:
    """The writes that fall in one bank, a clock later."""
    here = write.enable & (write.address[bank_bits:] == bank)
    bank_enable = delay_flag(m, here)
    bank_address = hold(m, write.address[:bank_bits], here)
    bank_word = hold(m, write.word, here)
    return Write(bank_enable, bank_address, bank_word)
