"""Bit-accurate model of the envelope: what a receiver's own noise can be in each subband."""

from typing import NamedTuple

import numpy as np

from dyadscan.golden.radio import Plan
from dyadscan.golden.tables import Ints


class Envelope(NamedTuple):
    """`expected` has a floor word for each subband. The others sum up the central subbands."""

    expected: Ints
    lowest: int
    mean: int


def subband_means(plan: Plan, values: Ints) -> Ints:
    return np.asarray(values.reshape(plan.subbands, -1).sum(axis=1) // (plan.fft // plan.subbands))


def envelope(plan: Plan, means: Ints) -> Envelope:
    """The centre is as quiet as its quietest subband. Outward, noise rises only by degrees."""
    central = means[list(plan.central)]
    lowest = int(central.min())
    inner = [plan.inner(subband) for subband in range(plan.subbands)]
    expected = np.array([lowest if n is None else means[n] for n in inner])
    return Envelope(expected, lowest, int(central.sum()) // len(central))
