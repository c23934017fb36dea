"""From the RGMII pins to the words of UDP datagrams and back, by LiteEth."""

from functools import cache
from typing import Any, NamedTuple

from amaranth import Cat, ClockSignal, Const, Instance, Module, ResetSignal, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dyadscan.boards.network import DATAGRAM_WORDS, Addresses
from dyadscan.golden.errors import require_extra

MODULE = "liteeth"
LIBRARIES = ("liteeth", "litex", "migen")
RGMII_HZ = 125e6

RGMII = wiring.Signature(
    {
        "rx_clock": In(1),
        "rx_ctl": In(1),
        "rx_data": In(4),
        "tx_clock": Out(1),
        "tx_ctl": Out(1),
        "tx_data": Out(4),
    }
)
"""The pins between the FPGA and a gigabit PHY: four bits each way on each edge of a clock."""

PEER = data.StructLayout({"mac": 48, "ip": 32, "port": 16})

RECEIVED = wiring.Signature({"valid": Out(1), "word": Out(32), "last": Out(1), "peer": Out(PEER)})
"""It cannot be held up. `peer` is the sender, and holds from the first word to the last."""

TO_SEND = wiring.Signature(
    {
        "valid": Out(1),
        "ready": In(1),
        "word": Out(32),
        "last": Out(1),
        "words": Out(range(DATAGRAM_WORDS + 1)),
        "peer": Out(PEER),
    }
)
"""`valid`, `words` and `peer` must hold from the first word to the last: the wire does not wait."""

STALL_CLOCKS = 1 << 13
"""Ten times what the longest frame takes to leave, which is all that LiteEth should wait for."""
_RESET_CLOCKS = 16


class Delays(NamedTuple):
    """What the FPGA adds to the received data and to the sent clock, in nanoseconds.

    RGMII needs 2 ns between clock and data each way. Give 0 where the PHY or the board adds them.
    """

    rx_delay_ns: float = 0
    tx_delay_ns: float = 0


@cache  # Migen numbers its signals, so a second conversion would give other names.
def _verilog(widths: tuple[tuple[str, int], ...], addresses: Addresses, delays: Delays) -> str:
    require_extra("ethernet", *LIBRARIES)
    from dyadscan.boards.gateware.ethernet.liteeth_verilog import convert

    return convert(MODULE, dict(widths), addresses, **delays._asdict())


class Stack(wiring.Component):
    """Answers ARP and ping itself, and passes on the datagrams for one UDP port.

    It is an instance of `verilog()`, which the tools must be given too. Its clock must be about
    50 MHz or more, to keep up with short frames. It hands on damaged datagrams too.
    """

    def __init__(self, addresses: Addresses, delays: Delays) -> None:
        self._addresses, self._delays = addresses, delays
        self._reset, self._stalled = Signal(name="stack_reset"), Signal(name="stalled")
        super().__init__({"rgmii": Out(RGMII), "rx": Out(RECEIVED), "tx": In(TO_SEND)})

    def _ports(self) -> dict[str, Any]:
        """The module's ports, each with its direction in front as `Instance` takes them."""
        rx, tx = self.rx, self.tx
        ports = {"i_clock": ClockSignal(), "i_reset": self._reset, "o_stalled": self._stalled}
        for name, member in RGMII.members.items():
            ports[f"{'i' if member.flow == In else 'o'}_rgmii_{name}"] = getattr(self.rgmii, name)
        for name in "valid", "word", "last":
            ports |= {f"o_rx_{name}": getattr(rx, name), f"i_tx_{name}": getattr(tx, name)}
        for name in PEER.members:
            ports |= {f"o_rx_{name}": rx.peer[name], f"i_tx_{name}": tx.peer[name]}
        return ports | {"i_tx_bytes": Cat(Const(0, 2), tx.words), "o_tx_ready": tx.ready}

    def verilog(self) -> str:
        widths = tuple((name[2:], len(value)) for name, value in self._ports().items())
        return _verilog(widths, self._addresses, self._delays)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.liteeth = Instance(MODULE, **self._ports())

        # A malformed frame can jam LiteEth for good, such as a ping that is longer than its header
        # says. A reset frees it, and costs only frames, which the host sends again.
        waited = Signal(range(STALL_CLOCKS + _RESET_CLOCKS))
        jammed = waited[-1]
        with m.If(waited == STALL_CLOCKS + _RESET_CLOCKS - 1):
            m.d.sync += waited.eq(0)
        with m.Elif(self._stalled | jammed):
            m.d.sync += waited.eq(waited + 1)
        with m.Else():
            m.d.sync += waited.eq(0)
        # LiteEth resets its RGMII side asynchronously from this, so it comes from a register.
        resetting = Signal(init=1, reset_less=True)
        m.d.sync += resetting.eq(ResetSignal() | jammed)
        m.d.comb += self._reset.eq(resetting)
        return m
