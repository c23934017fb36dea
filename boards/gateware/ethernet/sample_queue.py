"""Replayed words on their way from a datagram to the core."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out, connect, flipped

from dyadscan.boards.gateware.crossing import Crossing
from dyadscan.boards.gateware.sources import REPLAY

QUEUE_WORDS = 1024
"""One datagram leaves while the next arrives, and the core takes them faster than they come."""

REPLAYED = data.StructLayout({"word": 32, "power": 1})

FILLING = wiring.Signature(
    {
        "payload": Out(REPLAYED),
        "write": Out(1),
        "room": In(1),
        "commit": Out(1),
        "discard": Out(1),
    }
)
"""A `write` needs `room`. `commit` releases the words since the last; `discard` forgets them."""


class SampleQueue(wiring.Component):
    """Keeps a datagram's words back until its CRC is known. It passes a word a clock."""

    def __init__(self, *, depth: int = QUEUE_WORDS) -> None:
        self._depth = depth
        super().__init__({"i": In(FILLING), "o": Out(stream.Signature(REPLAYED))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = Memory(shape=REPLAYED, depth=self._depth, init=[])
        write, read = words.write_port(), words.read_port()
        written = Signal(range(self._depth))
        committed = Signal.like(written)
        fetched = Signal.like(written)

        m.d.comb += [
            self.i.room.eq((written + 1)[: len(written)] != fetched),
            write.en.eq(self.i.write & self.i.room),
            write.addr.eq(written),
            write.data.eq(self.i.payload),
        ]
        with m.If(self.i.discard):
            m.d.sync += written.eq(committed)
        with m.Elif(write.en):
            m.d.sync += written.eq(written + 1)
        with m.If(self.i.commit):
            m.d.sync += committed.eq(written)

        waiting = fetched != committed
        m.d.comb += [
            read.en.eq(~self.o.valid | self.o.ready),
            read.addr.eq(fetched),
            self.o.payload.eq(read.data),
        ]
        with m.If(read.en):
            m.d.sync += [self.o.valid.eq(waiting), fetched.eq(fetched + waiting)]
        return m


class Feeder(wiring.Component):
    """Takes words in `link`, and replays them in `sync` as fast as there is room.

    While `keep` is low it discards them instead. `pending` is high while words wait, but for the
    few clocks in which the last of them cross.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(REPLAYED)),
                "keep": In(1),
                "replay": Out(REPLAY),
                "pending": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crossing = crossing = Crossing(
            REPLAYED, depth=16, i_domain="link", o_domain="sync"
        )
        connect(m, flipped(self.i), crossing.i)
        head, replay = crossing.o, self.replay
        m.d.comb += [
            head.ready.eq(replay.room | ~self.keep),
            replay.word.eq(head.payload.word),
            replay.sample.eq(head.valid & replay.room & ~head.payload.power),
            replay.power.eq(head.valid & replay.room & head.payload.power),
        ]

        queued = Signal()
        m.submodules.queued = FFSynchronizer(self.i.valid, queued)
        m.d.sync += self.pending.eq(queued | head.valid)
        return m
