"""Decides what becomes of each datagram, and which host owns the board."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out, connect, flipped

from dyadscan.boards.gateware.ethernet.sample_queue import FILLING
from dyadscan.boards.gateware.ethernet.stack import PEER, RECEIVED
from dyadscan.boards.gateware.framing import REQUEST, RequestBuffer
from dyadscan.boards.network import HEAD_FIELDS, MAX_PAYLOAD, VERSION, Message

HEAD = data.StructLayout({field.name: field.bits for field in HEAD_FIELDS})

ENVELOPE = data.StructLayout({"peer": PEER, "head": HEAD, "session": 32, "number": 32})
"""Where a datagram goes, and its first three words."""

NOTICE = wiring.Signature({"envelope": Out(ENVELOPE), "waiting": Out(1), "sent": In(1)})
"""`envelope` holds while the notice is `waiting`, which a pulse of `sent` ends."""

_LEAST_REQUEST, _MOST_REQUEST = 2, 2 + MAX_PAYLOAD  # a header, a tag and the payload


class Gate(wiring.Component):
    """Passes on the owner's requests and samples, each in order, and tells others who owns it.

    i
        Datagrams, at least four idle clocks apart. One with a wrong CRC has no effect.
    request, samples
        The bodies that were let through. One that finds no room is dropped, and the host sends it
        again.
    reply
        The envelope for replies to the owner.
    notice
        There is room for one. A host that asks while it waits gets none, and asks again.

    The owner is an IP address, a UDP port and a session, which is a number of the host's choice.
    The board keeps no time. It counts the owner's datagrams as `activity`, and a claim must quote
    that count. So a host that has seen the count stand still can take over from one that has died,
    and no late copy of a claim can take the board from one that lives.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(RECEIVED),
                "request": Out(REQUEST),
                "samples": Out(FILLING),
                "reply": Out(ENVELOPE),
                "notice": Out(NOTICE),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=32).create()
        m.submodules.buffer = buffer = RequestBuffer()
        connect(m, buffer.o, flipped(self.request))
        samples, notice, asker = self.samples, self.notice, self.notice.envelope

        # LiteEth's layers have no registers between them, so its words come late in the clock.
        valid = Signal()
        last = Signal()
        word = Signal(32, reset_less=True)
        m.d.sync += [valid.eq(self.i.valid), last.eq(self.i.last), word.eq(self.i.word)]

        owned = Signal()
        owner, next_samples = self.reply, self.reply.number
        last_request = Signal(32)
        activity = Signal(32)
        m.d.sync += [
            owner.head.version.eq(VERSION),
            owner.head.message.eq(Message.REPLY),
            asker.head.version.eq(VERSION),
        ]

        head = Signal(HEAD)
        number = Signal(32, reset_less=True)
        length = Signal(range(_MOST_REQUEST + 1))
        from_owner = Signal()
        may_answer = Signal()
        keep_request = Signal()
        keep_samples = Signal()

        def says(*messages: Message) -> Any:
            return (head.version == VERSION) & head.message.matches(*messages)

        def envelope_goes_on(then: str) -> None:
            with m.If(last):
                m.next = "forget"
            with m.Else():
                m.next = then

        m.d.comb += [
            crc.data.eq(word),
            crc.valid.eq(valid),
            buffer.index.eq(length),
            buffer.length.eq(length),
            buffer.word.eq(word),
            samples.payload.word.eq(word),
            samples.payload.power.eq(head.message == Message.POWERS),
        ]
        with m.If(notice.sent):
            m.d.sync += notice.waiting.eq(0)

        with m.FSM(name="datagram"):
            with m.State("head"), m.If(valid):
                peer = self.i.peer
                m.d.comb += crc.start.eq(1)
                m.d.sync += [
                    head.eq(word),
                    from_owner.eq(owned & (peer.ip == owner.peer.ip)),
                    may_answer.eq(~notice.waiting),
                    length.eq(0),
                ]
                with m.If(peer.port != owner.peer.port):
                    m.d.sync += from_owner.eq(0)
                with m.If(~notice.waiting):
                    m.d.sync += asker.peer.eq(peer)
                envelope_goes_on("session")

            with m.State("session"), m.If(valid):
                with m.If(word != owner.session):
                    m.d.sync += from_owner.eq(0)
                with m.If(may_answer):
                    m.d.sync += asker.session.eq(word)
                envelope_goes_on("number")

            with m.State("number"), m.If(valid):
                stale = (word - last_request)[31]  # the numbers wrap
                is_request = says(Message.REQUEST) & ~stale & ~buffer.o.held
                is_samples = says(Message.SAMPLES, Message.POWERS) & (word == next_samples)
                m.d.sync += [
                    number.eq(word),
                    keep_request.eq(from_owner & is_request),
                    keep_samples.eq(from_owner & is_samples),
                ]
                envelope_goes_on("body")

            with m.State("body"), m.If(valid):
                with m.If(last):
                    m.next = "check"
                with m.Else():
                    m.d.comb += [buffer.write.eq(keep_request), samples.write.eq(keep_samples)]
                    m.d.sync += length.eq(length + 1)
                    with m.If(length == _MOST_REQUEST):
                        m.d.sync += keep_request.eq(0)
                    with m.If(~samples.room):
                        m.d.sync += keep_samples.eq(0)

            with m.State("check"):
                with m.If(crc.match_detected):
                    m.next = "act"
                with m.Else():
                    m.next = "forget"

            with m.State("act"):
                m.next = "answer"
                with m.If(from_owner):
                    m.d.sync += activity.eq(activity + 1)
                    with m.If(says(Message.RELEASE)):
                        m.d.sync += [owned.eq(0), from_owner.eq(0)]
                with m.Elif(says(Message.CLAIM) & (number == activity) & may_answer):
                    m.d.sync += [
                        owned.eq(1),
                        from_owner.eq(1),
                        owner.peer.eq(asker.peer),
                        owner.session.eq(asker.session),
                        activity.eq(activity + 1),
                        last_request.eq(0),
                        next_samples.eq(0),
                    ]
                with m.If(keep_request & (length >= _LEAST_REQUEST)):
                    m.d.comb += buffer.hold.eq(1)
                    m.d.sync += last_request.eq(number)
                with m.If(keep_samples):
                    m.d.comb += samples.commit.eq(1)
                    m.d.sync += next_samples.eq(next_samples + 1)

            with m.State("answer"):
                m.next = "forget"
                # Answering a board's own messages could set two boards talking for ever.
                from_a_board = head.message >= Message.REPLY
                silent = says(Message.HOLD, Message.SAMPLES, Message.POWERS)
                gets_a_reply = says(Message.REQUEST) & from_owner
                with m.If(may_answer & ~from_a_board & ~silent & ~gets_a_reply):
                    to_others = Mux(owned, Message.BUSY, Message.FREE)
                    m.d.sync += [
                        notice.waiting.eq(1),
                        asker.head.message.eq(Mux(from_owner, Message.YOURS, to_others)),
                        asker.head.about.eq(head.message),
                        asker.number.eq(activity),
                    ]

            with m.State("forget"):
                m.d.comb += samples.discard.eq(1)
                m.next = "head"
        return m
