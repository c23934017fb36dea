"""Sensitivity, edges, several signals and Lemma 3. The RTL equals the model, which takes the
long runs."""

import numpy as np
import pytest
from scipy import stats

from dyadscan.golden.model import Model
from dyadscan.sim.harness import Rtl
from dyadscan.studies.characterize import crowds, detection, several, spans
from dyadscan.studies.characterize.plan import DEFAULT, PAPER, SPAN_16, TILED
from dyadscan.studies.characterize.single import Signal, model, observe


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("open_", "width"),
    [(Model, 3), (Rtl, 18), (Model, 72), (Model, 576)],
)
def test_sensitivity_and_edges_match_the_exhaustive_search(open_, width, rng):
    figures = detection.against_exhaustive(open_, DEFAULT, width, rng, 600)
    assert figures[detection.EXCESS].high < 0.1
    for point in detection.EDGE_POINTS:
        best = figures[f"exhaustive's, {point}"].value
        assert figures[f"IoU error, {point}"].value <= 1.1 * best + 0.005


@pytest.mark.slow
def test_fixed_point_costs_next_to_nothing(rng):
    costs = detection.fixed_point_cost(Model, DEFAULT, 64, rng, 400)
    assert costs["cost at 100 LSB (dB)"].high < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 16, 256])
def test_misses_stay_under_lemma_3(width, rng):
    misses = detection.lemma_3(Rtl, DEFAULT, width, rng, 300).values()
    for bound, rate in zip((0.5, 0.1), misses, strict=True):
        assert rate.value <= stats.binom.ppf(0.999, rate.trials, bound) / rate.trials


def test_the_papers_method_needs_7_4_db_for_16_bins(rng):
    rate = detection.detection_rate(Model, PAPER, 16, 7.4, rng, 2000)["detected"]
    assert 0.87 < rate.value < 0.93


@pytest.mark.slow
@pytest.mark.parametrize("kind", several.THREE)
def test_three_signals_come_out_as_three(kind, rng):
    # The corner is close to the limit, and takes more trials to tell from it.
    open_, trials = (Model, 10000) if kind.startswith("12 bins") else (Rtl, 150)
    assert crowds.three_signals(open_, DEFAULT, kind, rng, trials)["exactly three"].low > 0.95


@pytest.mark.parametrize(("width", "snr_db"), [(16, 6), (100, 35), (300, 0), (1024, 20)])
def test_one_signal_is_not_split(width, snr_db, rng):
    assert crowds.splits(Model, DEFAULT, width, snr_db, rng, 1500)["split"].high < 0.01


@pytest.mark.parametrize("signals", [4, 6])
def test_overflow_keeps_the_strongest_and_says_so(signals, rng):
    strongest, flagged = crowds.overflow(Rtl, DEFAULT, signals, rng, 300).values()
    assert strongest.value > 0.95
    assert flagged.value == (signals > DEFAULT.max_signals)


@pytest.mark.parametrize(("side", "dyadic_db"), [(4, 9.7), (16, 0.8), (32, -2.5)])
def test_squares_need_a_decibel_less_than_dyadic_squares(side, dyadic_db, rng):
    [seen] = observe(
        TILED, Signal(side, side), [dyadic_db - 1], {"": model(TILED)}, rng, 100
    ).values()
    assert seen.detected.mean() >= 0.95
    assert seen.error[seen.detected].mean() < 0.12


def test_a_signal_cut_by_a_tile_boundary_is_found(rng):
    [seen] = observe(
        SPAN_16, Signal(16, 16, before=8), [0.5], {"": model(SPAN_16)}, rng, 150
    ).values()
    assert seen.detected.mean() > 0.9


def test_tracking_does_not_absorb_a_weak_long_signal(rng):
    assert spans.long_signal(SPAN_16, -1, rng, 256)["up to frame 4096"].value > 0.9
