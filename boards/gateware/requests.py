"""Carries out the host's requests."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dyadscan.boards.gateware.bridge import ACCESS
from dyadscan.boards.gateware.framing import REPLY, REQUEST
from dyadscan.boards.protocol import HEADER_FIELDS, MAX_PAYLOAD, RECORD_WORDS, VERSION, Kind

HEADER = data.StructLayout({field.name: field.bits for field in HEADER_FIELDS})


class Requests(wiring.Component):
    """Answers every request, and carries out each only once.

    A request with the tag of the one before is the host asking again, and gets the same reply.
    It never waits for the core to make room: a refused word ends the request, and the reply says
    how far it got. A reply has at most `max_payload` words of records.
    """

    def __init__(self, *, max_payload: int = MAX_PAYLOAD) -> None:
        self._max_payload = max_payload
        super().__init__(
            {
                "request": In(REQUEST),
                "reply": Out(REPLY),
                "access": Out(ACCESS),
                "records": In(stream.Signature(32)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words, reply, access, records = self.request.words, self.reply, self.access, self.records
        header = Signal(HEADER)
        tag = Signal(32)
        tagged = Signal()
        taken = Signal(range(MAX_PAYLOAD + 1))
        given = Signal(range(MAX_PAYLOAD + 1))
        known = (header.version == VERSION) & header.kind.matches(
            Kind.READ, Kind.WRITE, Kind.STREAM
        )

        def append(word: Any) -> None:
            m.d.comb += [reply.append.eq(1), reply.word.eq(word)]

        m.d.sync += access.start.eq(0)
        with m.FSM(name="request"):
            with m.State("header"):
                with m.If(self.request.held & ~reply.busy):
                    m.d.comb += words.ready.eq(1)
                    m.d.sync += [header.eq(words.payload), taken.eq(0), given.eq(0)]
                    m.next = "tag"
            with m.State("tag"):
                m.d.comb += words.ready.eq(1)
                m.d.sync += [tag.eq(words.payload), tagged.eq(1)]
                with m.If(tagged & (tag == words.payload)):
                    m.next = "send"
                with m.Else():
                    m.d.comb += reply.clear.eq(1)
                    m.next = "reply header"
            with m.State("reply header"):
                append(Cat(Const(VERSION, 8), Mux(known, Kind.DONE, Kind.UNKNOWN)))
                m.next = "reply tag"
            with m.State("reply tag"):
                append(tag)
                m.d.sync += [
                    access.addr.eq(header.address),
                    access.write.eq(header.kind != Kind.READ),
                ]
                m.next = "next"
            with m.State("next"):
                with m.If(~known):
                    m.next = "trailer"
                with m.Elif(~words.valid):
                    m.next = "records"
                with m.Elif(header.kind == Kind.STREAM):
                    m.next = "value"
                with m.Else():
                    m.d.comb += words.ready.eq(1)
                    m.d.sync += access.addr.eq(words.payload)
                    with m.If(access.write):
                        m.next = "value"
                    with m.Else():
                        m.d.sync += access.start.eq(1)
                        m.next = "wait"
            with m.State("value"):
                m.d.comb += words.ready.eq(1)
                m.d.sync += [access.w_data.eq(words.payload), access.start.eq(words.valid)]
                with m.If(words.valid):
                    m.next = "wait"
                with m.Else():
                    m.next = "trailer"
            with m.State("wait"):
                with m.If(access.done & access.refused):
                    m.next = "records"
                with m.Elif(access.done):
                    m.d.sync += taken.eq(taken + Mux(header.kind == Kind.WRITE, 2, 1))
                    with m.If(~access.write):
                        append(access.r_data)
                    m.next = "next"
            with m.State("records"):
                # The rest of a record that has begun is never more than a few clocks behind.
                between = (given & (RECORD_WORDS - 1)) == 0
                full = given == self._max_payload
                with m.If((header.kind != Kind.STREAM) | full | (between & ~records.valid)):
                    m.next = "trailer"
                with m.Elif(records.valid):
                    append(records.payload)
                    m.d.comb += records.ready.eq(1)
                    m.d.sync += given.eq(given + 1)
            with m.State("trailer"):
                append(taken)
                m.next = "send"
            with m.State("send"):
                m.d.comb += [reply.send.eq(1), self.request.release.eq(1)]
                m.next = "header"
        return m
