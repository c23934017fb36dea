"""The best value so far, of one a clock: the paper's "if J' > Jmax"."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal

from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.pipeline import delay, delay_flag, hold, submodule


class Best(NamedTuple):
    """`taken`: the value of a clock ago is the new best. `found`: an earlier one was taken."""

    taken: Any
    found: Any


def keep_best(outer: Module, value: Any, offered: Any, *, forget: Any) -> Best:
    """Follow the largest `value` that was `offered` since `forget`, and the earliest on a tie.

    A wide comparison and the loading of wide registers do not fit in one clock. So the best is
    stored a clock late, and each value is compared both with it and with the value before, which
    may be on its way there. The next clock knows which of the two comparisons counts.
    """
    m = submodule(outer, "best")
    taken = Signal()
    found = Signal()
    last_value = delay(m, value)
    best_value = hold(m, last_value, taken)
    beat_last = delay(m, less(last_value, value))
    beat_best = delay(m, less(best_value, value))
    last_was_taken = delay(m, taken)
    was_offered = delay_flag(m, offered)
    m.d.comb += taken.eq(was_offered & Mux(last_was_taken, beat_last, ~found | beat_best))
    m.d.sync += found.eq(~forget & (found | taken))
    return Best(taken, found)
