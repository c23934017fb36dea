"""What a receiver would deliver: unit noise, signals added to it, and a gain over both.

Frequencies are in bins from the lowest, where bin k has its middle at k. Times are in frames.
Neither has to be whole, and no signal knows where the core's frames begin.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft as transform

from dyadscan.golden.backend import Backend, Samples
from dyadscan.golden.config import Config
from dyadscan.golden.converter import digitize
from dyadscan.golden.radio import Kind
from dyadscan.golden.records import Records
from dyadscan.studies.scenes import Complex, white

RMS = 30.0
"""The noise in LSB, which leaves room for a tone of 70 dB."""
READY = 272
"""A frame by which a core has learned its floor, after power-on."""


class Scene:
    def __init__(self, config: Config, rng: np.random.Generator, frames: int) -> None:
        self.config, self.rng, self.frames = config, rng, frames
        self.samples = white(rng, frames * config.fft)

    def during(self, start: float, stop: float | None) -> Complex:
        """The samples of these frames, to be changed in place."""
        fft = self.config.fft
        return self.samples[round(start * fft) : None if stop is None else round(stop * fft)]

    def tone(self, at: float, snr_db: float, start: float = 0, stop: float | None = None) -> None:
        """A carrier that would have `snr_db` in one bin of an FFT with no window."""
        part, fft = self.during(start, stop), self.config.fft
        turn = 2j * np.pi * (at / fft - 0.5)
        size = np.sqrt(10 ** (snr_db / 10) / fft) * np.exp(2j * np.pi * self.rng.random())
        frames = size * np.exp(turn * np.arange(0, len(part), fft))
        within = np.exp(turn * np.arange(fft))
        part += np.outer(frames.astype(part.dtype), within.astype(part.dtype)).ravel()[: len(part)]

    def bands(self, bands: ArrayLike, start: float = 0, stop: float | None = None) -> None:
        """Flat Gaussian signals, each (low, high, snr_db), that fill bins `low` to `high` - 1."""
        part = self.during(start, stop)
        size = transform.next_fast_len(max(len(part), 8 * self.config.fft))
        spectrum = np.zeros(size, np.complex64)
        for low, high, snr_db in np.reshape(bands, (-1, 3)):
            first, last = (round((edge - 0.5) / self.config.fft * size) for edge in (low, high))
            lines = np.arange(first, last) - size // 2
            spectrum[lines] += white(self.rng, len(lines)) * np.float32(10 ** (snr_db / 20))
        part += transform.ifft(spectrum, norm="ortho")[: len(part)]

    def fsk(self, at: float, per_bit: int, snr_db: float, start: float = 0) -> None:
        """Minimum-shift keying with random bits. `snr_db` is over the noise in one bit rate."""
        part = self.during(start, None)
        bits = np.repeat(self.rng.choice([-1, 1], len(part) // per_bit + 1), per_bit)[: len(part)]
        frequency = at / self.config.fft - 0.5 + bits / (4 * per_bit)
        part += np.sqrt(10 ** (snr_db / 10) / per_bit) * np.exp(2j * np.pi * frequency.cumsum())

    def gain(self, decibels: ArrayLike) -> None:
        """Scale all that is there, by gains that take equal parts of the scene in turn."""
        factors = 10 ** (np.asarray(decibels, np.float32) / 20)
        self.samples.reshape(len(factors), -1)[:] *= factors[:, None]

    def iq(self, rms: float = RMS) -> Samples:
        return digitize(self.config, self.samples, rms)

    def words(self, backend: Backend, rms: float = RMS) -> Records:
        """All that a backend sends for the scene, up to the end of its last track."""
        return np.concatenate([backend.process(self.iq(rms)), backend.finish()])


def of_kind(words: Records, *kinds: Kind) -> Records:
    return words[np.isin(words["kind"], kinds)]


def signals(words: Records) -> Records:
    """The words that claim a signal."""
    return of_kind(words, Kind.SIGNAL, Kind.WEAK, Kind.FULL_BAND)


def in_band(words: Records, low: float, high: float) -> NDArray[np.bool_]:
    """Which words overlap bins `low` to `high` - 1."""
    return np.asarray((words["bin_start"] < high) & (words["bin_stop"] > low))


def in_time(words: Records, start: float, stop: float) -> NDArray[np.bool_]:
    return np.asarray((words["frame_start"] < stop) & (words["frame_stop"] > start))


def frames_of(words: Records) -> NDArray[np.int64]:
    return np.asarray(words["frame_stop"] - words["frame_start"])
