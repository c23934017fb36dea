"""Frames of words to and from bytes: flags, escapes, the CRC and a buffer for one frame."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out, connect, flipped

from dyadscan.boards.protocol import BUFFER_WORDS, ESCAPE, FLAG, FLIP, MAX_PAYLOAD

REQUEST = wiring.Signature({"held": Out(1), "words": Out(stream.Signature(32)), "release": In(1)})
"""While a frame is `held`, `words` gives it without a pause, and then stays invalid."""

REPLY = wiring.Signature(
    {"clear": Out(1), "append": Out(1), "word": Out(32), "send": Out(1), "busy": In(1)}
)
"""The buffer keeps its words until `clear`, so `send` alone repeats the last frame."""


class RequestBuffer(wiring.Component):
    """`write` puts `word` at `index`, and `hold` offers the first `length` words as a request.

    Neither may be used while a request is held.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "write": In(1),
                "index": In(range(BUFFER_WORDS)),
                "word": In(32),
                "hold": In(1),
                "length": In(range(BUFFER_WORDS)),
                "o": Out(REQUEST),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = Memory(shape=32, depth=BUFFER_WORDS, init=[])
        write, read = words.write_port(), words.read_port()
        m.d.comb += [write.en.eq(self.write), write.addr.eq(self.index), write.data.eq(self.word)]

        held_length = Signal(range(BUFFER_WORDS))
        given = Signal(range(BUFFER_WORDS))
        with m.If(self.hold):
            m.d.sync += [self.o.held.eq(1), held_length.eq(self.length)]

        out = self.o.words
        m.d.comb += [
            out.valid.eq(self.o.held & (given != held_length)),
            out.payload.eq(read.data),
            read.addr.eq(given + (out.valid & out.ready)),
        ]
        m.d.sync += given.eq(read.addr)
        with m.If(self.o.release):
            m.d.sync += [self.o.held.eq(0), given.eq(0)]
        return m


class Deframer(wiring.Component):
    """Holds each frame whose length and CRC are right until it is released.

    Any other frame is ignored, as is one that starts while another is held: the host gets no reply
    to it and asks again.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(8, always_ready=True)), "o": Out(REQUEST)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=8).create()
        m.submodules.buffer = buffer = RequestBuffer()
        connect(m, buffer.o, flipped(self.o))

        escaped = Signal()
        spoiled = Signal()
        count = Signal(range(4 * BUFFER_WORDS + 1))
        partial = Signal(24)
        lane, words = count[:2], count[2:]
        byte = self.i.payload ^ Mux(escaped, FLIP, 0)
        m.d.comb += [
            crc.data.eq(byte),
            buffer.index.eq(words),
            buffer.word.eq(Cat(partial, byte)),
            buffer.length.eq(words - 1),
        ]

        with m.If(self.i.valid):
            m.d.sync += escaped.eq(self.i.payload == ESCAPE)
            with m.If(self.i.payload == FLAG):
                m.d.comb += crc.start.eq(1)
                m.d.sync += [count.eq(0), spoiled.eq(0)]
                with m.If(~spoiled & (lane == 0) & (words >= 3) & crc.match_detected):
                    m.d.comb += buffer.hold.eq(1)
            with m.Elif(self.o.held | (words == MAX_PAYLOAD + 3)):
                m.d.sync += spoiled.eq(1)
            with m.Elif(self.i.payload != ESCAPE):
                m.d.comb += [crc.valid.eq(1), buffer.write.eq(lane == 3)]
                m.d.sync += [count.eq(count + 1), partial.eq(Cat(partial[8:], byte))]
        return m


class Framer(wiring.Component):
    """Sends its buffer as a frame. The buffer must not be changed while it is `busy`."""

    def __init__(self) -> None:
        super().__init__({"i": In(REPLY), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=8).create()
        m.submodules.buffer = buffer = Memory(shape=32, depth=BUFFER_WORDS, init=[])
        write, read = buffer.write_port(), buffer.read_port()

        length = Signal(range(BUFFER_WORDS))
        m.d.comb += [write.addr.eq(length), write.data.eq(self.i.word), write.en.eq(self.i.append)]
        m.d.sync += length.eq(Mux(self.i.clear, 0, length + self.i.append))

        count = Signal(range(4 * BUFFER_WORDS + 1))
        lane, words = count[:2], count[2:]
        byte = Signal(8)
        m.d.comb += [read.addr.eq(words), crc.data.eq(byte)]

        def put(value: Any, then: str) -> None:
            m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(value)]
            with m.If(self.o.ready):
                m.next = then

        with m.FSM(name="framer") as fsm:
            with m.State("idle"):
                m.d.comb += crc.start.eq(1)
                m.d.sync += count.eq(0)
                with m.If(self.i.send):
                    m.next = "open"
            with m.State("open"):
                put(FLAG, then="fetch")
            with m.State("fetch"):
                m.d.sync += byte.eq(Mux(words == length, crc.crc, read.data).word_select(lane, 8))
                m.next = "check"
            with m.State("check"):
                m.d.comb += crc.valid.eq(words != length)
                m.d.sync += count.eq(count + 1)
                with m.If((byte == FLAG) | (byte == ESCAPE)):
                    m.d.sync += byte.eq(byte ^ FLIP)
                    m.next = "escape"
                with m.Else():
                    m.next = "byte"
            with m.State("escape"):
                put(ESCAPE, then="byte")
            with m.State("byte"):
                with m.If(words > length):
                    put(byte, then="close")
                with m.Else():
                    put(byte, then="fetch")
            with m.State("close"):
                put(FLAG, then="idle")
        m.d.comb += self.i.busy.eq(~fsm.ongoing("idle"))
        return m
