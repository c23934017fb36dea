"""What a receiver adds to the signals, and what its gain does."""

import numpy as np

from dyadscan.studies.situations.air import FRAMES, Air, N, situation

# What a receiver adds.


@situation
def side_lobes(air: Air) -> None:
    for start in 100, 350:
        air.add(air.random.choice([-1, 1 + 0j], 2000).repeat(32), start, 350, 450, 33)


@situation
def mirror_images(air: Air) -> None:
    air.bursts(45)
    air.samples += 0.04 * air.samples.conj()


@situation
def clipping(air: Air) -> None:
    for start in 100, 350:
        air.add(air.keyed(50, 8, 4), start, 600, 614, 50)
    air.clip(20)


@situation
def clipping_that_lowers_the_noise(air: Air) -> None:
    for start in 100, 350:
        air.add(air.keyed(60, 10, 6), start, 574, 594, 50)
    air.clip(15)


@situation
def spurs(air: Air) -> None:
    for k, snr_db in zip(air.random.uniform(-480, 150, 6), range(3, 27, 4), strict=True):
        size = 10 ** ((snr_db + 2 * air.wander(50)) / 20) / 32
        air.samples += size * np.exp(2j * np.pi * k * air.time)
    air.bursts()


@situation
def a_pulsing_spur(air: Air) -> None:
    for start in np.arange(5, 560, 6.2):
        air.band(start, start + 0.5, 70, 90, 7)
    air.truth.clear()
    air.bursts(25)


@situation
def lumpy_noise(air: Air) -> None:
    for start, low in zip(range(10, 560, 25), air.random.integers(50, 750, 22), strict=True):
        air.band(start, start + 1, low, low + 200, -1)
    air.truth.clear()
    air.bursts()


@situation
def wandering_dc(air: Air) -> None:
    air.bursts()
    air.samples += 1.8 * (air.wander(8) + 1j * air.wander(8))


@situation
def pass_band(air: Air) -> None:
    air.bursts()
    air.shape(lambda bins: np.interp(np.abs(bins), [310, 340], [0, -60]))


@situation
def narrow_pass_band(air: Air) -> None:
    air.bursts(15, 560, 610)
    air.shape(lambda bins: np.interp(np.abs(bins), [205, 235], [0, -60]))


@situation
def uneven_noise(air: Air) -> None:
    air.bursts()
    air.shape(lambda bins: bins / 100 + 3 * np.cos(bins / 80))


@situation
def zeros_for_lost_samples(air: Air) -> None:
    air.bursts()
    air.tone(0, FRAMES, 306.7, 40)
    air.samples[(air.time + 39) % 58.6 < 2.9] = 0


@situation
def losses_that_cut_an_offset(air: Air) -> None:
    """A DC offset is in the floor, and so is no signal to which its clicks could belong."""
    air.bursts()
    air.samples += 3
    air.samples[(air.time + air.late) % 58.6 < 2.9] = 0


@situation
def a_long_loss(air: Air) -> None:
    air.bursts()
    air.band(0, FRAMES, 300, 330, 25)
    air.samples[(air.time > 360.3) & (air.time < 470.6)] = 0


# Gain.


@situation
def gain_follows_bursts(air: Air) -> None:
    air.bursts(35)
    decibels = np.zeros(FRAMES * N)
    for burst in air.truth:
        since = np.arange(FRAMES * N - burst.sample_start) - 30 * N
        decibels[burst.sample_start :] = -15 * np.exp(-np.maximum(since, 0) / (30 * N))
    air.gain(decibels)


@situation
def gain_hunts(air: Air) -> None:
    air.bursts()
    air.gain(np.searchsorted(air.random.uniform(40, 90, 16).cumsum(), air.time) % 2 * 6.0)


@situation
def gain_wanders(air: Air) -> None:
    air.bursts()
    air.gain(2 * np.sin(2 * np.pi * air.time / 200))


@situation
def gain_steps(air: Air) -> None:
    air.bursts()
    air.band(0, FRAMES, 300, 330, 25)
    air.gain(20.0 * ((air.time > 200.4) & (air.time < 420.7)))


@situation
def gain_steps_with_an_offset(air: Air) -> None:
    air.bursts()
    air.samples += 3
    air.gain(10.0 * ((air.time > 180.4 + air.late) & (air.time < 400.7 + air.late)))


@situation
def gain_ramps(air: Air) -> None:
    air.bursts()
    air.gain(air.time / FRAMES * 20)
