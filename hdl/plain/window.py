"""The window."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden import tables
from dyadscan.golden.config import WINDOW_FRACTION, Config
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import ROUND_LATENCY, round_shift
from dyadscan.hdl.common.spectrum import at_limit
from dyadscan.hdl.pipeline import counter, delay, delay_flag, flow, local, lookup, submodule

_WEIGHT_LATENCY = 4


class Window(wiring.Component):
    """Weights each frame, and marks samples at the limits of the input range.

    The rectangular window has no multiplier and a latency of 1; the others take 7 clocks.

    i
        Samples. The first after a reset begins a frame.
    o
        Weighted samples. A window other than the rectangular one adds a fractional bit.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self.latency = 1 if config.window == "rect" else _WEIGHT_LATENCY + 1 + ROUND_LATENCY
        output = layouts.complex_lanes(config.windowed_bits, config.lanes)
        super().__init__({"i": In(flow(layouts.samples(config))), "o": Out(flow(output))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        position = counter(m, self.i.valid, self._config.frame_clocks)
        for n in range(self._config.lanes):
            lane = submodule(m, f"lane_{n}")
            sample, out = self.i.payload[n], self.o.payload[n]
            re, im = self._weigh(lane, n, sample, position)
            clipped = delay(lane, at_limit(sample), self.latency)
            m.d.comb += [out.re.eq(re), out.im.eq(im), out.clipped.eq(clipped)]
        valid = delay_flag(m, self.i.valid, self.latency)
        m.d.comb += self.o.valid.eq(valid)
        return m

    def _weigh(self, m: Module, lane: int, sample: Any, position: Any) -> tuple[Any, Any]:
        config = self._config
        if config.window == "rect":
            unweighted = delay(m, sample)
            return unweighted.i, unweighted.q
        table = tables.window(config.window, config.fft)[lane :: config.lanes]
        address = local(m, position)
        weight = lookup(m, table, WINDOW_FRACTION + 1, address, _WEIGHT_LATENCY - 1)
        unweighted = delay(m, sample, _WEIGHT_LATENCY)
        product_re = delay(m, unweighted.i * weight)
        product_im = delay(m, unweighted.q * weight)
        shifts = WINDOW_FRACTION - 1, WINDOW_FRACTION - 1
        weighted_re = round_shift(m, product_re, config.windowed_bits, shifts)
        weighted_im = round_shift(m, product_im, config.windowed_bits, shifts)
        return weighted_re, weighted_im
