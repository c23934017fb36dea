"""The Ethernet link from UDP's words onward."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dyadscan.boards.gateware.bridge import ACCESS
from dyadscan.boards.gateware.ethernet.gate import Gate
from dyadscan.boards.gateware.ethernet.sample_queue import REPLAYED, SampleQueue
from dyadscan.boards.gateware.ethernet.sender import Sender
from dyadscan.boards.gateware.ethernet.stack import RECEIVED, TO_SEND
from dyadscan.boards.gateware.requests import Requests
from dyadscan.boards.network import MAX_PAYLOAD


class DatagramLink(wiring.Component):
    """Carries out requests as the UART's link does. `samples` pass them by, for speed."""

    def __init__(self) -> None:
        super().__init__(
            {
                "rx": In(RECEIVED),
                "tx": Out(TO_SEND),
                "access": Out(ACCESS),
                "records": In(stream.Signature(32)),
                "samples": Out(stream.Signature(REPLAYED)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gate = gate = Gate()
        m.submodules.queue = queue = SampleQueue()
        m.submodules.requests = requests = Requests(max_payload=MAX_PAYLOAD)
        m.submodules.sender = sender = Sender()
        connect(m, flipped(self.rx), gate.i)
        connect(m, gate.samples, queue.i)
        connect(m, queue.o, flipped(self.samples))
        connect(m, gate.request, requests.request)
        connect(m, requests.access, flipped(self.access))
        connect(m, flipped(self.records), requests.records)
        connect(m, requests.reply, sender.reply)
        connect(m, gate.notice, sender.notice)
        m.d.comb += sender.owner.eq(gate.reply)
        connect(m, sender.o, flipped(self.tx))
        return m
