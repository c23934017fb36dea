"""A board's system with the Ethernet link."""

from amaranth import DomainRenamer, Module
from amaranth.lib.wiring import Out, connect, flipped

from dyadscan.boards.gateware.control import Control
from dyadscan.boards.gateware.ethernet.link import DatagramLink
from dyadscan.boards.gateware.ethernet.sample_queue import Feeder
from dyadscan.boards.gateware.ethernet.stack import RGMII, Delays, Stack
from dyadscan.boards.gateware.system import BaseSystem, LinkPorts
from dyadscan.boards.network import Addresses
from dyadscan.boards.protocol import Source
from dyadscan.golden.config import Config


class EthernetSystem(BaseSystem):
    """`link_clock` must be about 50 MHz or more. The tools also need `stack.verilog()`."""

    def __init__(
        self, config: Config, *, clock_hz: float, addresses: Addresses, delays: Delays
    ) -> None:
        self.stack = Stack(addresses, delays)
        super().__init__(config, clock_hz=clock_hz, pins={"rgmii": Out(RGMII)})

    def _add_link(self, m: Module, control: Control) -> LinkPorts:
        m.submodules.stack = stack = DomainRenamer("link")(self.stack)
        m.submodules.link = link = DomainRenamer("link")(DatagramLink())
        m.submodules.feeder = feeder = Feeder()
        connect(m, stack.rgmii, flipped(self.rgmii))
        connect(m, stack.rx, link.rx)
        connect(m, link.tx, stack.tx)
        connect(m, link.samples, feeder.i)
        m.d.sync += feeder.keep.eq(control.source == Source.REPLAY)
        # The control's own `replay` is left with no room, so it refuses every word.
        return LinkPorts(link.access, link.records, feeder.replay, feeder.pending)
