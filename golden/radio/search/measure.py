"""Bit-accurate model of the measurements: each band's energy, occupied bandwidth and centre."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden import radio
from dyadscan.golden.config import BIN_FRACTION
from dyadscan.golden.radio import QUAD, QUAD_NOISE
from dyadscan.golden.radio.search.bands import bands, hit_starts
from dyadscan.golden.radio.search.valleys import cuts, dips, heights
from dyadscan.golden.tables import Ints

RECORD = np.dtype(
    [(name, np.int64) for name in ("frame", "low", "high", "centre", "energy", "noise", "more")]
)
"""A signal in one row. `energy` is the sum of its whitened bins less that of noise."""

Measured = NDArray[np.void]


def occupied(bins: Ints, energy: int) -> tuple[int, int, int]:
    """How many of a band's bins pass before 0.5%, 50% and 99.5% of its energy have."""
    so_far = np.cumsum(bins - (1 << BIN_FRACTION))
    tail = (energy >> 8) + (energy >> 10)  # 0.49%, with no multiplier
    low, centre, high = (int((so_far < at).sum()) for at in (tail, energy >> 1, energy - tail))
    return low, centre, high


def frame_records(
    plan: radio.Plan, bins: NDArray[np.integer], noise: NDArray[np.integer], thresholds: Ints
) -> tuple[Measured, NDArray[np.integer]]:
    """The records of frames (frames, N), and the quads that go on to the running sums."""
    wide, path, records = bins.astype(np.int64), plan.frame_path, []
    starts, all_cuts = hit_starts(path, plan.quads, wide, thresholds), cuts(wide)
    clipped = np.minimum(wide, (1 << radio.LONG_BIN_BITS) - 1)
    rest = clipped.reshape(len(bins), -1, QUAD).sum(axis=2)
    for frame, (row, row_heights) in enumerate(zip(wide, heights(wide), strict=True)):
        row_dips = dips(row_heights, all_cuts[frame]) if plan.parts_at_dips else None
        for start, stop, more in bands(path, starts[frame], all_cuts[frame], row_dips):
            inside, noise_sum = row[QUAD * start : QUAD * stop], QUAD_NOISE * (stop - start)
            energy = int(inside.sum()) - noise_sum
            if energy <= 0:
                continue
            low, centre, high = (QUAD * start + n for n in occupied(inside, energy))
            under = noise[frame, (start + stop) // 2]
            records.append((frame, low, high + 1, centre, energy, under, more))
            if energy >= noise_sum << radio.MASK_SHIFT:
                rest[frame, max(start - 1, 0) : stop + 1] = QUAD_NOISE
    return np.array(records, RECORD), rest


def long_records(
    plan: radio.Plan,
    means: NDArray[np.integer],
    middle: NDArray[np.integer],
    noise: NDArray[np.integer],
    thresholds: Ints,
) -> Measured:
    """The records of running sums; `frame` is their row. A weak band's edges are its hits'."""
    path, records = plan.long_path, []
    starts = hit_starts(path, plan.quads, means.astype(np.int64), thresholds)
    for row in range(len(means)):
        for start, stop, more in bands(path, starts[row], np.zeros(plan.quads, bool)):
            noise_sum = path.row_frames * QUAD_NOISE * (stop - start)
            energy = int(middle[row, start:stop].sum()) - noise_sum
            if energy > noise_sum >> radio.LONG_GATE_SHIFT:
                low, high, under = QUAD * start, QUAD * stop, noise[row, (start + stop) // 2]
                records.append((row, low, high, (low + high) // 2, energy, under, more))
    return np.array(records, RECORD)
