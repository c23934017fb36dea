"""The floor that the core learns and tracks."""

import numpy as np
import pytest

from dyadscan.golden import tables
from dyadscan.golden.config import Config
from dyadscan.golden.converter import digitize
from dyadscan.golden.model import Model
from dyadscan.golden.settings import LEARNED_WORTH, TRACKED_WORTH, Settings, encode
from dyadscan.golden.thresholds import Reference
from dyadscan.studies import scenes

CONFIG, RMS = Config(fft=256), 100


@pytest.fixture
def feed():
    rng = np.random.default_rng(0)

    def feed(model, frames, snr=0, rms=RMS):
        samples = scenes.with_signals(
            model.config, scenes.white(rng, frames, model.config.fft), snr
        )
        return model.process(digitize(model.config, samples, rms))

    return feed


def error_db(model):
    """The floor over that of the test's white noise."""
    words = model.floor + model.level
    return 10 * np.log10(np.exp2(words / tables.OCTAVE) / tables.power_gain(model.config) / RMS**2)


def band(snr):
    return np.where((np.arange(256) >= 100) & (np.arange(256) < 140), snr, 0)


@pytest.mark.parametrize("kernels", [True, False])
def test_learns_a_sloped_floor_and_reports_nothing_meanwhile(feed, kernels):
    model, slope = Model(CONFIG, kernels=kernels), np.linspace(0, 20, 256)
    assert len(feed(model, 256, 10 ** (slope / 10) - 1)) == 0
    assert np.abs(error_db(model) - slope).max() < 1.6
    [record] = feed(model, 1, 10 ** (slope / 10) * (1 + band(100)) - 1)
    assert abs(record["bin_start"] - 100) <= 1 and abs(record["bin_stop"] - 140) <= 1


@pytest.mark.parametrize(
    ("frames", "worth"), [(256, 256 * LEARNED_WORTH), (8192, 2048 * TRACKED_WORTH)]
)
def test_the_floor_is_as_good_as_the_thresholds_assume(feed, frames, worth):
    model = Model(Config(fft=1024))
    feed(model, frames)
    error = error_db(model) * np.log(10) / 10
    assert 0.7 < error.var() * worth < 1.15
    assert abs(error.mean()) < 0.002 + 3 * error.std() / 32


@pytest.mark.parametrize("snr", [3, 1000])
def test_a_signal_does_not_poison_the_floor(feed, snr):
    model = Model(CONFIG, Settings(learn_frames=1024))
    feed(model, 1024)
    first, *_, last = (len(feed(model, 500, band(snr))) for _ in range(4))
    assert last > 0.9 * first > 350
    assert error_db(model)[100:140].mean() < 0.6


def test_tracks_a_slow_drift(feed):
    model = Model(CONFIG)
    feed(model, 256)
    assert (
        sum(len(feed(model, 1000, rms=RMS * 10 ** (db / 20))) for db in np.arange(1, 11) / 10) == 0
    )
    assert 0.6 < error_db(model).mean() < 1


@pytest.mark.parametrize(("step_db", "frames"), [(10, 400), (-10, 100)])
def test_recovers_from_a_gain_step(feed, step_db, frames):
    model, rms = Model(CONFIG), RMS * 10 ** (step_db / 20)
    feed(model, 1000)
    feed(model, frames, rms=rms)
    assert error_db(model).mean() == pytest.approx(step_db, abs=0.3)
    assert len(feed(model, 500, rms=rms)) == 0
    assert len(feed(model, 100, band(5), rms=rms)) >= 99


def test_zeros_leave_the_floor_alone(feed):
    model = Model(CONFIG)
    feed(model, 500)
    before = error_db(model)
    assert len(feed(model, 2000, rms=0)) == 0
    assert np.array_equal(error_db(model), before)
    assert len(feed(model, 500)) == 0


def test_a_tracked_floor_gets_no_credit_for_a_better_start():
    def words(**options):
        return encode(CONFIG, Settings(floor=np.ones(256), **options)).thresholds

    good = Reference(4096, 64)
    assert np.all(words(reference=good) >= words())
    assert np.all(words(reference=good) > words(reference=good, track=False))
