"""The step from logarithms back to whitened powers."""

from typing import Any

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden import tables
from dyadscan.golden.config import BIN_FRACTION, LOG_FRACTION
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.pipeline import delay, delay_flag, flow, gate, lookup, submodule


class Linear(wiring.Component):
    """2^(log - offset), rounded to nearest.

    i
        Whitened logarithms, with their frame's `offset` on every word.
    o
        Whitened bins of `bits` bits. A value that does not fit becomes all ones.
    """

    latency = 6

    def __init__(self, *, bits: int, lanes: int) -> None:
        if bits > 31:
            raise ValueError(f"the shifter makes bins of up to 31 bits, not {bits}")
        self._bits, self._lanes = bits, lanes
        super().__init__(
            {
                "i": In(flow(layouts.whitened_logs(lanes))),
                "o": Out(flow(layouts.flagged_bins(bits, lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for n in range(self._lanes):
            lane = submodule(m, f"lane_{n}")
            log = delay(lane, self.i.payload.log[n] - self.i.payload.offset)
            m.d.comb += self.o.payload.bins[n].eq(self._exp2(lane, log))
        clipped = delay(m, self.i.payload.clipped, self.latency)
        valid = delay_flag(m, self.i.valid, self.latency)
        m.d.comb += [self.o.payload.clipped.eq(clipped), self.o.valid.eq(valid)]
        return m

    def _exp2(self, m: Module, log: Any) -> Any:
        """A table gives 2 to the logarithm's fraction, and its whole part shifts that up."""
        fraction, octaves = log[:LOG_FRACTION], log[LOG_FRACTION:].as_signed()
        mantissa = lookup(m, tables.exp2_fraction(), tables.EXP_FRACTION + 1, fraction)
        # One place more than the bin needs, so that bit 0 of the result is the half that rounds.
        shift = delay(m, octaves + (BIN_FRACTION + 1), 2)

        # The shift takes two clocks: by its low bits, then by fours. A negative one gives zero.
        partly_shifted = gate(m, mantissa << shift[:2], ~shift[-1])
        shift_fours = delay(m, shift[2:5])
        shifted = partly_shifted << Cat(Const(0, 2), shift_fours)
        halves = delay(m, shifted[tables.EXP_FRACTION :][: self._bits + 1])

        too_large = delay(m, less(self._bits, shift), 2)
        rounded = Mux(too_large, -1, halves[1:] + halves[0])
        return delay(m, rounded[: self._bits], name="power")
