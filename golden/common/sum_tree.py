"""Bit-accurate model of the dyadic sum tree: Algorithm 1 of the paper.

The gateware adds nodes in pairs. Differences of prefix sums give the same integers, and suit NumPy.
"""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.schedule import Shape
from dyadscan.golden.tables import Ints


def hits(sums: Ints, shape: Shape, threshold: int) -> NDArray[np.bool_]:
    """Which boxes of `shape` reach `threshold`, as (tiles, places in time, places in frequency).

    `sums` are the tiles' prefix sums. The places are `shape.hop` frames and one node apart.
    """
    at_nodes = sums[..., :: 1 << shape.level]
    rows = at_nodes[:, shape.height :: shape.hop] - at_nodes[:, : -shape.height : shape.hop]
    runs = rows[..., shape.run :] - rows[..., : -shape.run]
    return runs >= threshold
