"""The board's registers, and the way through to the core's."""

import struct
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.boards.gateware.bridge import ACCESS
from dyadscan.boards.gateware.sources import REPLAY
from dyadscan.boards.protocol import BASE, BOARD_REGISTERS, Source
from dyadscan.golden.registers import ADDRESS_BITS
from dyadscan.hdl.registers import BUS, READ_CLOCKS

_INDEX_BITS = 4


class Control(wiring.Component):
    """Answers every access in a fixed time. Only a replayed word can be refused."""

    def __init__(self, *, clock_hz: float, pfa: float) -> None:
        low, high = struct.unpack("<II", struct.pack("<d", pfa))
        self._constants = {"clock": round(clock_hz), "pfa_low": low, "pfa_high": high}
        super().__init__(
            {
                "access": In(ACCESS),
                "bus": Out(BUS),
                "replay": Out(REPLAY),
                "source": Out(3, init=Source.ALONE),
                "offset_binary": Out(1),
                "overruns": In(16),
                "pending": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        access, bus = self.access, self.bus
        index, ours = access.addr[:_INDEX_BITS], access.addr[ADDRESS_BITS]
        m.d.sync += [
            bus.addr.eq(access.addr),
            bus.w_data.eq(access.w_data),
            bus.w_en.eq(access.start & access.write & ~ours),
        ]

        def written(name: str) -> Signal:
            strobe = Signal(name=f"{name}_written")
            chosen = ours & (index == BOARD_REGISTERS[name].address - BASE)
            m.d.sync += strobe.eq(access.start & access.write & chosen)
            return strobe

        for name in ("source", "offset_binary"):
            with m.If(written(name)):
                m.d.sync += getattr(self, name).eq(access.w_data)

        sample, power = written("sample"), written("power")
        m.d.comb += self.replay.word.eq(access.w_data)
        m.d.sync += [
            self.replay.sample.eq(sample & self.replay.room),
            self.replay.power.eq(power & self.replay.room),
        ]
        with m.If(access.start):
            m.d.sync += access.refused.eq(0)
        with m.Elif((sample | power) & ~self.replay.room):
            m.d.sync += access.refused.eq(1)

        our_data = Signal(32, reset_less=True)
        core_data = Signal(32, reset_less=True)
        m.d.sync += [our_data.eq(0), core_data.eq(bus.r_data)]
        with m.Switch(index):
            for name, register in BOARD_REGISTERS.items():
                if "r" in register.access:
                    with m.Case(register.address - BASE):
                        value = (
                            self._constants[name]
                            if name in self._constants
                            else getattr(self, name)
                        )
                        m.d.sync += our_data.eq(value)

        # One clock to the core, its own clocks, and one back.
        reading = Signal(READ_CLOCKS + 2)
        writing = Signal()
        m.d.sync += [
            reading.eq(Cat(access.start & ~access.write, reading)),
            writing.eq(access.start & access.write),
            access.done.eq(reading[-1] | writing),
        ]
        with m.If(reading[-1]):
            m.d.sync += access.r_data.eq(Mux(ours, our_data, core_data))
        return m
