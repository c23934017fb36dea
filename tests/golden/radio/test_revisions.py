"""What revision 1 of the radio profile mends. Each case also shows the fault in revision 0."""

from dataclasses import replace

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.radio import REVISION, Kind
from dyadscan.golden.settings import Settings
from dyadscan.studies.radio import crowds, floors
from dyadscan.studies.radio.scene import Scene, in_time, of_kind

NEW, OLD = Config.radio(), Config.radio(revision=0)
FRAMES = 40


def records(config, scene, rms=3):
    """Those of the frames that lie wholly within the scene."""
    settings = replace(Settings.known_noise(config, rms**2), raw=True)
    found = of_kind(scene.words(Model(config, settings), rms), Kind.SIGNAL)
    return found[in_time(found, 1, FRAMES)]


@pytest.mark.parametrize("snr_db", [45, 60])
@pytest.mark.parametrize(("per_bit", "apart"), [(10, 160), (10, 220), (20, 90), (40, 70)])
def test_packets_whose_skirts_meet_are_parted(per_bit, apart, snr_db):
    def parted(config):
        figures = crowds.skirts_meet(config, per_bit, apart, snr_db, np.random.default_rng(0), 2)
        return figures["frames with two records"].value

    assert parted(NEW) >= 0.9 and parted(OLD) < 0.5


def noise_like(scene):
    scene.bands([300, 700, 50])


def fsk(scene):
    scene.fsk(500, 20, 55)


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


@pytest.mark.parametrize("name", [name for name in floors.EARLY_BURSTS if "long" not in name])
def test_a_burst_during_the_learning_leaves_no_lasting_signal(name):
    def false_frames(config):
        figures = floors.early_burst(config, name, np.random.default_rng(0), 2)
        return figures["false frames a run"]

    # A floor that rests on the first 16 frames alone may still give a word of a few frames.
    assert false_frames(NEW) <= (4 if "frame 17" in name else 0)
    assert false_frames(OLD) > 20


def test_a_fresh_start_does_not_make_the_learning_longer():
    scene = Scene(NEW, np.random.default_rng(1), 270)
    scene.bands([100, 920, 30], 0, 40)
    (learning,) = of_kind(scene.words(Model(NEW)), Kind.LEARNING)
    assert (learning["frame_start"], learning["frame_stop"]) == (0, 256)


def test_an_unknown_revision_is_refused():
    with pytest.raises(DyadscanError, match="revision"):
        Config.radio(revision=REVISION + 1)
