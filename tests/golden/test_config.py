import numpy as np
import pytest

from dyadscan.golden import registers
from dyadscan.golden.config import Config, choose_config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fft": 1000}, "power of two from 64 to 8192"),
        ({"fft": 16384}, "power of two from 64 to 8192"),
        ({"fft": 1024.0}, "FFT size"),
        ({"lanes": 3}, "lanes"),
        ({"lanes": 16}, "lanes"),
        ({"lanes": 8, "fft": 64, "span": 16}, "at least 128 bins"),
        ({"lanes": 8, "profile": "radio"}, "need the plain profile"),
        ({"span": 256}, "span"),
        ({"iq_bits": 17}, "IQ width"),
        ({"max_signals": 0}, "number of signals"),
        ({"pfa": float("nan")}, "false-alarm rate"),
        ({"window": "kaiser"}, "unknown window"),
        ({"method": "paper", "span": 2}, "no search over time"),
        ({"fft": 8192, "span": 32}, "limit of 131072 cells"),
        ({"fft": 64, "lanes": 4}, "engines"),
    ],
)
def test_an_impossible_configuration_names_its_cause(options, cause):
    with pytest.raises(DyadscanError, match=cause):
        Config(**options)


def test_the_build_register_describes_the_configuration():
    config = Config(fft=256, span=32, lanes=2, window="tukey", max_signals=16, iq_bits=9)
    assert registers.config_of_build(registers.build_word(config)) == config


@pytest.mark.parametrize(
    ("samples", "cause"),
    [(np.zeros(8, int), "shape"), (np.zeros((8, 2)), "integers"), ([[0, 2048]], "-2048 to 2047")],
)
def test_samples_that_the_core_cannot_take_are_refused(samples, cause):
    with pytest.raises(DyadscanError, match=cause):
        Model(Config(iq_bits=12)).process(samples)


def test_a_last_part_of_a_tile_comes_out():
    powers = np.ones((5, 128))
    powers[4, 10:20] = 50
    (record,) = Model(Config(fft=128, span=4)).all_powers(powers)
    assert record[["frame_start", "frame_stop", "bin_start", "bin_stop"]].tolist() == (4, 5, 10, 20)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, Config.radio()),
        ({"fft": 256, "lanes": 4}, Config.radio(fft=256, lanes=4, max_signals=4)),
        ({"method": "scan", "max_signals": 4}, Config.radio(max_signals=4)),
        ({"profile": "plain"}, Config()),
        ({"window": "rect"}, Config()),
        ({"span": 1}, Config()),
        ({"method": "paper"}, Config(method="paper")),
        ({"fft": 64}, Config(fft=64)),
        ({"fft": 8192}, Config(fft=8192)),
    ],
)
def test_options_choose_the_profile(given, expected):
    assert choose_config(given, "radio") == expected
    assert registers.config_of_build(registers.build_word(expected)) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"window": "rect"}, "own window"),
        ({"window": "hann"}, "needs the plain profile"),
        ({"span": 4}, "needs the plain profile"),
        ({"fft": 128}, "from 256 to 4096"),
        ({"fft": 512, "lanes": 4, "max_signals": 9}, "time for 8 signals"),
    ],
)
def test_the_radio_profile_refuses_what_it_lacks(given, message):
    with pytest.raises(DyadscanError, match=message):
        choose_config({"profile": "radio", **given}, "plain")
