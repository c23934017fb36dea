"""The quads of a frame, and the valleys: the narrow gaps that part strong signals."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.config import Config
from dyadscan.golden.radio import QUAD, QUIET_BIN, STRONG_QUAD, VALLEY
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.groups import GROUP_LATENCY, group_sum
from dyadscan.hdl.pipeline import delay, delay_flag, flow, last_of
from dyadscan.hdl.radio import layouts


class Valleys(wiring.Component):
    """Adds up each quad, and finds the quads' edges at which a signal ends.

    One does where a valley of quiet bins touches the edge, and a strong quad is near. Any three
    bins in a row touch exactly one edge, so signals that a valley parts never share a quad.

    i
        Whitened frames.
    quads
        Each quad's sum, GROUP_LATENCY clocks after its last word.
    cut
        Whether a signal ends at a quad's lower edge, `latency` clocks after its last word.
    """

    latency = GROUP_LATENCY + 2

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(flow(layouts.noted_bins(config))),
                "quads": Out(flow(layouts.quad(config.bin_bits + 2))),
                "cut": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self._config
        bins = [self.i.payload.bins[n] for n in range(config.lanes)]
        quad = group_sum(m, bins, self.i.valid, QUAD // config.lanes)
        noise = delay(m, self.i.payload.noise, GROUP_LATENCY)
        m.d.comb += [
            self.quads.payload.sum.eq(quad.total),
            self.quads.payload.noise.eq(noise),
            self.quads.valid.eq(quad.done),
        ]

        # A bit for each bin of the quad, and for the VALLEY bins below it. For a frame's first quad
        # those are left over from the frame before, which is harmless: no band is open there.
        quiet = Signal(VALLEY + QUAD, reset_less=True)
        word_quiet = delay(m, Cat(less(value, QUIET_BIN) for value in bins))
        word_valid = delay_flag(m, self.i.valid)
        with m.If(word_valid):
            m.d.sync += quiet.eq(Cat(quiet[config.lanes :], word_quiet))
        valley = delay(m, Cat(quiet[n : n + VALLEY].all() for n in range(QUAD)).any())

        strong = delay(m, ~less(quad.total, STRONG_QUAD))
        quad_valid = delay_flag(m, quad.done)
        last_quad = last_of(m, quad_valid, config.plan.quads)
        strong_below = Signal(2)
        with m.If(quad_valid):
            m.d.sync += strong_below.eq(Mux(last_quad, 0, Cat(strong, strong_below)))
        m.d.sync += self.cut.eq(valley & (strong | strong_below.any()))
        return m
