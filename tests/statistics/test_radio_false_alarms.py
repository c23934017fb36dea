"""The radio profile's false-alarm rate: counted through the RTL, and sampled on the model."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.radio import Kind
from dyadscan.golden.settings import Settings, encode
from dyadscan.sim.harness import Rtl
from dyadscan.studies.characterize.alarms import RMS
from dyadscan.studies.radio import alarms
from dyadscan.studies.radio.scene import Scene, of_kind

SMALL = Config.radio(fft=256)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_holds(rate):
    """The whole 95% interval lies between a quarter of the target and the target."""
    assert rate.low > 0.25 and rate.high < 1, rate


@pytest.mark.slow
def test_counted_through_the_rtl(rng):
    seen = alarms.alarms(Rtl, SMALL, Settings(pfa=1e-2), RMS, rng, 15_000)
    assert_holds(alarms.over_target(seen, 1e-2))


@pytest.mark.parametrize(("iq_bits", "rms"), [(16, RMS), (8, 2)])
def test_counted_from_power_on(iq_bits, rms, rng):
    config = Config.radio(fft=256, pfa=1e-2, iq_bits=iq_bits)
    assert_holds(alarms.counted(config, None, rms, 15_000, rng, 1)["rate / target"])


@pytest.mark.parametrize("floor", [alarms.known, partial(alarms.learned, 0)], ids=["known", "own"])
def test_sampled_at_one_in_a_million(floor, rng):
    assert 0.25 < alarms.sampled(SMALL, floor, [1e-6], 600, rng, 4)["1e-6"].value < 1


@pytest.mark.slow
def test_sampling_agrees_with_counting_on_both_paths(rng):
    config = replace(SMALL, pfa=0.05)
    settings, frames = alarms.learned(1000, config, rng), 100_000
    words = Model(config, replace(settings, raw=True)).process(Scene(config, rng, frames).iq(RMS))
    kinds = Kind.SIGNAL, Kind.WEAK
    counted = [len(set(of_kind(words, kind)["frame_start"])) / frames for kind in kinds]
    sampled = alarms.path_rates(config, settings, rng, 12_000)
    assert sampled[0] == pytest.approx(counted[0], rel=0.2)
    assert sampled[1] == pytest.approx(counted[1], rel=0.5)


def test_a_floor_that_is_held_still_has_the_power_on_thresholds(rng):
    held, power_on = alarms.learned(0, SMALL, rng), Settings()
    assert np.array_equal(encode(SMALL, held).thresholds, encode(SMALL, power_on).thresholds)
