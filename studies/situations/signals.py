"""Bursts, stations and modulations, as an ideal receiver would take them."""

from dataclasses import replace

import numpy as np

from dyadscan.studies.situations.air import FRAMES, Air, N, situation, swept

# Bursts.


@situation
def three_bursts(air: Air) -> None:
    air.bursts()


@situation
def weak_bursts(air: Air) -> None:
    air.bursts(-2)


@situation
def strong_bursts(air: Air) -> None:
    air.bursts(60)


@situation
def wide_packets(air: Air) -> None:
    for start in 100, 340:
        air.band(start, start + 50, 100, 920, 20)


@situation
def a_null_in_the_middle(air: Air) -> None:
    for low in 100, 520:
        air.band(100, 140, low, low + 400, 25)
    air.truth = [replace(air.truth[0], bin_stop=air.truth[1].bin_stop)]


@situation
def full_band_pulses(air: Air) -> None:
    for start in range(40, 540, 63):
        air.band(start, start + 4, 0, N, 10)


@situation
def time_slots(air: Air) -> None:
    for start in range(40, 400, 12):
        air.band(start, start + 5, 300, 340, 25)


@situation
def hopper(air: Air) -> None:
    for n, channel in enumerate(air.random.permutation(14)):
        air.band(50 + 20 * n, 70 + 20 * n, 80 + 60 * channel, 110 + 60 * channel, 20)


@situation
def short_bursts_beside_a_long_one(air: Air) -> None:
    air.band(50, 540, 200, 240, 45)
    air.bursts(12)


@situation
def time_slots_with_side_lobes(air: Air) -> None:
    for n in range(30):
        air.add(air.keyed(4, 64, 15), 20 + 17.6 * n, 270, 342, 23 + 6 * (n % 3))


@situation
def static_crashes(air: Air) -> None:
    """Clicks with an uneven spectrum, which the core finds in parts."""
    for start in 100.2, 300.2:
        for low in 40, 440, 760:
            air.band(start, start + 0.5, low, low + 220, 15)
        air.truth[-3:] = [replace(air.truth[-3], bin_stop=air.truth[-1].bin_stop)]


# Several at once.


@situation
def six_channels(air: Air) -> None:
    for low in range(100, 900, 145):
        air.band(150, 400, low, low + 10, 20)


@situation
def fourteen_channels(air: Air) -> None:
    for n in range(14):
        air.band(100 + 10 * n, 345 + 10 * n, 80 + 62 * n, 90 + 62 * n, 27 - n)


@situation
def sixteen_signals(air: Air) -> None:
    for n, snr_db in enumerate(air.random.permutation(np.linspace(10, 60, 16))):
        air.band(200, 400, 55 + 60 * n, 71 + 60 * n, snr_db)


@situation
def neighbours(air: Air) -> None:
    air.band(100, 300, 615, 635, 20)
    air.band(200, 440, 640, 660, 20)


@situation
def neighbours_in_step(air: Air) -> None:
    air.band(100, 300, 615, 635, 20)
    air.band(100, 300, 640, 660, 20)


@situation
def weak_in_step_with_strong(air: Air) -> None:
    air.bursts(60, 200, 230)
    air.bursts(10, 620, 650)


@situation
def faint_during_strong(air: Air) -> None:
    air.band(100, 300, 200, 300, 45)
    air.band(120, 270, 405, 425, 5)


# Stations that are always on.


@situation
def beside_a_strong_channel(air: Air) -> None:
    air.add(air.keyed(FRAMES, 5, 2), 0, 611, 618, 50)
    air.bursts(15, 640, 650)


@situation
def far_from_a_strong_station(air: Air) -> None:
    air.add(swept(3 * air.wander(0.3)), 0, 299, 315, 53)
    air.bursts(10)


@situation
def fm_broadcast(air: Air) -> None:
    for centre, snr_db in (170, 35), (430, 25), (640, 30), (850, 20):
        loudness = np.maximum(0.4 + 0.2 * air.wander(60), 0.02)
        deviation = 29 * np.tanh(loudness * air.wander(0.4)) + 3 * np.sin(51 * air.time)
        air.add(swept(deviation), 0, centre - 26, centre + 26, snr_db)


@situation
def am_voice(air: Air) -> None:
    air.add(1 + 0.2 * air.wander(0.04) * (air.wander(20) > 0) + 0j, 0, 610, 620, 35)


@situation
def fading_station(air: Air) -> None:
    air.add(air.keyed(FRAMES, 12, 6) * 10 ** (air.wander(40) / 5), 0, 290, 310, 25)
    air.bursts()


@situation
def half_the_band_taken(air: Air) -> None:
    for low in 60, 220, 560, 800:
        air.band(0, FRAMES, low, low + 128, 20)
    air.bursts(12, 410, 460)


@situation
def between_two_stations(air: Air) -> None:
    air.band(0, FRAMES, 645, 695, 18)
    air.band(0, FRAMES, 755, 805, 22)
    air.bursts(12)


@situation
def filling_the_gap_between_stations(air: Air) -> None:
    """With no quiet bin to part them, the core finds all three as one."""
    air.band(0, FRAMES, 660, 700, 18)
    air.band(0, FRAMES, 750, 790, 18)
    air.bursts(18)


@situation
def station_in_the_centre(air: Air) -> None:
    air.add(swept(110 * air.wander(0.05)), 0, 230, 794, 25)


# One transmission in many parts.


@situation
def two_tone_page(air: Air) -> None:
    air.add(air.keyed(390, 5, 18), 100, 592, 636, 25)


@situation
def slow_two_tone(air: Air) -> None:
    air.add(air.keyed(390, 0.2, 30), 100, 582, 646, 15)


@situation
def wide_two_tone(air: Air) -> None:
    air.add(air.keyed(60, 6, 50), 100, 556, 668, 15)


@situation
def keyed_messages(air: Air) -> None:
    for start in range(30, 500, 107):
        marks = air.random.choice([600, 1800], (25, 1)) > np.arange(2400)
        air.add(np.convolve(marks.ravel(), np.hanning(65), "same") + 0j, start, 662, 670, 23)


@situation
def slowly_keyed_messages(air: Air) -> None:
    for start in 30, 320:
        marks = air.random.permutation([3 * N, 9 * N] * 7)[:, None] > np.arange(13 * N)
        air.add(np.convolve(marks.ravel(), np.hanning(129), "same") + 0j, start, 662, 668, 25)


def _lora(air: Air, frames_a_symbol: int, symbols: int, snr_db: float = 20) -> None:
    shifts = air.random.random((symbols, 1)) * (np.arange(symbols) >= 8)[:, None]
    phase = (np.arange(frames_a_symbol * N) / (frames_a_symbol * N) + shifts) % 1
    air.add(swept(128 * (phase.ravel() - 0.5)), 100, 652, 780, snr_db)


@situation
def lora_fast(air: Air) -> None:
    _lora(air, 1, 60)


@situation
def lora_slow(air: Air) -> None:
    _lora(air, 8, 30)


@situation
def lora_slowest(air: Air) -> None:
    _lora(air, 32, 13)


@situation
def lora_weak(air: Air) -> None:
    _lora(air, 4, 50, 3)


@situation
def wide_chirp(air: Air) -> None:
    air.add(swept(np.linspace(-300, 300, 100 * N)), 150, 200, 800, 8)


@situation
def doppler(air: Air) -> None:
    air.add(swept(np.linspace(25, -25, 400 * N)), 80, 600, 650, 15)
