import numpy as np
import pytest

from dyadscan.detection.input import scaling
from dyadscan.golden.config import Config
from dyadscan.recordings.sampletype import lookup


def scaled(name, values, rms, **options):
    kind = lookup(name)[0]
    config, samples = Config(**options), np.resize(values, max(len(values), 16)).astype(kind.dtype)
    gain = scaling.fitted(config, scaling.wanted_gain(config, kind, rms), samples, rms)
    iq = scaling.scaled(config, samples, gain)[: len(values)]
    return iq, gain, scaling.rounding(kind, gain)


@pytest.mark.parametrize("name", ["cu8", "cs8", "cs16"])
@pytest.mark.parametrize("rms", [0.3, 8, 3000])
def test_integers_pass_exactly_up_to_their_rails(name, rms):
    low, high = lookup(name)[0].rails
    iq, gain, rounding = scaled(name, [low + 1j * high, low + 1 + 1j * low], rms)
    assert rounding == 0
    assert (iq == gain * np.array([[low, high], [low + 1, low]])).all()


@pytest.mark.parametrize("size", [1e-200, 1e-6, 1, 1e200])
@pytest.mark.parametrize("peak", [3, 5000])
@pytest.mark.parametrize("bits", [12, 16])
def test_floats_keep_their_noise_up_and_their_peaks_in(size, peak, bits):
    iq, gain, _ = scaled("cf64", [size * peak * (1 - 1j)], size, iq_bits=bits)
    assert iq.tolist() == [[round(gain * size * peak), -round(gain * size * peak)]]
    assert iq.max() < 1 << bits - 1
    assert gain * size >= 6 or iq.max() >= 1 << bits - 2


@pytest.mark.parametrize(("name", "rms"), [("cu8", 20), ("cs16", 40), ("cs16", 900), ("cf32", 1)])
def test_the_stated_rounding_noise_is_not_too_low(name, rms):
    kind = lookup(name)[0]
    values = np.random.default_rng(0).normal(0, rms, 200_000)
    values = values if kind.is_float else np.rint(values + kind.zero) - kind.zero
    iq, gain, rounding = scaled(name, values.view(complex), rms, iq_bits=8)
    assert 2 * np.mean((iq.ravel() - gain * values) ** 2) <= 1.01 * rounding <= 0.8
