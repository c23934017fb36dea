"""What the radio profile promises of its floor, on the model, from power-on."""

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.studies.radio import floors

SMALL, DEFAULT = Config.radio(fft=256), Config.radio()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("snr_db", [10, 30])
@pytest.mark.parametrize("layout", ["the lower half", "four stations", "eight stations"])
def test_it_is_learned_under_stations_that_fill_half_the_band(layout, snr_db, rng):
    figures = floors.stations(DEFAULT, layout, snr_db, rng, 2)
    assert figures["stations reported"].value > 0.9 and figures["free bins reported"].value < 0.1
    assert figures["floor's rise under them (dB)"].value < (2 if snr_db == 30 else 5)


@pytest.mark.parametrize("name", [name for name in floors.GAINS if name != "sine of 30 frames"])
def test_it_follows_gain_and_survives_zeros(name, rng):
    figures = floors.gain(SMALL, name, rng, 3)
    assert figures["burst found"].value == 1 and abs(figures["SNR error (dB)"].value) < 1
    assert figures["longer ones"] < 1
    # A frame that a step or a run of zeros cuts in two is not Gaussian noise.
    assert figures["false words of one frame"] < (12 if "50" in name else 1)


def test_a_short_or_large_rise_of_the_whole_band_is_a_burst(rng):
    def reported(snr_db):
        return [
            each.value for each in floors.full_band(SMALL, snr_db, (1, 20, 100), rng, 8).values()
        ]

    assert reported(10) == [1, 1, 0]
    assert reported(30) == [1, 1, 1]


def test_stations_neither_move_it_for_ever_nor_leave_ghosts(rng):
    figures = floors.long_run(SMALL, "four stations", rng, 5)
    assert abs(figures["drift of the shape (dB)"]) < 3
    assert figures["in the fourth 4096"] == 0
