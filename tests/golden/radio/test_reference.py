"""The radio profile's fixed-point model against its floating-point reference."""

from dataclasses import replace

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.radio import Kind
from dyadscan.golden.radio.reference import DB, RadioReference
from dyadscan.golden.settings import Settings
from dyadscan.sim.benches import radio_stimuli
from dyadscan.studies.radio.scene import RMS, Scene, of_kind

SMALL = Config.radio(fft=256)


def busy(config):
    """A station, a carrier, a strong and a weak burst, a full band, zeros and a step of gain."""
    scene, unit = Scene(config, np.random.default_rng(1), 640), config.fft // 256
    scene.bands([30 * unit, 50 * unit, 25])
    scene.tone(200.3 * unit, 45, 280, 400)
    scene.bands([150 * unit, 170 * unit, 30], 300, 340)
    scene.bands([80 * unit, 80 * unit + 16, 1.5], 360, 420)
    scene.bands([0, config.fft, 15], 450, 455)
    scene.during(480, 490)[:] = 0
    scene.during(560, None)[:] *= 4
    return scene


def nearest(word, others):
    """The largest difference of the edges, in frames or bins, from the word that is most alike."""
    edges = "frame_start", "frame_stop", "bin_start", "bin_stop"
    same = of_kind(others, word["kind"])
    distances = np.max([abs(same[edge] - word[edge]) for edge in edges], axis=0)
    return distances.min(), same[distances.argmin()]


@pytest.mark.parametrize("fft", [256, 1024])
def test_the_model_sends_the_words_of_the_reference(fft):
    config = Config.radio(fft=fft)
    scene = busy(config)
    fixed, exact = scene.words(Model(config)), scene.words(RadioReference(config))
    assert set(exact["kind"]) == set(Kind)
    assert abs(len(fixed) - len(exact)) <= 0.1 * len(exact)
    lasting = exact[exact["frame_stop"] - exact["frame_start"] >= 4]
    pairs = [(word, *nearest(word, fixed)) for word in lasting]
    alike = [(word, other) for word, distance, other in pairs if distance <= 1]
    assert len(alike) >= 0.9 * len(lasting)
    for word, other in alike:
        assert other["power_dbfs"] == pytest.approx(word["power_dbfs"], abs=0.4)
        assert other["noise_dbfs"] == pytest.approx(word["noise_dbfs"], abs=0.4)


def test_the_model_learns_the_floor_of_the_reference():
    samples, model, reference = busy(SMALL).iq(), Model(SMALL), RadioReference(SMALL)
    model.process(samples)
    reference.process(samples)
    errors = (model.floor + model.level) * DB - (reference.floor.shape + reference.floor.level)
    assert abs(errors.mean()) < 0.05 and np.median(abs(errors)) < 0.1


def test_the_model_learns_through_bursts_as_the_reference_does():
    samples = radio_stimuli.bursts_while_learning(SMALL, np.random.default_rng(4))
    model, reference = (
        kind(SMALL, radio_stimuli.LONG_LEARNING) for kind in (Model, RadioReference)
    )
    model.process(samples)
    reference.process(samples)
    errors = (model.floor + model.level) * DB - (reference.floor.shape + reference.floor.level)
    assert abs(errors.mean()) < 0.05 and np.median(abs(errors)) < 0.1


def test_the_model_parts_bands_where_the_reference_does():
    powers = np.random.default_rng(5).standard_exponential((40, SMALL.fft))
    powers[:, 60:160] *= 1000
    powers[:, 70:90] *= 300
    powers[:, 130:150] *= 300
    for kind in Model, RadioReference:
        found = of_kind(kind(SMALL, Settings.for_powers(SMALL)).process_powers(powers), Kind.SIGNAL)
        assert (found["centre"] > 110).tolist() == [False, True] * 40


def test_fixed_point_changes_few_decisions_at_the_limit():
    settings = replace(Settings.known_noise(SMALL, RMS**2), raw=True)
    scene = Scene(SMALL, np.random.default_rng(2), 600)
    scene.bands([100, 116, 4])
    fixed, exact = (
        set(of_kind(scene.words(kind(SMALL, settings)), Kind.SIGNAL)["frame_start"])
        for kind in (Model, RadioReference)
    )
    assert 150 < len(exact) < 450 and len(fixed ^ exact) <= 6


def test_blocks_of_any_length_give_the_same_words():
    samples = busy(SMALL).iq()[: 350 * SMALL.fft]
    whole, parted = RadioReference(SMALL), RadioReference(SMALL)
    parts = [parted.process(part) for part in np.array_split(samples, 37)]
    assert np.array_equal(np.concatenate(parts), whole.process(samples))


def test_whitened_powers_give_the_model_s_records():
    powers = np.random.default_rng(3).standard_exponential((40, SMALL.fft))
    powers[10:30, 60:72] *= 100
    fixed, exact = Model(SMALL).all_powers(powers), RadioReference(SMALL).all_powers(powers)
    assert len(fixed) == len(exact) >= 20
    assert np.allclose(fixed["power_dbfs"], exact["power_dbfs"], atol=0.05)


def test_the_plain_profile_is_refused():
    with pytest.raises(DyadscanError, match="radio profile"):
        RadioReference(Config())
