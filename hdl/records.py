"""The core's output: boxes become records, which wait in a queue for their receiver."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.config import Config
from dyadscan.hdl import layouts
from dyadscan.hdl.pipeline import Write, counter, delay, delay_flag, flow, hold, ram

_FRAME_BITS = 48
_DEPTH = 512  # what a block RAM holds at its widest


def event_counter(m: Module, event: Any, *, name: str) -> Any:
    """A 32-bit count of `event`s, two clocks behind them, that stays at its maximum."""
    seen = delay_flag(m, event, name=f"{name}_event")
    # A 33rd bit marks the maximum, which is quicker than a comparison of the other 32.
    count = Signal(33, name=f"{name}_count")
    overflowed = count[-1]
    with m.If(seen & ~overflowed):
        m.d.sync += count.eq(count + 1)
    return Mux(overflowed, -1, count[:-1])


class Recorder(wiring.Component):
    """Turns the search's boxes into records in the same clock, and counts the tiles.

    i
        The search's results, in tile order.
    o
        A record for each box, with its frames counted from the reset.
    frames
        Frames searched.
    clipped, saturated
        Tiles that had these flags.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(flow(layouts.result(config))),
                "o": Out(flow(layouts.RECORD)),
                "frames": Out(_FRAME_BITS),
                "clipped": Out(32),
                "saturated": Out(32),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        log2_span = self._config.log2_span
        result, record = self.i.payload, self.o.payload
        tile_ends = self.i.valid & result.end
        tile = counter(m, tile_ends, 1 << (_FRAME_BITS - log2_span))
        clipped = event_counter(m, tile_ends & result.flags.clipped, name="clipped")
        saturated = event_counter(m, tile_ends & result.flags.saturated, name="saturated")
        m.d.comb += [
            self.o.valid.eq(self.i.valid & result.found),
            record.bin_start.eq(result.box.left),
            record.bin_stop.eq(result.box.right),
            record.frame_start.eq(Cat(result.box.first[:log2_span], tile)),
            record.frames.eq(result.box.last - result.box.first),
            record.sum.eq(result.sum),
            record.more.eq(result.more),
            record.clipped.eq(result.flags.clipped),
            record.saturated.eq(result.flags.saturated),
            self.frames.eq(tile << log2_span),
            self.clipped.eq(clipped),
            self.saturated.eq(saturated),
        ]
        return m


class RecordQueue(wiring.Component):
    """Queues words from a sender that cannot wait, for a receiver that may stall.

    `layout` is any struct with a one-bit field `lost`. The depth, a power of two, is by default at
    least 512 and over twice the `reserve`.

    i
        Up to a word a clock. One that does not fit is dropped and counted.
    o
        The words in order, at most one in five clocks: that is more than any search gives, and
        keeps `o.ready` off the memory's enable. `lost` is set on the first word after a drop.
    flush
        Drops every word that waits, and zeroes `lost`. A word that `o` already offers stays until
        it is taken, as a stream requires; so use this to restart the queue, not a `ResetInserter`.
    room
        High if more than `reserve` words would have fitted a clock ago.
    empty
        No word waits or is on offer.
    lost
        How many words were dropped for want of room. It stays at its maximum.
    """

    latency = 5

    def __init__(self, layout: Any, *, reserve: int, depth: int | None = None) -> None:
        depth = depth or max(_DEPTH, 2 << reserve.bit_length())
        if depth & (depth - 1) or depth <= reserve:
            raise ValueError(f"the depth must be a power of two over {reserve}, not {depth}")
        self._layout, self._reserve, self._depth = layout, reserve, depth
        super().__init__(
            {
                "i": In(flow(layout)),
                "o": Out(stream.Signature(layout)),
                "flush": In(1),
                "room": Out(1),
                "empty": Out(1),
                "lost": Out(32),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        store = Module()
        m.submodules.store = ResetInserter(self.flush)(store)
        oldest, load, level = self._store(store)

        offered = hold(m, oldest, load)
        m.d.sync += self.o.valid.eq(load | (self.o.valid & ~self.o.ready))
        m.d.comb += self.o.payload.eq(offered)
        m.d.comb += self.empty.eq((level == 0) & ~self.o.valid)
        return m

    def _store(self, m: Module) -> tuple[Any, Any, Any]:
        """All that a flush resets. Gives the oldest word, when to offer it, and how many wait."""
        level = Signal(range(self._depth + 1))
        full = level[-1]
        push = self.i.valid & ~full

        after_loss = Signal()
        with m.If(self.i.valid):
            m.d.sync += after_loss.eq(full)
        newest = Signal(self._layout, reset_less=True)
        m.d.sync += newest.eq(self.i.payload)
        m.d.sync += newest.lost.eq(after_loss)
        writing = delay_flag(m, push)
        write_address = counter(m, writing, self._depth)

        # One word at a time makes its way through the memory's two registers to the output.
        fetching = Signal()
        fetched = delay_flag(m, fetching)
        load = delay_flag(m, fetched)
        occupied = fetching | fetched | load | self.o.valid
        m.d.sync += fetching.eq((level != 0) & ~occupied)
        read_address = counter(m, load, self._depth)
        write = Write(writing, write_address, newest)
        oldest = ram(m, self._layout, self._depth, write=write, read=read_address, latency=2)

        with m.If(push != load):
            m.d.sync += level.eq(level + Mux(load, -1, 1))
        has_room = delay(m, level < self._depth - self._reserve)
        m.d.comb += self.room.eq(has_room)
        m.d.comb += self.lost.eq(event_counter(m, self.i.valid & full, name="lost"))
        return oldest, load, level
