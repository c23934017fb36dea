# amaranth: UnusedElaboratable=no
"""The streaming FFT: radix 2², decimation in frequency, single-path delay feedback.

A radix-2² stage splits each block of the frame into four, with one multiplication:

    butterfly ─► quarter turn ─► butterfly ─► rotate
"""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.hdl.common.butterfly import Butterfly
from dyadscan.hdl.common.rotate import QuarterTurn, Rotate
from dyadscan.hdl.common.step import LEAD
from dyadscan.hdl.layouts import complex_lanes
from dyadscan.hdl.pipeline import delay, delay_flag, flow, hold, last_of


class Fft(wiring.Component):
    """Transforms frames of `size` values of `bits` bits, `lanes` values a clock.

    Lane l carries the positions l modulo `lanes`. Early stages pair words within a lane and the
    last ones across lanes, so the arithmetic is the same for any number of lanes. `latency` runs
    from a frame's last sample to its last bin.

    i
        Frames, with any gaps.
    o
        Their bins in bit-reversed order, `out_bits` wide, which no input can overflow. Some have
        their sign changed: see `golden.common.fft.as_dft`. All are `clipped` if any sample was.
    """

    def __init__(self, *, size: int, bits: int, lanes: int) -> None:
        if size < max(2, lanes) or size & (size - 1):
            raise ValueError(f"the size must be a power of two that fills the lanes, not {size}")
        self._frame_clocks = size // lanes
        self._steps: dict[str, Any] = {}
        block, width = size, bits
        while block >= 2:
            self._steps[f"butterfly_{block}"] = Butterfly(size=block, bits=width, lanes=lanes)
            width += 1
            # Where log2 of the size is odd, one butterfly is left over at the end.
            if block >= 4:
                half = block // 2
                self._steps[f"turn_{block}"] = QuarterTurn(size=block, bits=width, lanes=lanes)
                self._steps[f"butterfly_{half}"] = Butterfly(size=half, bits=width, lanes=lanes)
                width += 1
            # The twiddle factors of a block of 4 are all 1.
            if block > 4:
                rotate = Rotate(size=block, bits=width, lanes=lanes, first=block == size)
                self._steps[f"rotate_{block}"] = rotate
                width = rotate.out_bits
            block //= 4
        self.out_bits = width
        self.latency = LEAD + sum(step.latency for step in self._steps.values())
        super().__init__(
            {
                "i": In(flow(complex_lanes(bits, lanes))),
                "o": Out(flow(complex_lanes(self.out_bits, lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        samples = delay(m, Cat(Cat(x.re, x.im) for x in self.i.payload), LEAD)
        word, coming = samples, self.i.valid
        for name, step in self._steps.items():
            m.submodules[name] = step
            m.d.comb += [step.i.word.eq(word), step.i.coming.eq(coming)]
            word, coming = step.o.word, step.o.coming

        clipped = self._frame_clipped(m)
        for out, x in zip(self.o.payload, word, strict=True):
            m.d.comb += [out.re.eq(x.re), out.im.eq(x.im), out.clipped.eq(clipped)]
        valid = delay_flag(m, coming, LEAD)
        m.d.comb += self.o.valid.eq(valid)
        return m

    def _frame_clipped(self, m: Module) -> Any:
        """The flag of the frame that is leaving. It goes round the steps, to keep them narrow."""
        word_clipped = delay(m, Cat(x.clipped for x in self.i.payload).any())
        word_valid = delay_flag(m, self.i.valid)
        last_word = last_of(m, word_valid, self._frame_clocks)
        clipped_so_far = Signal()
        with m.If(word_valid):
            m.d.sync += clipped_so_far.eq(~last_word & (clipped_so_far | word_clipped))
        frame_clipped = hold(m, clipped_so_far | word_clipped, last_word)
        # Every bin needs the last sample, so the bins follow it at a fixed time and without a gap.
        first_bin = self.latency - (self._frame_clocks - 1)
        return delay(m, frame_clipped, first_bin - 2, name="clipped")
