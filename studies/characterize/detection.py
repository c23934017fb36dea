"""Figures for one signal in a frame: sensitivity, edges, fixed point, windows and Lemma 3."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import special

from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.golden.model import Model
from dyadscan.golden.paper.exhaustive import exhaustive_search
from dyadscan.golden.paper.theory import miss_bound
from dyadscan.golden.plain.reference import FloatingPoint
from dyadscan.golden.thresholds import threshold_words
from dyadscan.studies.characterize import detectors, several
from dyadscan.studies.characterize.alarms import Open, digitized_noise
from dyadscan.studies.characterize.detectors import RMS
from dyadscan.studies.characterize.single import (
    Outcome,
    Signal,
    around,
    locate,
    model,
    observe,
    sensitivity,
)
from dyadscan.studies.characterize.study import Figures
from dyadscan.studies.statistics import Estimate, mean, proportion, required_snr

SNR, EXCESS = "SNR for 90% (dB)", "over exhaustive (dB)"
EDGE_POINTS = {"50%": 0, "90%": 2, "+10 dB": 4}
"""Where the edges are measured, and which of `against_exhaustive`'s SNRs that is."""


def edge_errors(name: str, core: Outcome, exhaustive: Outcome, index: int) -> Figures:
    """Both searches' IoU errors at one SNR, on the trials in which the core detects."""
    seen = core.detected[:, index]
    return {
        f"IoU error, {name}": mean(core.error[seen, index], 0, 1),
        f"exhaustive's, {name}": mean(exhaustive.error[seen, index], 0, 1),
    }


def against_exhaustive(
    open_: Open, config: Config, width: int, rng: Generator, trials: int
) -> Figures:
    signal = Signal(width)
    half, most = (locate(config, signal, model(config), rate, rng) for rate in (0.5, 0.9))
    levels = np.r_[half, around(most, signal), most + 10]
    with open_(config, digitized_noise(config, RMS)) as backend:
        both = {
            "core": detectors.core(backend),
            "best": detectors.baseline(config, exhaustive_search),
        }
        core, best = observe(config, signal, list(levels), both, rng, trials).values()
    curve = levels[1:4], core.detected[:, 1:4], 0.9
    figures = {SNR: required_snr(*curve), EXCESS: required_snr(*curve, best.detected[:, 1:4])}
    edges = [edge_errors(name, core, best, index) for name, index in EDGE_POINTS.items()]
    return figures | {column: value for each in edges for column, value in each.items()}


def fixed_point_cost(
    open_: Open, config: Config, width: int, rng: Generator, trials: int
) -> Figures:
    """What the core needs over the floating-point reference, on the same integer samples."""
    signal, figures = Signal(width), {}
    levels = around(locate(config, signal, model(config), 0.9, rng), signal)
    for rms in (3, RMS):
        settings = digitized_noise(config, rms)
        exact = FloatingPoint(config, replace(settings, floor=np.full(config.fft, rms**2 + 1 / 6)))
        with open_(config, settings) as backend:
            both = {"core": detectors.core(backend, rms), "exact": detectors.core(exact, rms)}
            core, ideal = observe(config, signal, list(levels), both, rng, trials).values()
        cost = required_snr(levels, core.detected, 0.9, ideal.detected)
        figures[f"cost at {rms:g} LSB (dB)"] = cost
    return figures


def window_cost(config: Config, rng: Generator, trials: int) -> Figures:
    figures: dict[str, Estimate | None] = {
        f"width {width} (dB)": sensitivity(config, Signal(width), model(config), rng, trials)
        for width in (4, 16, 256)
    }
    backend = Model(config, digitized_noise(config, RMS))
    for snr_db in (30, 50, 70):
        widths = several.tone_widths(backend, snr_db, rng, trials // 4)
        figures[f"bins for a {snr_db} dB tone"] = mean(widths, 0, config.fft)
    return figures


def detection_rate(
    open_: Open, config: Config, width: int, snr_db: float, rng: Generator, trials: int
) -> Figures:
    with open_(config, digitized_noise(config, RMS)) as backend:
        detect = {"": detectors.core(backend)}
        seen = observe(config, Signal(width), [snr_db], detect, rng, trials)[""]
    found = seen.detected[:, 0]
    return {"detected": proportion(found), "IoU error": mean(seen.error[found, 0], 0, 1)}


def lemma_3(open_: Open, config: Config, width: int, rng: Generator, trials: int) -> Figures:
    """Misses of a signal that fills one tree node, at the SNRs where the bound is 0.5 and 0.1."""
    index = [shape.width for shape in config.schedule.shapes].index(width)
    level = threshold_words(config, config.pfa)[index] / (width << BIN_FRACTION)
    snr = level * width / special.gammaincinv(width, [0.5, 0.1]) - 1
    with open_(config, digitized_noise(config, RMS)) as backend:
        signal, detect = Signal(width, grid=width), {"": detectors.core(backend)}
        seen = observe(config, signal, list(10 * np.log10(snr)), detect, rng, trials)[""]
    pairs = zip(miss_bound(level, width, snr), seen.detected.T, strict=True)
    return {f"misses, bound {bound:.1f}": proportion(~detected) for bound, detected in pairs}
