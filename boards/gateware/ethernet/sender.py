"""Replies and notices as datagrams."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from dyadscan.boards.gateware.ethernet.gate import ENVELOPE, NOTICE
from dyadscan.boards.gateware.ethernet.stack import TO_SEND
from dyadscan.boards.gateware.framing import REPLY
from dyadscan.boards.network import ENVELOPE_WORDS
from dyadscan.boards.protocol import BUFFER_WORDS


class Sender(wiring.Component):
    """Sends `reply` in the envelope `owner`, and each `notice`. A reply goes first.

    The reply's buffer must not be changed while it is `busy`.
    """

    def __init__(self) -> None:
        super().__init__(
            {"reply": In(REPLY), "owner": In(ENVELOPE), "notice": In(NOTICE), "o": Out(TO_SEND)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=32).create()
        m.submodules.buffer = buffer = Memory(shape=32, depth=BUFFER_WORDS, init=[])
        write, read = buffer.write_port(), buffer.read_port()
        reply, out = self.reply, self.o

        length = Signal(range(BUFFER_WORDS))
        m.d.comb += [write.addr.eq(length), write.data.eq(reply.word), write.en.eq(reply.append)]
        m.d.sync += length.eq(Mux(reply.clear, 0, length + reply.append))
        with m.If(reply.send):
            m.d.sync += reply.busy.eq(1)

        replying = Signal()
        envelope = Signal(ENVELOPE)
        m.d.comb += [
            envelope.eq(Mux(replying, self.owner, self.notice.envelope)),
            out.peer.eq(envelope.peer),
        ]

        # The word on offer is in a register, and is replaced as soon as it is taken.
        free = ~out.valid | out.ready
        index = Signal.like(length)
        m.d.comb += read.addr.eq(index)
        m.d.sync += index.eq(read.addr)

        def put(word: Any, then: str) -> None:
            m.d.comb += [crc.data.eq(word), crc.valid.eq(free)]
            with m.If(free):
                m.d.sync += [out.valid.eq(1), out.word.eq(word)]
                m.next = then

        with m.FSM(name="sender"):
            with m.State("idle"):
                m.d.comb += [crc.start.eq(1), read.addr.eq(0)]
                m.d.sync += [
                    replying.eq(reply.busy),
                    out.words.eq(ENVELOPE_WORDS + Mux(reply.busy, length, 0) + 1),
                ]
                with m.If(reply.busy | self.notice.waiting):
                    m.next = "head"
            with m.State("head"):
                put(envelope.head, then="session")
            with m.State("session"):
                put(envelope.session, then="number")
            with m.State("number"):
                put(envelope.number, then="body")
                with m.If(free & ~replying):
                    m.next = "crc"
            with m.State("body"):
                put(read.data, then="body")
                with m.If(free):
                    m.d.comb += read.addr.eq(index + 1)
                    with m.If(index + 1 == length):
                        m.next = "crc"
            with m.State("crc"), m.If(free):
                m.d.sync += [out.word.eq(crc.crc), out.last.eq(1)]
                m.next = "end"
            with m.State("end"), m.If(free):
                m.d.sync += [out.valid.eq(0), out.last.eq(0)]
                with m.If(replying):
                    m.d.sync += reply.busy.eq(0)
                with m.Else():
                    m.d.comb += self.notice.sent.eq(1)
                m.next = "idle"
        return m
