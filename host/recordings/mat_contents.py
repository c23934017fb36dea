"""What the readers of each MAT-file version report: the numbers in it, under MATLAB's own names."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dyadscan.recordings.arrays import Parts

MAX_VARIABLES = 1 << 16
"""At the top of a file, and again within its structs and cell arrays."""
MAX_DEPTH = 8
DAMAGED = "the MAT-file is damaged or cut short"


class Array(NamedTuple):
    """A complex array. `open` gives a reader of one run along an axis: (axis, index of the run)."""

    shape: tuple[int, ...]
    dtype: np.dtype
    open: Callable[[int, int], Parts]

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass
class Contents:
    """Names are MATLAB expressions, such as `capture.iq` or `runs{2}`. `real` gives shapes."""

    complex: dict[str, Array] = field(default_factory=dict)
    real: dict[str, tuple[int, ...]] = field(default_factory=dict)
    scalars: dict[str, float] = field(default_factory=dict)
    is_partial: bool = False
    """Whether structs or cell arrays held more than the limits allow."""
