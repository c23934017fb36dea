"""The paper's own experiment: its detector in the core, beside the exhaustive search.

Each frame is white noise of known power with at most one signal, as the paper assumes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dyadscan.golden import model
from dyadscan.golden.config import Config
from dyadscan.golden.paper.boxes import iou
from dyadscan.golden.paper.exhaustive import exhaustive_search
from dyadscan.golden.records import Records
from dyadscan.studies.scenes import cover, noise_powers

CONFIG = Config(method="paper")
FRAMES = 100
"""Frames for each signal."""
SIGNALS = ((0, 0), (16, 6), (16, 10), (100, 0), (100, 4), (256, 0))
"""Each one's width in bins and SNR in dB: noise alone, then near the limit and clear of it."""


@dataclass(frozen=True)
class Outcome:
    """How many frames a detector reported, and their mean overlap with the true interval."""

    detected: int
    mean_iou: float | None

    @classmethod
    def of(cls, overlaps: np.ndarray) -> "Outcome":
        return cls(len(overlaps), float(overlaps.mean()) if len(overlaps) else None)


@dataclass(frozen=True)
class Trial:
    """Both detectors on the same frames. `agrees` is whether the core gave the model's records."""

    width: int
    snr_db: float
    core: Outcome
    exhaustive: Outcome
    agrees: bool


def run_trials(detect_powers: Callable[[Config, np.ndarray], Records]) -> list[Trial]:
    """A trial for each of `SIGNALS`, with `detect_powers` of the RTL or the model as the core."""
    random = np.random.default_rng(0)
    trials = []
    for width, snr_db in SIGNALS:
        start = random.integers(CONFIG.fft - width, size=FRAMES)
        stop = start + width
        powers = noise_powers(random, FRAMES, (CONFIG.fft,))
        powers[cover((CONFIG.fft,), start[:, None], stop[:, None])] *= 1 + 10 ** (snr_db / 10)

        records = detect_powers(CONFIG, powers)
        frames = records["frame_start"]
        core = iou(records["bin_start"], records["bin_stop"], start[frames], stop[frames])
        best = exhaustive_search(powers, pfa=CONFIG.pfa)
        exhaustive = iou(best.start, best.stop, start, stop)[best.detected]
        agrees = records.tobytes() == model.detect_powers(CONFIG, powers).tobytes()
        trials.append(Trial(width, snr_db, Outcome.of(core), Outcome.of(exhaustive), agrees))
    return trials


def core_tests() -> int:
    """How many sums of a frame the tree compares with a threshold."""
    return sum(map(CONFIG.schedule.positions, CONFIG.schedule.shapes))


def all_intervals() -> int:
    """How many intervals of a frame the exhaustive search chooses among."""
    return CONFIG.fft * (CONFIG.fft + 1) // 2
