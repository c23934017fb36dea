"""The choice of the next seed to search from, in place of the argmax that ends Algorithm 1."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.config import Config
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.pipeline import (
    Write,
    counter,
    delay,
    delay_flag,
    ends,
    flow,
    hold,
    lut_ram,
    ram,
    submodule,
)
from dyadscan.hdl.plain.search.best import keep_best

_BLOCK_RAM_WIDTH = 36
_SHALLOW = 128  # words, up to which a few bits of each take only a few LUTs


def overlaps(m: Module, box: Any, claimed: Sequence[Any], *, along_time: bool) -> Any:
    """Whether the box of a clock ago shares a cell with one of `claimed`."""
    shared = []
    for n, other in enumerate(claimed):
        # Two intervals overlap if each begins before the other ends.
        tests = [less(box.left, other.right), less(other.left, box.right)]
        if along_time:
            tests += [less(box.first, other.last), less(other.first, box.last)]
        shared.append(delay(m, Cat(tests), name=f"overlap_tests_{n}").all())
    return Cat(shared).any()


class _Candidate(NamedTuple):
    """A seed four clocks after it is read. `free` comes a clock later."""

    priority: Any
    box: Any
    free: Any  # it has a hit, which overlaps no claimed box


class Pick(wiring.Component):
    """Keeps the seeds of two tiles, and finds the best one of a tile outside the claimed boxes.

    Small hits go first, since a large one may cover two signals; then the strongest; then the
    earliest.

    i
        Each tile's seeds.
    side
        Which of the two stored tiles to look at.
    claimed
        The boxes to keep out of.
    start
        A pulse that begins a pass over the tile, two seeds a clock. It waits for those to come.
    done
        A pulse at the end of the pass. The outputs below are right from then to the next `start`.
    found, box
        Whether any seed is free, and the box of the best one's hit.
    flags
        The tile's flags.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(flow(layouts.seed(config))),
                "side": In(1),
                "claimed": In(layouts.box(config)).array(config.schedule.rounds),
                "start": In(1),
                "done": Out(1),
                "found": Out(1),
                "box": Out(layouts.box(config)),
                "flags": Out(layouts.FLAGS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        seeds = self._config.schedule.seeds
        # From bit 0: even or odd seed, its pair's number in the tile, the tile's side.
        seeds_written = counter(m, self.i.valid, 2 * seeds)
        self._keep_flags(m, seeds_written[-1])

        passing = Signal()
        reading = Signal()
        pair = counter(m, reading, seeds // 2)
        read_address = Cat(pair, self.side)
        caught_up = read_address == seeds_written[1:]
        last_pair = ends(m, reading, pair)
        m.d.comb += reading.eq(passing & ~caught_up)
        m.d.sync += passing.eq(self.start | (passing & ~last_pair))

        pair_read = delay(m, pair, 2)
        even = self._candidate(m, 0, seeds_written, read_address, pair_read)
        odd = self._candidate(m, 1, seeds_written, read_address, pair_read)

        # Clocks 5 to 7 after the read: the better of the pair.
        odd_is_higher = delay(m, less(even.priority, odd.priority))
        pair_valid = delay_flag(m, reading, 5)
        take_odd = delay(m, odd.free & (~even.free | odd_is_higher))
        even_priority = delay(m, even.priority, 2)
        odd_priority = delay(m, odd.priority, 2)
        even_box = delay(m, even.box, 2)
        odd_box = delay(m, odd.box, 2)
        offered_priority = delay(m, Mux(take_odd, odd_priority, even_priority))
        offered_box = delay(m, Mux(take_odd, odd_box, even_box))
        offered = delay_flag(m, pair_valid & (even.free | odd.free), 2)

        # Clocks 8 and 9: the best so far.
        best = keep_best(m, offered_priority, offered, forget=self.start)
        judged_box = delay(m, offered_box)
        best_box = hold(m, judged_box, best.taken)
        pass_ended = delay_flag(m, last_pair, 9)
        m.d.comb += self.found.eq(best.found)
        m.d.comb += [self.box.eq(best_box), self.done.eq(pass_ended)]
        return m

    def _keep_flags(self, m: Module, side_written: Any) -> None:
        """A tile's flags are those of its last seed."""
        flags = [Signal(layouts.FLAGS, reset_less=True, name=f"flags_{side}") for side in (0, 1)]
        for side in 0, 1:
            with m.If(self.i.valid & (side_written == side)):
                m.d.sync += flags[side].eq(self.i.payload.flags)
        m.d.comb += self.flags.eq(Mux(self.side, flags[1], flags[0]))

    def _candidate(
        self, outer: Module, parity: int, seeds_written: Any, read_address: Any, pair: Any
    ) -> _Candidate:
        """Store the even or the odd seeds, and unpack the one that is read."""
        m = submodule(outer, "odd" if parity else "even")
        config, seed = self._config, self.i.payload
        # A tile of one frame has no time levels; leaving them out keeps the memory narrow.
        hit_bits = layouts.HIT.size if config.span > 1 else layouts.HIT["time_level"].offset
        layout = data.StructLayout({"strength": len(seed.strength), "hit": hit_bits})
        write = Write(
            enable=self.i.valid & (seeds_written[0] == parity),
            address=seeds_written[1:],
            word=Cat(seed.strength, seed.hit.as_value()[:hit_bits]),
        )
        stored = Signal(layout)
        m.d.comb += stored.eq(_seed_memory(m, config.schedule.seeds, write, read_address))
        hit = layouts.HIT(Cat(stored.hit, Const(0, layouts.HIT.size - hit_bits)))

        # The seed's place in the table and its offset make the number of the hit's last cell.
        last_cell = Cat(hit.offset, Const(parity, 1), pair)
        right = delay(m, last_cell[: config.log2_fft] + 1)
        last = delay(m, last_cell[config.log2_fft :] + 1)
        width = delay(m, (hit.run << hit.level)[: len(right)])
        height = delay(m, 1 << hit.time_level)
        hit_box = Signal(layouts.box(config), reset_less=True)
        m.d.sync += [hit_box.left.eq(right - width), hit_box.right.eq(right)]
        m.d.sync += [hit_box.first.eq(last - height), hit_box.last.eq(last)]

        # A hit's size is log2 of the cells in one of its nodes. Sizes 0 and 1 rank the same.
        # Inverted, and put above the strength, it lets one comparison order the seeds.
        size = delay(m, hit.level + hit.time_level)
        strength = delay(m, stored.strength)
        size_from_1 = size | (size == 0)
        priority = delay(m, Cat(strength, ~size_from_1))

        is_hit = delay(m, hit.level != layouts.NO_LEVEL, 3)
        on_claimed = overlaps(m, hit_box, self.claimed, along_time=config.span > 1)
        return _Candidate(priority, hit_box, free=is_hit & ~on_claimed)


def _seed_memory(m: Module, depth: int, write: Write, read: Any) -> Any:
    """A memory that answers in two clocks.

    A seed is a few bits wider than a block RAM. Those go into LUTs, which saves a second block.
    """
    width = _BLOCK_RAM_WIDTH if depth <= _SHALLOW else len(write.word)
    low, high = write.word[:width], write.word[width:]
    in_block = ram(m, len(low), depth, write=write._replace(word=low), read=read, latency=2)
    if len(high) == 0:
        return in_block
    spilled = lut_ram(m, len(high), depth, write=write._replace(word=high), read=read)
    in_luts = delay(m, spilled, 2)
    return Cat(in_block, in_luts)
