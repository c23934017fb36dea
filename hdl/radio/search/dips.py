"""The dips: valleys that stay over the noise, but lie far under the peaks on both sides.

height     ▁▃▆█▆▄▃▂▂▁▂▂▃▄▆█▆▃▁
bottom           ▲▲ ▲              each new low, once it is far under the peak
risen                    ▲         far over the last of those
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from dyadscan.golden.radio import DIP_DEPTH, HEIGHT_MANTISSA, HEIGHT_SHIFT
from dyadscan.hdl.arithmetic import NORMALIZE_LATENCY, less, normalize
from dyadscan.hdl.pipeline import delay, delay_flag, flow, last_of
from dyadscan.hdl.radio import layouts


class Dips(wiring.Component):
    """A peak detector with a hysteresis of DIP_DEPTH, on the logarithm of each pair of quads.

    i
        Each quad's sum, of `bits` bits, in frames of `quads` quads.
    cut
        CUT_LAG clocks after a quad: whether a signal ends at its lower edge.
    o
        `latency` clocks after a quad: what it says of a dip. All zeros between quads.
    """

    CUT_LAG = 2
    latency = NORMALIZE_LATENCY + 3

    def __init__(self, *, quads: int, bits: int) -> None:
        self._quads = quads
        super().__init__({"i": In(flow(layouts.quad(bits))), "cut": In(1), "o": Out(layouts.DIP)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        last_quad = last_of(m, self.i.valid, self._quads)
        early_height = self._height(m, last_quad)

        # The loop below has to close in a clock, so these sums are made ahead of it.
        height = delay(m, early_height)
        deep_under = delay(m, early_height - DIP_DEPTH)
        high_over = delay(m, early_height + DIP_DEPTH)
        valid = delay_flag(m, self.i.valid, self.latency - 1)
        frame_ends = delay_flag(m, last_quad, self.latency - 1)
        cut = delay(m, self.cut, self.latency - 1 - self.CUT_LAG)

        fallen = Signal()
        extreme = Signal.like(height)  # the highest point so far or, once `fallen`, the lowest
        is_lower = less(height, extreme)
        is_bottom = Mux(fallen, is_lower, ~less(extreme, high_over))
        has_risen = fallen & ~less(deep_under, extreme)
        m.d.sync += self.o.eq(0)
        with m.If(valid):
            with m.If(cut):  # the peak before it belongs to a band that has ended
                m.d.sync += [fallen.eq(0), extreme.eq(height)]
            with m.Elif(has_risen):
                m.d.sync += [fallen.eq(0), extreme.eq(height), self.o.risen.eq(1)]
            with m.Elif(is_bottom):
                m.d.sync += [fallen.eq(1), extreme.eq(height), self.o.bottom.eq(1)]
            with m.Elif(~fallen & ~is_lower):
                m.d.sync += extreme.eq(height)
        with m.If(frame_ends):
            m.d.sync += [fallen.eq(0), extreme.eq(0)]
        return m

    def _height(self, m: Module, last_quad: Any) -> Any:
        """1 + NORMALIZE_LATENCY clocks later: the height of the quad and the one below it."""
        quad = self.i.payload.sum
        quad_below = Signal(len(quad))
        with m.If(self.i.valid):
            m.d.sync += quad_below.eq(Mux(last_quad, 0, quad))
        pair = delay(m, (quad + quad_below)[HEIGHT_SHIFT:])
        logarithm = normalize(m, pair, HEIGHT_MANTISSA)
        return Cat(logarithm.mantissa, logarithm.exponent[: ceil_log2(len(pair))])
