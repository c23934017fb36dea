"""Things that happen on real radio, as scenes with a known right answer.

`make(name, seed)` gives a `Scene` of 600 frames. Its `truth` lists the events that `detect` should
print; steady lines, such as DC, may come on top. The seed also moves the signals a little.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dyadscan.synthetic import Scene

N, FRAMES = 1024, 600
SITUATIONS: dict[str, Callable[["Air"], None]] = {}


def situation(build: Callable[["Air"], None]) -> Callable[["Air"], None]:
    SITUATIONS[build.__name__] = build
    return build


def make(name: str, seed: int = 0) -> Scene:
    air = Air(seed)
    SITUATIONS[name](air)
    return air


class Air(Scene):
    """A scene in which bursts come a little `late`, and all signals lie a little `up`."""

    def __init__(self, seed: int) -> None:
        super().__init__(FRAMES, seed=seed)
        self.late, self.up = self.random.uniform(0, 30), int(self.random.integers(-20, 21))
        self.time = np.arange(FRAMES * N) / N

    def add(self, wave: np.ndarray, start: float, low: int, high: int, snr_db: float) -> None:
        if len(wave) < len(self.samples):  # a transmitter takes a moment to start and to stop
            edge = np.minimum(np.arange(len(wave)), np.arange(len(wave))[::-1])
            wave, start = (
                wave * np.sin(np.pi / 2 * np.minimum(edge / 100, 1)) ** 2,
                start + self.late,
            )
        up = self.up * (high - low < N)
        super().add(wave, start, low + up, high + up, snr_db)

    def bursts(self, snr_db: float = 15, low: int = 700, high: int = 750) -> None:
        for start in 90, 290, 490:
            self.band(start, start + 30, low, high, snr_db)

    def wander(self, frames: float) -> np.ndarray:
        """Real values of variance 1, one a sample, that change in about that many frames."""
        spectrum = np.zeros(FRAMES * N // 2 + 1, complex)
        count = max(int(FRAMES / frames / 2), 2)
        spectrum[1 : count + 1] = self.gaussian(count)
        values = np.fft.irfft(spectrum)
        return values / values.std()

    def keyed(self, frames: int, per_frame: float, shift: float) -> np.ndarray:
        """Smooth FSK of `per_frame` bits a frame, on tones `shift` bins from the centre."""
        size = int(N / per_frame)
        bits = self.random.choice([-shift, shift], frames * N // size + 1).repeat(size)
        ramp = np.hanning(min(size // 2, 128))
        return swept(np.convolve(bits, ramp / ramp.sum(), "same")[: frames * N])

    def gain(self, decibels: np.ndarray | float) -> None:
        self.samples *= 10 ** (decibels / 20)

    def shape(self, decibels: Callable[[np.ndarray], np.ndarray]) -> None:
        """Filter everything, by a function of the bins from the centre."""
        response = 10 ** (decibels(np.fft.fftfreq(FRAMES * N, 1 / N)) / 20)
        self.samples[:] = np.fft.ifft(np.fft.fft(self.samples) * response)


def swept(bins: np.ndarray) -> np.ndarray:
    """A carrier whose frequency is given for each sample, in bins from the centre."""
    return np.exp(2j * np.pi * np.cumsum(bins) / N)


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
    parts = air.samples.view(np.float32)
    np.clip(parts, -20, 20, out=parts)


@situation
def clipping_that_lowers_the_noise(air: Air) -> None:
    for start in 100, 350:
        air.add(air.keyed(60, 10, 6), start, 574, 594, 50)
    parts = air.samples.view(np.float32)
    np.clip(parts, -15, 15, out=parts)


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
