"""Everything on a board but its PLL and pin buffers. The virtual board simulates this."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from amaranth import ClockDomain, DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer, ResetSynchronizer
from amaranth.lib.wiring import In, Out, connect, flipped

from dyadscan.boards.gateware.adc import ADC_PINS
from dyadscan.boards.gateware.bridge import Bridge
from dyadscan.boards.gateware.bursts import burst_period
from dyadscan.boards.gateware.control import Control
from dyadscan.boards.gateware.leds import LEDS, Leds
from dyadscan.boards.gateware.link import Link
from dyadscan.boards.gateware.outbox import Outbox
from dyadscan.boards.gateware.sources import Sources
from dyadscan.boards.protocol import Source
from dyadscan.golden.config import Config
from dyadscan.hdl.core import Core


class LinkPorts(NamedTuple):
    """What a link gives the rest of the system."""

    access: Any
    """Register accesses, in the `link` domain."""
    records: Any
    """Takes the records' words, in the `link` domain."""
    replay: Any
    """Replayed words, in `sync`."""
    pending: Any
    """High while the link holds replayed words, in `sync`."""


class BaseSystem(wiring.Component, ABC):
    """The core with its sources, a link and LEDs, on three unrelated clocks.

    `reset` is asynchronous. `clock_hz` is the rate of `core_clock`. `pins` are the link's ports.
    """

    def __init__(self, config: Config, *, clock_hz: float, pins: dict[str, Any]) -> None:
        self._config, self._clock_hz = config, clock_hz
        super().__init__(
            {
                "core_clock": In(1),
                "link_clock": In(1),
                "adc_clock": In(1),
                "reset": In(1),
                **pins,
                "adc": In(ADC_PINS),
                "leds": Out(len(LEDS)),
                "trigger": Out(1),
            }
        )

    @abstractmethod
    def _add_link(self, m: Module, control: Control) -> LinkPorts: ...

    def _add_domains(self, m: Module) -> None:
        m.domains.sync = sync = ClockDomain(local=True)
        m.domains.link = link = ClockDomain(local=True)
        m.domains.adc = adc = ClockDomain(local=True, reset_less=True)
        m.d.comb += [
            sync.clk.eq(self.core_clock),
            link.clk.eq(self.link_clock),
            adc.clk.eq(self.adc_clock),
        ]
        # The core's reset follows the link's, so the two overlap and no crossing is half reset.
        m.submodules.link_reset = ResetSynchronizer(self.reset, domain="link", stages=8)
        m.submodules.core_reset = FFSynchronizer(link.rst, sync.rst, init=1, stages=3)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._add_domains(m)
        config, period = self._config, burst_period(self._config, self._clock_hz)
        m.submodules.bridge = bridge = Bridge()
        m.submodules.control = control = Control(clock_hz=self._clock_hz, pfa=config.pfa)
        m.submodules.sources = sources = Sources(config, burst_period=period)
        m.submodules.core = core = Core(config)
        m.submodules.outbox = outbox = Outbox()
        m.submodules.status = status = Leds(clock_hz=self._clock_hz)
        link = self._add_link(m, control)

        connect(m, link.access, bridge.i)
        connect(m, bridge.o, control.access)
        connect(m, control.bus, core.bus)
        connect(m, link.replay, sources.replay)
        connect(m, flipped(self.adc), sources.adc)
        connect(m, sources.samples, core.i)
        connect(m, sources.powers, core.powers)
        connect(m, core.o, outbox.i)
        connect(m, outbox.o, link.records)

        m.d.sync += outbox.keep.eq(~control.source.matches(Source.ALONE, Source.OFF))
        # With no host the core hears the test source, whose bursts must not set anything off.
        m.d.sync += self.trigger.eq(core.trigger & outbox.keep)
        record = core.o.valid & core.o.ready
        m.d.comb += [
            sources.source.eq(control.source),
            sources.offset_binary.eq(control.offset_binary),
            control.overruns.eq(sources.overruns),
            control.pending.eq(outbox.pending | link.pending),
            status.detection.eq(record),
            status.link.eq(bridge.o.start),
            status.loss.eq(sources.overrun | record & core.o.payload.lost),
            self.leds.eq(status.o),
        ]
        return m


class System(BaseSystem):
    """With the UART link, whose bit lasts `bit_clocks` of `link_clock`."""

    def __init__(self, config: Config, *, clock_hz: float, bit_clocks: int) -> None:
        self._bit_clocks = bit_clocks
        pins = {"rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__(config, clock_hz=clock_hz, pins=pins)

    def _add_link(self, m: Module, control: Control) -> LinkPorts:
        m.submodules.link = link = DomainRenamer("link")(Link(bit_clocks=self._bit_clocks))
        m.d.comb += [link.rx.eq(self.rx), self.tx.eq(link.tx)]
        return LinkPorts(link.access, link.records, control.replay, pending=0)
