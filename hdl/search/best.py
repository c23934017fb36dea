"""The best value so far, of one a clock: the paper's "if J' > Jmax"."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal

from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.pipeline import delay, hold, submodule


class Best(NamedTuple):
    """`taken`: the value of a clock ago is the new best. `found`: an earlier one was taken."""

    taken: Any
    found: Any


def keep_best(outer: Module, value: Any, offered: Any, *, forget: Any) -> Best:
    """Follow the largest `value` that was `offered` since `forget`, and the earliest on a tie.

    A wide comparison and the loading of wide registers do not fit in one clock. So the best is
    stored a clock late, and meanwhile the next value is compared with the one on its way there.
    """
    m = submodule(outer, "best")
    taken = Signal()
    found = Signal()
    last_value = delay(m, value)
    best_value = hold(m, last_value, taken)
    is_better = Mux(taken, less(last_value, value), ~found | less(best_value, value))
    m.d.sync += [taken.eq(offered & is_better), found.eq(~forget & (found | taken))]
    return Best(taken, found)
