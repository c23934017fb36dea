import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.noise.floor import estimate
from dyadscan.synthetic import Scene


def floor_of(scene, config=None):
    config = config or Config.radio()
    return estimate(config, [scene.samples.reshape(-1, 1024)], False)


def decibels(scene):
    floor = floor_of(scene)
    return 10 * np.log10(floor.power * floor.unit**2)


@pytest.mark.parametrize("config", [Config(), Config.radio()], ids=["plain", "radio"])
@pytest.mark.parametrize("frames", [16, 128, 1024])
def test_ideal_noise_needs_no_margin_and_its_floor_is_unbiased(config, frames):
    floor = floor_of(Scene(frames), config)
    assert (floor.margin_db, floor.clamp_db, floor.doubts) == (0, 0, ())
    assert abs(np.mean(floor.power * floor.unit**2) - 1) < 0.01 + 3 / np.sqrt(frames * 1024)
    assert frames / 4 <= floor.reference.frames <= frames


def test_stations_lie_over_the_floor_and_spurs_and_dc_in_it():
    scene = Scene(200)
    scene.band(0, 200, 100, 300, 15)
    for at, snr_db in (700, 30), (800, 8), (512, 40):
        scene.tone(0, 200, at, snr_db)
    levels = decibels(scene)
    assert np.abs(levels[[*range(110, 290), 700]]).max() < 1.5
    assert levels[800] > 8 and levels[512] > 40


def test_signals_in_every_frame_leave_the_floor_alone():
    scene = Scene(512)
    for start in range(0, 512, 16):
        low = start // 16 % 4 * 256
        scene.band(start, start + 16, low + 20, low + 236, 6)
    assert abs(np.median(decibels(scene))) < 0.15


def test_a_wandering_level_gets_a_clamp_that_covers_it():
    scene = Scene(512)
    scene.samples *= 10 ** (scene.random.normal(0, 0.4, 512).repeat(1024) / 20)
    floor = floor_of(scene, Config())
    assert 4 * 0.4 < floor.clamp_db < 7 * 0.4
    assert 0 < floor.margin_db <= 0.5
