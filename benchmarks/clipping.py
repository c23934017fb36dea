"""How much clipping it takes to make a false signal: `python benchmarks/clipping.py`.

Each trial searches one burst in noise twice, with and without the limits of an 8-bit converter.
A false signal is a part of the band that only the clipped copy reports.
"""

import warnings
from itertools import pairwise, product

import numpy as np

import dyadscan

FFT = 1024
FRAMES, BURST_START, BURST_FRAMES = 400, 200, 40
RAIL = 127.5
NOISE_LSB = (1, 3, 8)
PEAKS = (*range(112, 141, 2), 145, 150, 160, 175, 200, 250)
SHARES = (0, 0.0025, 0.01, 0.08, 1)  # the table's rows, by the most clipped frame's share of values
SLACK_BINS = 8  # by which an edge may move without counting as a new signal


def waveform(kind: str, rng: np.random.Generator) -> np.ndarray:
    """A burst whose peaks are near 1, with edges that make no click."""
    count = BURST_FRAMES * FFT
    time, freq = np.arange(count), rng.uniform(0.05, 0.2)
    samples = np.exp(2j * np.pi * freq * time)
    if kind == "two tones":
        samples = (samples + np.exp(2j * np.pi * (freq - 0.23) * time)) / 2
    elif kind == "noise-like":
        spectrum = np.fft.fft(rng.standard_normal(2 * count).view(complex))
        spectrum[abs(np.fft.fftfreq(count) - freq) > 0.03] = 0
        samples = np.fft.ifft(spectrum)
        samples /= 3.2 * samples.real.std()
    return samples * np.minimum(1, np.minimum(time, time[::-1]) / 1000)


def reported_bins(values: np.ndarray) -> np.ndarray:
    bins = np.zeros(FFT, bool)
    for event in dyadscan.find_events(values.astype(np.float32).view(np.complex64)):
        bins[event.bin_start : event.bin_stop] = True
    return bins


def trial(kind: str, noise: int, number: int) -> tuple[float, bool]:
    """The share of clipped values in the worst frame, and whether a false signal came of it."""
    rng = np.random.default_rng([number, noise])
    samples = noise * rng.standard_normal(2 * FRAMES * FFT).view(complex)
    samples[BURST_START * FFT :][: BURST_FRAMES * FFT] += PEAKS[number] * waveform(kind, rng)
    whole = (samples.view(float) + RAIL).round() - RAIL
    clipped = whole.clip(-RAIL, RAIL)
    share = (abs(clipped) == RAIL).reshape(FRAMES, -1).mean(axis=1).max()
    expected = np.convolve(reported_bins(whole), np.ones(2 * SLACK_BINS + 1), "same") > 0
    return float(share), bool(np.any(reported_bins(clipped) & ~expected))


def main() -> None:
    warnings.simplefilter("ignore")
    cases = product(("tone", "two tones", "noise-like"), NOISE_LSB, range(len(PEAKS)))
    results = [trial(*case) for case in cases]
    for low, high in pairwise(SHARES):
        found = [is_false for share, is_false in results if low < share <= high]
        print(f"{low:.2%} to {high:.2%} clipped: a false signal in {sum(found)} of {len(found)}")


if __name__ == "__main__":
    main()
