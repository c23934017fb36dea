"""What revision 1 of the radio profile mends. Each case also shows the fault in revision 0."""

from dataclasses import replace

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.radio import REVISION, Kind
from dyadscan.golden.settings import Settings
from dyadscan.studies.radio.scene import Scene, frames_of, in_time, of_kind, signals

NEW, OLD = Config.radio(), Config.radio(revision=0)
FRAMES = 40


def add_fsk(scene, centre, per_bit, snr_db):
    """A packet with a modulation index of a half, around bin `centre`."""
    count = len(scene.samples)
    bits = np.repeat(scene.rng.choice([-1, 1], count // per_bit + 1), per_bit)[:count]
    frequency = centre / NEW.fft - 0.5 + bits / (4 * per_bit)
    scene.samples += np.sqrt(10 ** (snr_db / 10) / per_bit) * np.exp(
        2j * np.pi * frequency.cumsum()
    )


def records(config, scene, rms=3):
    """Those of the frames that lie wholly within the scene."""
    settings = replace(Settings.known_noise(config, rms**2), raw=True)
    found = of_kind(scene.words(Model(config, settings), rms), Kind.SIGNAL)
    return found[in_time(found, 1, FRAMES)]


def frames_with_own_record(found, own, other):
    def holds(at):
        return (found["bin_start"] <= at) & (at < found["bin_stop"])

    return (holds(own) & ~holds(other)).sum() / (FRAMES - 1)


@pytest.mark.parametrize("snr_db", [45, 60])
@pytest.mark.parametrize(("per_bit", "spacing"), [(10, 160), (10, 220), (20, 130), (40, 70)])
def test_packets_whose_skirts_meet_are_parted(per_bit, spacing, snr_db):
    scene = Scene(NEW, np.random.default_rng(spacing), FRAMES)
    low, high = 500 - spacing // 2, 500 + spacing // 2
    add_fsk(scene, low, per_bit, snr_db)
    add_fsk(scene, high, per_bit, snr_db)
    found = records(NEW, scene)
    assert frames_with_own_record(found, low, high) >= 0.9
    assert frames_with_own_record(found, high, low) >= 0.9
    assert frames_with_own_record(records(OLD, scene), low, high) < 0.5


def noise_like(scene):
    scene.bands([300, 700, 50])


def fsk(scene):
    add_fsk(scene, 500, 20, 55)


def keyed(scene):
    keys = np.repeat(scene.rng.integers(0, 2, len(scene.samples) // 128), 128)
    scene.samples += 300 * keys * np.exp(0.7j * np.arange(len(keys)))


def fm(scene):
    time = np.arange(len(scene.samples))
    scene.samples += 100 * np.exp(1j * (0.5 * time + 20 * np.sin(time / 150)))


@pytest.mark.parametrize("add", [noise_like, fsk, keyed, fm])
def test_a_single_signal_is_not_parted(add):
    scene = Scene(NEW, np.random.default_rng(0), FRAMES)
    add(scene)
    assert FRAMES - 1 <= len(records(NEW, scene)) <= 1.05 * len(records(OLD, scene))


def false_frames(config, band, start, stop):
    """How long the core reports signals after a burst that ended during its learning."""
    scene = Scene(config, np.random.default_rng(start), 480)
    scene.bands(band, start, stop)
    found = signals(scene.words(Model(config)))
    return frames_of(found[in_time(found, 270, 470)]).sum()


@pytest.mark.parametrize(
    ("band", "start", "stop"),
    [
        pytest.param([560, 620, 30], 17, 247, id="over a rough floor"),
        pytest.param([720, 920, 15], 17, 247, id="wide, over a rough floor"),
        pytest.param([300, 720, 30], 0, 30, id="over the centre, from the start"),
        pytest.param([100, 920, 20], 6, 14, id="within the rough frames"),
        pytest.param([200, 820, 6], 130, 250, id="faint, over a settled floor"),
    ],
)
def test_a_burst_during_the_learning_leaves_nothing_behind(band, start, stop):
    assert false_frames(NEW, band, start, stop) == 0
    assert false_frames(OLD, band, start, stop) > 20


def test_a_fresh_start_does_not_make_the_learning_longer():
    scene = Scene(NEW, np.random.default_rng(1), 270)
    scene.bands([100, 920, 30], 0, 40)
    (learning,) = of_kind(scene.words(Model(NEW)), Kind.LEARNING)
    assert (learning["frame_start"], learning["frame_stop"]) == (0, 256)


def test_an_unknown_revision_is_refused():
    with pytest.raises(DyadscanError, match="revision"):
        Config.radio(revision=REVISION + 1)
