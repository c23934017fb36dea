"""The NumPy model of the window, the FFT, the power and the whitened bins, against floats."""

import numpy as np
import pytest

from dyadscan.golden import tables
from dyadscan.golden.common import fft
from dyadscan.golden.common.linear import linear
from dyadscan.golden.config import WINDOWS, Config
from dyadscan.golden.converter import digitize
from dyadscan.golden.model import spectrum
from dyadscan.golden.settings import white_floor
from dyadscan.studies import scenes


def samples_of(config, rms, count):
    return digitize(config, scenes.white(np.random.default_rng(0), count), rms)


def exact_powers(config, samples):
    window = tables.window_shape(config.window, config.fft)
    bins = np.fft.fft((samples @ [1, 1j]).reshape(-1, config.fft) * window)
    return np.fft.fftshift(np.abs(bins) ** 2, axes=1) / (window @ window)


@pytest.mark.parametrize("size", [64 << n for n in range(8)])
@pytest.mark.parametrize(("rms", "least_db"), [(100, 44), (10000, 80)])
def test_fft_against_numpy(size, rms, least_db):
    config = Config(fft=size)
    re, im = np.moveaxis(
        samples_of(config, rms, 1 << 14).astype(np.int64).reshape(-1, size, 2), 2, 0
    )
    exact = np.fft.fft(re + 1j * im)
    error = fft.as_dft(config, *fft.fft(config, re, im)) - exact
    assert 10 * np.log10(np.mean(abs(exact) ** 2) / np.mean(abs(error) ** 2)) > least_db


@pytest.mark.parametrize("window", WINDOWS)
def test_spectrum_against_numpy(window):
    config = Config(fft=256, window=window)
    samples = samples_of(config, 3000, 1 << 14)
    exact, got = exact_powers(config, samples), spectrum(config, samples, kernels=False)
    assert np.allclose(got, exact, rtol=2e-3, atol=1e-3 * exact.mean())
    assert got.mean() == pytest.approx(exact.mean(), rel=2e-4)


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("rms", [3, 10])
def test_the_white_floor_counts_the_rounding(window, rms):
    config = Config(fft=256, window=window)
    samples = samples_of(config, rms, 1 << 18)
    expected = white_floor(config, exact_powers(config, samples).mean())
    assert spectrum(config, samples).mean() == pytest.approx(expected, rel=4e-3)


def test_a_full_scale_tone_lands_in_its_bin():
    config = Config(fft=256)
    phase = 2 * np.pi * -37 * np.arange(256) / 256
    samples = np.rint(32767 * np.c_[np.cos(phase), np.sin(phase)]).astype(np.int16)
    [powers] = spectrum(config, samples, kernels=False)
    assert powers[128 - 37] == pytest.approx(256 * 32767**2, rel=2e-3)
    assert np.sort(powers)[-2] < 1e-8 * powers.max()


def test_linear_rounds_to_nearest_and_saturates():
    config, logs = Config(), np.arange(-32768, 32768)
    exact = np.minimum(64 * np.exp2(logs / tables.OCTAVE), 2**config.bin_bits - 1)
    assert np.allclose(linear(config, logs[None], np.zeros(1, int))[0], exact, rtol=4e-5, atol=0.5)
