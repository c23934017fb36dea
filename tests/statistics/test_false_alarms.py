"""The false-alarm rate: counted and sampled through the RTL, and sampled widely on the model."""

import numpy as np
import pytest
from scipy import stats

from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.overlap import AIM
from dyadscan.golden.thresholds import Reference
from dyadscan.sim.harness import Rtl
from dyadscan.studies.characterize import alarms
from dyadscan.studies.characterize.alarms import RMS, digitized_noise
from dyadscan.studies.characterize.sampling import Mixture
from dyadscan.studies.statistics import mean, proportion


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_holds(values, pfa, least=0.25):
    """The whole 95% interval lies between a quarter of the target and the target."""
    rate = mean(values / pfa)
    assert least < rate.low and rate.high < 1, rate


def rtl_alarms(config, frames, rng):
    with Rtl(config, digitized_noise(config, RMS)) as rtl:
        return alarms.counted(rtl, RMS, rng, frames) > 0


@pytest.mark.slow
@pytest.mark.parametrize(("pfa", "frames"), [(1e-2, 6000), (1e-3, 14000)])
def test_rtl_alarms_lie_within_binomial_bounds(pfa, frames, rng):
    low, high = stats.binom.interval(0.999, frames, AIM * pfa)
    assert 0 < low <= rtl_alarms(Config(pfa=pfa), frames, rng).sum() <= high


@pytest.mark.slow
@pytest.mark.parametrize(("fft", "pfa"), [(64, 1e-3), (1024, 1e-2)])
def test_rtl_rate_is_between_a_quarter_and_the_target(fft, pfa, rng):
    """The rate is per frame, so the lower one is counted on short frames, in fewer clocks."""
    rate = proportion(rtl_alarms(Config(fft=fft, pfa=pfa), round(150 / pfa), rng))
    assert pfa / 4 < rate.low and rate.high < pfa


@pytest.mark.slow
def test_rtl_rate_at_one_in_a_million(rng):
    assert_holds(alarms.sampled(Rtl, Config(), RMS, rng, 2500), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"window": "rect"}, {"window": "blackman"}, {"window": "hann", "span": 4}], ids=str
)
def test_sampling_agrees_with_counting(options, rng):
    config = Config(fft=64, pfa=1e-2, **options)
    backend = Model(config, digitized_noise(config, RMS))
    counted = alarms.counted(backend, RMS, rng, 150_000 // config.span) / config.span
    sampled = alarms.sampled(Model, config, RMS, rng, 4000)
    assert stats.ttest_ind(counted, sampled, equal_var=False).pvalue > 1e-3


@pytest.mark.parametrize(
    ("options", "rms", "tiles"),
    [
        ({"fft": 64, "pfa": 1e-9}, RMS, 2000),
        ({"fft": 4096, "pfa": 1e-2}, RMS, 500),
        ({"fft": 256, "window": "hamming", "pfa": 1e-9}, RMS, 2000),
        ({"fft": 256, "window": "blackman-harris"}, RMS, 2000),
        ({"fft": 256, "window": "tukey", "pfa": 1e-4}, 11000, 2000),
        ({"fft": 256, "window": "hann", "pfa": 1e-4}, 3, 3000),
        ({"fft": 128, "span": 16}, RMS, 1500),
        ({"fft": 128, "span": 128, "pfa": 1e-6 / 128}, RMS, 700),
    ],
    ids=str,
)
def test_known_floor(options, rms, tiles, rng):
    config = Config(**options)
    assert_holds(alarms.sampled(Model, config, rms, rng, tiles), config.pfa)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "reference", "least"),
    [
        ({}, Reference(128), 0.25),
        ({}, Reference(2, 128), 0.25),
        ({"window": "hann"}, Reference(16, 32), 0.25),
        ({"span": 16}, Reference(256), 0.25),
        ({}, Reference(16), 0),
    ],
    ids=str,
)
def test_estimated_floor(options, reference, least, rng):
    config = Config(fft=128, **options)
    assert_holds(alarms.with_reference(config, reference, rng, 2500), config.pfa, least)


def test_thresholds_for_a_known_floor_fail_on_an_estimated_one(rng):
    config, reference = Config(fft=128), Reference(32)
    mixture = Mixture(config, config.pfa, reference)
    naive = Model(config, digitized_noise(config, RMS))
    assert mean(alarms.whitened(mixture, naive, rng, 2000)).low > 10 * config.pfa


@pytest.mark.slow
@pytest.mark.parametrize("age", [0, 4096])
def test_self_learned_floor(age, rng):
    config = Config(fft=256)
    assert_holds(alarms.self_learned(config, 1024, age, 150, rng, 24), config.pfa)
