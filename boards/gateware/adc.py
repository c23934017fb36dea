"""The parallel ADC port."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dyadscan.boards.gateware.crossing import Crossing
from dyadscan.boards.protocol import ADC_BITS
from dyadscan.golden.config import Config
from dyadscan.hdl import layouts

ADC_PINS = wiring.Signature({"valid": Out(1), "i": Out(ADC_BITS), "q": Out(ADC_BITS)})


class AdcPort(wiring.Component):
    """Takes a sample a clock in the `adc` domain, and gives up to `lanes` a clock in `sync`.

    An ADC cannot wait. Beats that do not fit the crossing are dropped, and `overrun` pulses with
    the first beat after each such gap. Codes are aligned to the top of the core's range, and the
    largest becomes the core's largest, so that clipping is flagged. A core with fewer than 12 bits
    uses the upper pins. The port needs no reset, so the ADC's clock may start and stop at any time.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "pins": In(ADC_PINS),
                "offset_binary": In(1),
                "o": Out(stream.Signature(layouts.samples(config), always_ready=True)),
                "overrun": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes, bits = self._config.lanes, min(ADC_BITS, self._config.iq_bits)
        word = data.StructLayout({"codes": data.ArrayLayout(bits, 2 * lanes), "gap": 1})
        m.submodules.crossing = crossing = Crossing(
            word, depth=16, i_domain="adc", o_domain="sync", reset_less=True
        )

        # The pins are far apart, so their bits get a clock to come together.
        valid = Signal()
        sample = Signal(2 * bits)
        m.d.adc += [
            valid.eq(self.pins.valid),
            sample.eq(Cat(self.pins.i[-bits:], self.pins.q[-bits:])),
        ]
        lane = Signal(range(lanes))
        codes = crossing.i.payload.codes.as_value()
        with m.If(valid):
            m.d.adc += [codes.eq(Cat(codes[2 * bits :], sample)), lane.eq(lane + 1)]
        m.d.adc += crossing.i.valid.eq(valid & (lane == lanes - 1))
        gap = Signal()
        m.d.comb += crossing.i.payload.gap.eq(gap)
        with m.If(crossing.i.valid):
            m.d.adc += gap.eq(~crossing.i.ready)

        m.d.comb += crossing.o.ready.eq(1)
        m.d.sync += [
            self.o.valid.eq(crossing.o.valid),
            self.overrun.eq(crossing.o.valid & crossing.o.payload.gap),
        ]
        parts = [part for sample in self.o.payload for part in (sample.i, sample.q)]
        for part, code in zip(parts, crossing.o.payload.codes, strict=True):
            sign = code[-1] ^ self.offset_binary
            largest = code[:-1].all() & ~sign
            m.d.sync += part.eq(Cat(largest.replicate(len(part) - bits), code[:-1], sign))
        return m
