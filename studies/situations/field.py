"""What public recordings of sensors, key fobs, transponders and satellites have shown."""

from dataclasses import replace

import numpy as np

from dyadscan.studies.situations.air import FRAMES, Air, N, situation, swept


@situation
def tuned_to_a_station(air: Air) -> None:
    """A hump over the centre with even noise outside it, which a passband would not have."""
    air.up = 0
    air.band(0, FRAMES, 342, 682, 11)


@situation
def strong_packets_whose_skirts_meet(air: Air) -> None:
    for start, centre in (180, 395), (197, 630):
        air.add(air.keyed(55, 100, 26), start, centre - 60, centre + 60, 44)


@situation
def packets_with_only_zeros_between(air: Air) -> None:
    for start in range(90, 330, 31):
        air.add(air.keyed(22, 10, 19), start, 540, 592, 48)
    air.quantise(9)


@situation
def noise_of_one_bit(air: Air) -> None:
    """It has a constant envelope, as FM has."""
    air.shape(lambda bins: np.where(np.abs(bins) < 240, -15, -60))
    air.add(air.keyed(300, 50, 42), 240, 440, 584, 48)
    air.samples += 0.5 + 0.5j
    air.quantise(1)
    air.samples -= 0.5 + 0.5j


def _hard_fsk(air: Air, frames: float, chip_samples: int, shift: float) -> np.ndarray:
    return swept(shift * (2 * air.manchester(frames, chip_samples) - 1))


@situation
def tones_far_apart(air: Air) -> None:
    for start in 110, 380:
        air.add(_hard_fsk(air, 48, 60, 180), start, 210, 650, 24)


@situation
def tones_for_three_frames(air: Air) -> None:
    for start in 100, 240, 410:
        air.add(_hard_fsk(air, 2.6, 14, 150), start, 262, 762, 29)


@situation
def pulses_with_a_far_harmonic(air: Air) -> None:
    for start in 190, 221:
        air.pulses(air.manchester(24, 240), start, 900, 40)
    air.clip(3.2)


@situation
def clipped_repeats_that_drift(air: Air) -> None:
    keys = air.manchester(130, 190)
    frames = np.arange(len(keys)) / N
    drift = 20 * (frames / 65 - 1) ** 2
    air.pulses(keys * (frames % 11.5 < 8.7), 200, 350 - drift, 48)
    air.clip(13)


@situation
def an_oscillator_that_settles(air: Air) -> None:
    """Each packet opens with a long pulse, which sweeps up to the carrier."""
    keys = np.concatenate([np.ones(2200), np.zeros(1100), air.manchester(13, 150)])
    at = 590 - 135 * np.exp(-np.arange(len(keys)) / 420)
    for start in 100, 127, 154:
        air.pulses(keys, start, at, 35)
        air.truth[-1] = replace(air.truth[-1], bin_start=round(at[0]) + air.up)


@situation
def a_spur_that_a_packet_hides(air: Air) -> None:
    air.tone(0, FRAMES, 672.3, 18)
    air.truth.clear()
    periods = air.random.choice([640, 1150], 145)
    keys = np.concatenate([np.arange(period) < 128 for period in periods])
    air.pulses(keys, 200, 745, 35)


@situation
def replies_shorter_than_a_frame(air: Air) -> None:
    """Half of a reply's power is in its carrier, and the other half is all over the band."""
    for place, start in enumerate(90 + air.random.uniform(5, 14, 20).cumsum()):
        air.pulses(air.manchester(0.3, 1), start, N / 2, 35)
        air.wider[place] = N // 2


@situation
def over_the_edge_of_the_band(air: Air) -> None:
    """The signal shows at both ends of the spectrum, and its event is the larger part."""
    air.up = 0
    for start in 100, 250, 400:
        air.band(start, start + 7, 840, N + 40, 11)
        air.truth[-1] = replace(air.truth[-1], bin_stop=N)


@situation
def a_weak_sensor_during_a_strong_one(air: Air) -> None:
    air.pulses(air.manchester(290, 260), 100, 300, 44)
    air.add(air.keyed(48, 10, 8), 215, 778, 802, 17)
