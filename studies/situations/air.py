"""The scene that each situation is drawn in, and the list of them all."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dyadscan.report import Event
from dyadscan.synthetic import Scene

N, FRAMES = 1024, 600
SITUATIONS: dict[str, Callable[["Air"], None]] = {}


def situation(build: Callable[["Air"], None]) -> Callable[["Air"], None]:
    SITUATIONS[build.__name__] = build
    return build


def make(name: str, seed: int = 0) -> "Air":
    air = Air(seed)
    SITUATIONS[name](air)
    return air


class Air(Scene):
    """A scene in which bursts come a little `late`, and all signals lie a little `up`."""

    def __init__(self, seed: int) -> None:
        super().__init__(FRAMES, seed=seed)
        self.late, self.up = self.random.uniform(0, 30), int(self.random.integers(-20, 21))
        self.time = np.arange(FRAMES * N) / N
        self.wider: dict[int, int] = {}
        """For a place in `truth`: by how many bins a side that signal's band may also be wider."""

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

    def pulses(self, keys: np.ndarray, start: float, at: np.ndarray | float, snr_db: float) -> None:
        """A carrier at bin `at`, switched hard by `keys`. Its event may hold just the main lobe of
        16 bins, to which `snr_db` refers, or the side lobes too."""
        middle = round(float(np.mean(at)))
        carrier = swept(np.broadcast_to(at - middle, keys.shape))
        self.add(keys * carrier, start, middle - 8, middle + 8, snr_db)
        self.wider[len(self.truth) - 1] = 48

    def manchester(self, frames: float, chip_samples: int) -> np.ndarray:
        """Ones and zeros, one a sample, that change at least every second chip."""
        count = round(frames * N)
        bits = self.random.integers(2, size=(count // chip_samples // 2 + 1, 1))
        return np.hstack([bits, 1 - bits]).repeat(chip_samples)[:count]

    def clip(self, limit: float) -> None:
        parts = self.samples.view(np.float32)
        np.clip(parts, -limit, limit, out=parts)

    def quantise(self, step: float) -> None:
        """As a converter does whose levels lie at whole multiples of `step`."""
        parts = self.samples.view(np.float32)
        parts[:] = np.rint(parts / step) * step

    def boxes(self, place: int) -> list[Event]:
        """The right answers for the signal at that place in `truth`."""
        true, most = self.truth[place], self.wider.get(place, 0)
        margins = {0, most // 6, most // 2, most}
        return [
            replace(true, bin_start=true.bin_start - bins, bin_stop=true.bin_stop + bins)
            for bins in sorted(margins)
        ]

    def gain(self, decibels: np.ndarray | float) -> None:
        self.samples *= 10 ** (decibels / 20)

    def shape(self, decibels: Callable[[np.ndarray], np.ndarray]) -> None:
        """Filter everything, by a function of the bins from the centre."""
        response = 10 ** (decibels(np.fft.fftfreq(FRAMES * N, 1 / N)) / 20)
        self.samples[:] = np.fft.ifft(np.fft.fft(self.samples) * response)


def swept(bins: np.ndarray) -> np.ndarray:
    """A carrier whose frequency is given for each sample, in bins from the centre."""
    return np.exp(2j * np.pi * np.cumsum(bins) / N)
