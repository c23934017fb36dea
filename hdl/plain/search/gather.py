"""Joins the answers of blocks that lie far apart, of which one answers at a time."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Module

from dyadscan.hdl.pipeline import delay


def gather(m: Module, words: Sequence[Any], *, name: str, reset: bool = False) -> Any:
    """The one of `words` that is not zero, a clock later. The result should go to a register.

    A LUT has four inputs, so they are joined in fours.
    """
    fours = [
        delay(m, reduce(or_, words[n : n + 4]), reset=reset, name=f"{name}_from_{n}")
        for n in range(0, len(words), 4)
    ]
    return reduce(or_, fours)
