"""The radio core's Verilog gives the model's words at line rate, within its stated latency."""

from dataclasses import replace

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.radio import Kind, log_word
from dyadscan.golden.settings import Settings
from dyadscan.hdl.core import Core
from dyadscan.sim.benches import radio_stimuli
from dyadscan.sim.harness import Rtl


def slow(**options):
    return pytest.param(options, id=str(options), marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({}, id="default"),
        slow(fft=256),
        slow(lanes=4),
        slow(fft=512, lanes=2, iq_bits=8, max_signals=5),
        slow(fft=4096, iq_bits=12, max_signals=1),
    ],
)
def test_rtl_equals_the_model(options):
    config, kinds = Config.radio(**options), set()
    samples = radio_stimuli.samples(config, np.random.default_rng(2))
    floor = np.linspace(1, 2, config.fft) * radio_stimuli.noise_power(config)
    learning = radio_stimuli.SETTINGS
    model = Model(config)
    with Rtl(config) as rtl:
        for settings in learning, replace(learning, raw=True), Settings(floor=floor, gap=3):
            words = []
            for backend in rtl, model:
                backend.load(settings)
                words.append(np.concatenate([backend.process(samples), backend.finish()]))
            np.testing.assert_array_equal(*words)
            kinds |= set(words[0]["kind"])
        assert rtl.counters() == model.counters()
        assert rtl.drain_clocks <= Core(config).latency
    assert kinds == set(Kind)
    assert model.counters().clipped > 0
    assert model.counters().saturated > 0 or config.iq_bits < 16


@pytest.mark.slow
def test_the_shape_stops_sinking_under_signals_in_every_subband():
    config, rng = Config.radio(fft=256), np.random.default_rng(3)
    time = np.arange(1500 * config.fft)
    wave = 30 * (rng.standard_normal((len(time), 2)) @ [1, 1j])
    comb = rng.standard_normal(len(time)) * 1000 * (time >= 40 * config.fft)
    # Two bins in three hold a signal, so the level rises, and the free bins lie far under it.
    wave += np.fft.ifft(np.fft.fft(comb) * (np.fft.fftfreq(len(time), 1 / 256) % 16 < 10))
    samples = np.rint(np.stack([wave.real, wave.imag], axis=1)).astype(np.int16)
    settings = Settings(learn_frames=32)
    model = Model(config, settings)
    learned, later = np.split(samples, [40 * config.fft])
    expected, before = model.process(learned), model.floor.mean()
    expected = np.concatenate([expected, model.process(later)])
    assert 2.5 < (before - model.floor.mean()) / log_word(1) < 4
    with Rtl(config, settings) as rtl:
        np.testing.assert_array_equal(rtl.process(samples), expected)


@pytest.mark.slow
@pytest.mark.parametrize("raw", [True, False], ids=["records", "events"])
def test_four_lanes_keep_up_with_sixteen_signals_in_every_frame(raw):
    """The signals hop in every frame, which gives the most words. `Rtl` fails on any stall."""
    config, rng, frames = Config.radio(lanes=4), np.random.default_rng(4), 300
    spacing = config.fft // 16
    spectra = rng.standard_normal((frames, config.fft, 2)) @ [1, 1j]
    for frame, spectrum in enumerate(spectra):
        spectrum[8 + frame % 4 * (spacing // 4) :: spacing] += 30
    wave = 30 * np.fft.ifft(spectra, norm="ortho").ravel()
    samples = np.rint(np.stack([wave.real, wave.imag], axis=1)).astype(np.int16)
    settings = Settings(floor=np.full(config.fft, 2 * 30**2), raw=raw)
    model = Model(replace(config, lanes=1), settings)
    with Rtl(config, settings) as rtl:
        words = np.concatenate([rtl.process(samples), rtl.finish()])
        assert rtl.counters().lost == 0
    np.testing.assert_array_equal(words, np.concatenate([model.process(samples), model.finish()]))
    signals = words[words["kind"] == Kind.SIGNAL]
    covered = [(signals["frame_start"] <= n) & (n < signals["frame_stop"]) for n in range(frames)]
    assert np.sum(covered, axis=1).min() >= 16
