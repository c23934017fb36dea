"""The test for frames that hold no noise at all."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.config import Config
from dyadscan.hdl import layouts
from dyadscan.hdl.groups import GROUP_LATENCY, group_sum
from dyadscan.hdl.pipeline import delay, delay_flag, flow
from dyadscan.hdl.radio import layouts as radio_layouts


class Silence(wiring.Component):
    """Marks a frame in which under a quarter of the bins are above zero: one of constant samples.

    Receivers fill lost samples with zeros, and the floor must not learn from those.

    i
        Log powers, in any order.
    o
        The same. `silent` is right on each frame's last word.
    """

    latency = GROUP_LATENCY

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(flow(layouts.log_powers(config.lanes))),
                "o": Out(flow(radio_layouts.marked_logs(config.lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self._config
        above_zero = [self.i.payload.log[n].any() for n in range(config.lanes)]
        present = group_sum(m, above_zero, self.i.valid, config.frame_clocks)
        word = delay(m, self.i.payload, self.latency)
        valid = delay_flag(m, self.i.valid, self.latency)
        m.d.comb += [
            self.o.payload.log.eq(word.log),
            self.o.payload.clipped.eq(word.clipped),
            self.o.payload.silent.eq(present.total[config.log2_fft - 2 :] == 0),
            self.o.valid.eq(valid),
        ]
        return m
