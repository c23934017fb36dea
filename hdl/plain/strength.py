"""How strong each block is, which decides the order in which seeds are searched."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.golden.schedule import BLOCK
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.groups import GROUP_LATENCY, group_sum
from dyadscan.hdl.pipeline import delay, delay_flag, flow, hold, last_of

_GRID = 4  # bins


class Strength(wiring.Component):
    """The largest sum of 16 bins that ends in each block, on a grid of 4 bins.

    i
        Whitened bins in ascending order. Their fractions are left out.
    o
        A block's strength, `latency` clocks after its last word. It stands until the next one.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._steps = max(1, config.lanes // _GRID)  # of the grid in a word
        # The sums of 4, two doublings, the larger of a word's two, the largest, and its register.
        to_sums_of_4 = 2 if config.lanes >= _GRID else config.log2_lanes + GROUP_LATENCY
        self.latency = to_sums_of_4 + 2 + (self._steps > 1) + 2
        super().__init__(
            {"i": In(flow(layouts.bins(config))), "o": Out(flow(layouts.strength_bits(config)))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sums, valid = self._sums_of_4(m)
        sums, valid = self._double(m, sums, valid, bins=4)
        sums, valid = self._double(m, sums, valid, bins=8)
        if self._steps > 1:
            earlier, later = sums
            sums = [delay(m, Mux(less(earlier, later), later, earlier), name="larger_sum")]
            valid = delay_flag(m, valid, name="larger_sum_valid")
        (sum_of_16,) = sums

        block_ends = last_of(m, valid, BLOCK // _GRID // self._steps)
        block_starts = Signal(init=1)
        with m.If(valid):
            m.d.sync += block_starts.eq(block_ends)
        largest = Signal(len(sum_of_16), reset_less=True)
        with m.If(valid & (block_starts | less(largest, sum_of_16))):
            m.d.sync += largest.eq(sum_of_16)

        block_ended = delay_flag(m, block_ends)
        strength = hold(m, largest, block_ended)
        m.d.comb += self.o.payload.eq(strength)
        m.d.sync += self.o.valid.eq(block_ended)
        return m

    def _sums_of_4(self, m: Module) -> tuple[list[Any], Any]:
        """Add lanes in pairs, a clock each time, and then words if a word has under 4 bins."""
        sums = [self.i.payload[n][BIN_FRACTION:] for n in range(self._config.lanes)]
        bins = 1
        while len(sums) > self._steps:
            bins *= 2
            pairs = enumerate(zip(sums[::2], sums[1::2], strict=True))
            sums = [delay(m, a + b, name=f"sum_of_{bins}_{n}") for n, (a, b) in pairs]
        word_valid = delay_flag(m, self.i.valid, exact_log2(bins))
        if bins == _GRID:
            return sums, word_valid
        four = group_sum(m, sums, word_valid, _GRID // bins)
        return [four.total], four.done

    def _double(self, m: Module, sums: list[Any], valid: Any, *, bins: int) -> tuple[Any, Any]:
        """To each sum of `bins` bins, add the one that ended where it began, if in this frame."""
        words = self._config.fft // _GRID // self._steps
        frame_ends = last_of(m, valid, words, name=f"last_sum_of_{bins}")
        # `earlier` has the last few sums before this word, and then its own.
        back = bins // _GRID
        kept = [Signal(len(sums[0]), name=f"sum_of_{bins}_back_{back - n}") for n in range(back)]
        earlier = kept + sums
        with m.If(valid):
            for register, later in zip(kept, earlier[-back:], strict=True):
                m.d.sync += register.eq(Mux(frame_ends, 0, later))
        name = f"sum_of_{2 * bins}"
        doubled = [delay(m, x + earlier[n], name=f"{name}_{n}") for n, x in enumerate(sums)]
        return doubled, delay_flag(m, valid, name=f"{name}_valid")
