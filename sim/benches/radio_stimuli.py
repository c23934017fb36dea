"""Input that takes the radio profile down all of its ways."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.backend import Samples
from dyadscan.golden.config import Config
from dyadscan.golden.settings import Settings
from dyadscan.golden.tables import Floats

LEARN_FRAMES = 32
SETTINGS = Settings(learn_frames=LEARN_FRAMES, burst_frames=6, margin_db=0.1, pfa=1e-3)
FRAMES = 200
LONG_LEARNING = Settings(learn_frames=156, raw=True)


def noise_power(config: Config) -> float:
    return max(4.0 ** (config.iq_bits - 10), 8)


def crowd(config: Config, rng: np.random.Generator, frames: int) -> Floats:
    """Powers (frames, N) with more signals than a frame can report, which hop in every frame."""
    powers = np.ones((frames, config.fft))
    places = config.fft // 8
    for row in powers:
        count = rng.integers(config.max_signals // 2, 2 * config.max_signals, endpoint=True)
        row[8 * rng.permutation(places)[:count] + rng.integers(8)] = 3000
    return powers


def ridges(config: Config, rng: np.random.Generator, frames: int) -> Floats:
    """Powers (frames, N) whose skirts meet, in dips of any depth and down to one quad wide."""
    powers = np.ones((frames, config.fft))
    for row in powers:
        spacing = rng.choice([4, 8, 24])
        corners = np.arange(0, config.fft + spacing, spacing)
        decibels = rng.uniform(rng.uniform(-20, 20), 55, len(corners))
        row += 10 ** (np.interp(np.arange(config.fft), corners, decibels) / 10)
    return powers


def spectrogram(config: Config, rng: np.random.Generator) -> Floats:
    """Mean powers (FRAMES, N) over a receiver's noise. The core learns from the first frames."""
    size, powers = config.fft, np.ones((FRAMES, config.fft))

    def add(start: int, stop: int, low: float, high: float, snr_db: float) -> None:
        powers[start:stop, round(low * size) : round(high * size)] += 10 ** (snr_db / 10)

    add(0, FRAMES, 0.70, 0.72, 25)  # a station
    add(0, 24, 0.20, 0.26, 20)  # on while the floor is rough
    add(40, 60, 0.30, 0.32, 20)  # neighbours
    add(44, 70, 0.32 + 5 / size, 0.36, 20)
    add(40, 90, 0.55, 0.62, 0)  # for the running sums
    add(50, 62, 0.78, 0.90, 12)  # two whose skirts meet
    add(50, 62, 0.79, 0.81, 38)
    add(53, 62, 0.87, 0.89, 38)
    add(64, 67, 0, 1, 10)  # a burst that fills the band
    add(72, 76, 0.15, 0.85, 8)
    add(80, 82, 0, 0.02, 45)  # the band's ends
    add(80, 82, 0.98, 1, 45)
    add(150, 162, 0, 1, 28)  # too large for gain
    powers[130:146] += crowd(config, rng, 16) - 1
    for frame in range(168, FRAMES):
        low, length = rng.uniform(0, 0.9), int(rng.integers(1, 9))
        add(frame, frame + length, low, low + 0.3 * rng.random() ** 4, rng.uniform(-3, 30))

    powers[:, : size // 10] /= 30  # a stop band
    powers *= np.linspace(1, 2, size)
    powers[92:110] *= 10  # gain: a step up and back, then a dip
    powers[122:125] /= 10
    return powers


def _waves(config: Config, rng: np.random.Generator, powers: Floats) -> NDArray[np.complex128]:
    """Frames of Gaussian noise with these mean powers over a receiver's noise."""
    powers = np.fft.ifftshift(powers, axes=1) * noise_power(config)
    spectra = (rng.standard_normal((*powers.shape, 2)) @ [1, 1j]) * np.sqrt(powers / 2)
    return np.fft.ifft(spectra, norm="ortho")


def _rounded(config: Config, waves: NDArray[np.complex128]) -> Samples:
    limit = 1 << (config.iq_bits - 1)
    parts = np.stack([waves.real, waves.imag], axis=-1).reshape(-1, 2)
    return np.asarray(np.clip(np.rint(parts), -limit, limit - 1).astype(np.int16))


def bursts_while_learning(config: Config, rng: np.random.Generator) -> Samples:
    """For LONG_LEARNING. The last frames' records then show the floor in every bin."""
    learn, eighth = LONG_LEARNING.learn_frames, config.fft // 8
    powers = np.ones((learn + 6, config.fft))
    powers[2:7, 2 * eighth : 6 * eighth] = 300  # over the whole centre of the rough floor
    powers[:, :eighth] = 100  # a station
    powers[30:100, 6 * eighth : 7 * eighth] = 100
    powers[140:, 3 * eighth : 4 * eighth] = 4
    powers[learn:, eighth:] *= 30 * (np.arange(7 * eighth) % eighth < 0.75 * eighth) + 1
    return _rounded(config, _waves(config, rng, powers))


def samples(config: Config, rng: np.random.Generator) -> Samples:
    """That spectrogram, with runs of zeros, a frame at full scale and a clipped one."""
    waves = _waves(config, rng, spectrogram(config, rng))
    limit = 1 << (config.iq_bits - 1)
    waves[163:165] += 0.9 * limit * 1j ** np.arange(config.fft)
    waves[166] *= limit
    waves[:2] = waves[10:13] = waves[115:119] = 0
    return _rounded(config, waves)
