"""What the radio profile promises of signals, on the model, with few of the studies' trials."""

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.radio import Kind
from dyadscan.studies.radio import alarms, crowds, single
from dyadscan.studies.radio.crowds import TONE
from dyadscan.studies.radio.scene import READY, Scene, of_kind

SMALL, DEFAULT = Config.radio(fft=256), Config.radio()
UART_WORDS_A_SECOND = 17_000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("fft", [256, 1024, 4096])
def test_a_70_db_tone_takes_at_most_12_bins(fft, rng):
    bins = single.strong_tone(Config.radio(fft=fft), rng, 1)
    assert 1 <= bins["fewest bins"] <= bins["most bins"] <= 12


@pytest.mark.parametrize("width", [1, 16, 256])
def test_sensitivity_is_that_of_the_plain_profile(width, rng):
    assert single.sensitivity(SMALL, alarms.known, width, rng, 500)["over plain (dB)"].value < 0.3


def test_a_pulse_is_caught_at_any_moment(rng):
    settings, moments = alarms.learned(0, DEFAULT, rng), np.r_[np.arange(128) / 128, [0.75] * 32]
    assert single.pulses_caught(DEFAULT, settings, 0, 215, moments, rng).all()
    assert not single.pulses_caught(DEFAULT, settings, 0, 16, moments, rng).all()


def test_a_weak_burst_is_found(rng):
    assert single.weak_burst(DEFAULT, (-1,), rng, 40)["-1 dB"].low > 0.85


@pytest.mark.parametrize(("width", "snr_db"), [(16, 10), (100, 40)])
def test_band_centre_power_and_snr_are_right(width, snr_db, rng):
    errors = single.accuracy(DEFAULT, width, snr_db, rng, 6)
    assert errors["width (bins), rms"] < 3 and errors["centre (bins), rms"] < 1.5
    assert errors["power (dB), rms"] < 0.8 and errors["SNR (dB), rms"] < 0.8


@pytest.mark.parametrize(("width", "span_db"), [(12, (10, 60)), (12, (60, 60)), (TONE, (18, 60))])
def test_sixteen_signals_each_have_their_own_words(width, span_db, rng):
    figures = crowds.sixteen(DEFAULT, width, span_db, rng, 3)
    assert figures["own track"].value == 1 and figures["own record, by frame"].value > 0.95
    assert abs(figures["SNR error (dB)"].value) < 1


@pytest.mark.parametrize("width", [4, 20])
def test_signals_with_five_bins_between_them_are_two(width, rng):
    assert crowds.neighbours(SMALL, width, width + 5, 20, rng, 20)["two events"].value == 1


def test_sixteen_carriers_fit_through_the_uart(rng):
    assert 0 < crowds.words_a_second(DEFAULT, TONE, 30, rng, 2)["most"] < UART_WORDS_A_SECOND


def test_a_full_table_is_flagged_and_counted(rng):
    """Sixteen tones hop, so that their old tracks are still open when they need new ones."""
    scene, model = Scene(DEFAULT, rng, READY + 40), Model(DEFAULT)
    for low in np.arange(16) * 60 + 20:
        scene.tone(low, 25, READY, READY + 19)
        scene.tone(low + 30, 25, READY + 20, READY + 40)
    words = of_kind(scene.words(model), Kind.SIGNAL)
    flagged = words[words["more"]]
    assert model.untracked == len(flagged) == 2 * 16 - DEFAULT.plan.frame_path.tracks
    assert set(flagged["frame_start"]) == {READY + 20}
