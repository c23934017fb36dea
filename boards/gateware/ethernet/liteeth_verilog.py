"""LiteEth's PHY, MAC, ARP, IP, ICMP and UDP as one Verilog module.

LiteEth is written in Migen, and this is the only file that imports either.
"""

import re
from types import SimpleNamespace
from typing import Any

from liteeth.common import arp_table_request_layout, arp_table_response_layout, icmp_protocol
from liteeth.core.arp import LiteEthARP
from liteeth.core.icmp import LiteEthICMP
from liteeth.core.ip import LiteEthIP
from liteeth.core.udp import LiteEthUDP
from liteeth.mac import LiteEthMAC
from liteeth.mac.padding import LiteEthMACPaddingInserter
from liteeth.phy.ecp5rgmii import LiteEthPHYRGMII
from litex.build.lattice.common import lattice_ecp5_special_overrides
from litex.gen import LiteXContext, LiteXModule
from litex.gen.fhdl import verilog
from litex.soc.interconnect.stream import Endpoint
from migen import ClockDomain, If, Mux, ResetInserter, Signal

from dyadscan.boards.network import Addresses

_WIDTH = 32
_LAST_BYTE = 0b1000
_CROSSING = {
    "tx_cdc_depth": 16,
    "tx_cdc_buffered": True,
    # The IP layer stops for a dozen clocks in each frame, to check its header.
    "rx_cdc_depth": 32,
    "rx_cdc_buffered": True,
}
# Only the timers of the ARP table depend on it, and nothing is ever looked up there.
_CLOCK_HZ = 50e6


class _Stack(LiteXModule):
    """`ports` has a signal for each port of the module, by name."""

    def __init__(
        self, ports: Any, addresses: Addresses, *, rx_delay_ns: float, tx_delay_ns: float
    ) -> None:
        mac_address, ip_address = addresses.mac_number, addresses.ip_number
        self.cd_sys = ClockDomain("sys")
        self.comb += [self.cd_sys.clk.eq(ports.clock), self.cd_sys.rst.eq(ports.reset)]

        names = "rx_ctl", "rx_data", "tx_ctl", "tx_data"
        self.phy = LiteEthPHYRGMII(
            SimpleNamespace(rx=ports.rgmii_rx_clock, tx=ports.rgmii_tx_clock),
            SimpleNamespace(**{name: getattr(ports, f"rgmii_{name}") for name in names}),
            rx_delay=rx_delay_ns * 1e-9,
            tx_delay=tx_delay_ns * 1e-9,
            with_inband_status=False,
        )
        # On the RGMII's own clock, the checksums and preambles miss 125 MHz at speed grade 6.
        self.mac = LiteEthMAC(self.phy, _WIDTH, with_sys_datapath=True, **_CROSSING)
        self.arp = LiteEthARP(self.mac, mac_address, ip_address, _CLOCK_HZ, dw=_WIDTH)
        table = SimpleNamespace(
            request=Endpoint(arp_table_request_layout), response=Endpoint(arp_table_response_layout)
        )
        self.ip = LiteEthIP(
            self.mac, mac_address, ip_address, table, with_broadcast=False, dw=_WIDTH
        )
        self.icmp = LiteEthICMP(self.ip, ip_address, dw=_WIDTH)
        self.udp = LiteEthUDP(self.ip, ip_address, dw=_WIDTH)

        self._pad_each_frame_afresh()
        self._answer_to_the_sender(ports, table)
        self._connect_udp(ports, addresses.udp_port)
        frames = self.mac.core.source
        self.comb += ports.stalled.eq(frames.valid & ~frames.ready)

    def _pad_each_frame_afresh(self) -> None:
        """LiteEth keeps its count of words after a frame of 57 to 59 bytes, and then leaves the
        next frame too short."""
        steps = self.mac.core.tx_datapath.pipeline
        (padding,) = (step for step in steps if isinstance(step, LiteEthMACPaddingInserter))
        padded = ResetInserter()(padding).source
        self.comb += padding.reset.eq(padded.valid & padded.ready & padded.last)

    def _answer_to_the_sender(self, ports: Any, table: Any) -> None:
        """Stand in for the ARP table: each answer goes to the MAC address that its question had.

        A look-up would stop all sending for 0.8 s whenever a host does not answer ARP, as one
        behind a router cannot. Its pings alone would then hold up another host's run.
        """
        sender, pinger = self.mac.depacketizer.source.sender_mac, Signal(48, name="pinger")
        ping = self.icmp.echo.buffer.sink
        self.sync += If(ping.valid & ping.ready, pinger.eq(sender))
        echoing = self.ip.tx.buffer.source.protocol == icmp_protocol
        self.comb += [
            ports.rx_mac.eq(sender),
            table.request.ready.eq(1),
            table.response.valid.eq(1),
            table.response.mac_address.eq(Mux(echoing, pinger, ports.tx_mac)),
        ]

    def _connect_udp(self, ports: Any, udp_port: int) -> None:
        user = self.udp.crossbar.get_port(udp_port, dw=_WIDTH)
        rx, tx = user.source, user.sink
        self.comb += [
            rx.ready.eq(1),
            ports.rx_valid.eq(rx.valid),
            ports.rx_last.eq(rx.last),
            ports.rx_word.eq(rx.data),
            ports.rx_ip.eq(rx.ip_address),
            ports.rx_port.eq(rx.src_port),
            ports.tx_ready.eq(tx.ready),
            tx.valid.eq(ports.tx_valid),
            tx.last.eq(ports.tx_last),
            tx.last_be.eq(Mux(ports.tx_last, _LAST_BYTE, 0)),
            tx.data.eq(ports.tx_word),
            tx.length.eq(ports.tx_bytes),
            tx.ip_address.eq(ports.tx_ip),
            tx.src_port.eq(udp_port),
            tx.dst_port.eq(ports.tx_port),
        ]


def convert(name: str, widths: dict[str, int], addresses: Addresses, **delays: float) -> str:
    """The module `name`, whose ports have these `widths`. It uses the ECP5's I/O cells."""
    ports = {port: Signal(width, name_override=port) for port, width in widths.items()}
    LiteXContext.top = stack = _Stack(SimpleNamespace(**ports), addresses, **delays)
    converted = verilog.convert(
        stack,
        ios=set(ports.values()),
        name=name,
        platform=SimpleNamespace(device="ECP5"),
        special_overrides=lattice_ecp5_special_overrides,
        regular_comb=False,  # a process for each signal, which simulators need too
    )
    # The comments hold the time of day, which would make every conversion differ.
    source = re.sub(r"/\*.*?\*/|^//[^\n]*\n", "", converted.main_source, flags=re.S | re.M)
    return f"// Generated from LiteEth, which is under the BSD 2-Clause licence.\n{source}"
