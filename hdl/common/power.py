"""The power of each bin, as a logarithm."""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden import tables
from dyadscan.golden.config import LOG_FRACTION
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import (
    NARROW_LATENCY,
    NORMALIZE_LATENCY,
    narrow,
    narrow_shift,
    normalize,
)
from dyadscan.hdl.pipeline import delay, delay_flag, flow, gate, lookup, submodule


class Power(wiring.Component):
    """log2 |X|², so that floor, margin and gain become subtractions.

    i
        Complex values of `bits` bits.
    o
        Their log powers. Zero stands for a power of zero.
    """

    latency = NARROW_LATENCY + 2 + NORMALIZE_LATENCY + 3

    def __init__(self, *, bits: int, lanes: int) -> None:
        self._bits, self._lanes = bits, lanes
        super().__init__(
            {
                "i": In(flow(layouts.complex_lanes(bits, lanes))),
                "o": Out(flow(layouts.log_powers(lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for n in range(self._lanes):
            lane = submodule(m, f"lane_{n}")
            m.d.comb += self.o.payload.log[n].eq(self._log_power(lane, self.i.payload[n]))
        # After the FFT every lane has the same flag.
        clipped = delay(m, self.i.payload[0].clipped, self.latency)
        valid = delay_flag(m, self.i.valid, self.latency)
        m.d.comb += [self.o.payload.clipped.eq(clipped), self.o.valid.eq(valid)]
        return m

    def _log_power(self, m: Module, x: Any) -> Any:
        narrowed = narrow(m, x.re, x.im)
        re_squared = delay(m, narrowed.re * narrowed.re)
        im_squared = delay(m, narrowed.im * narrowed.im)
        square = delay(m, (re_squared + im_squared)[: len(re_squared)])

        # The exponent is the logarithm's whole part, and a table gives the fraction.
        floating = normalize(m, square, tables.LOG_INDEX_BITS)
        fraction = lookup(m, tables.log2_mantissa(), LOG_FRACTION, floating.mantissa)
        was_shifted = delay(m, narrowed.shifted, 2 + NORMALIZE_LATENCY)
        lost_octaves = Mux(was_shifted, 2 * narrow_shift(self._bits), 0)
        octaves = delay(m, floating.exponent + lost_octaves, 2)
        nonzero = delay(m, floating.nonzero, 2)
        return gate(m, Cat(fraction, octaves), nonzero, name="log_power")
