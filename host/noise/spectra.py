"""A sample of a recording's frames, and their spectra as the core's window shows them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.config import FOLD, Config
from dyadscan.golden.tables import ramp_shape, window_shape
from dyadscan.recordings import Recording

Powers = NDArray[np.float32]
SPACING = 16  # a floor serves for up to this many times the frames that it is made of
_RUN = 16  # consecutive frames
_STILL_SAMPLES = 32  # noise of a step or more never repeats one value so often
_LARGEST = 1e7  # times the unit; powers then stay within float32
_LEAST_UNIT = 1e-290  # its reciprocal, times any gain, is still a float64


class Spectra(NamedTuple):
    """`powers` (rows, N) are in `unit`² of the file's own units, and leave out dropouts."""

    powers: Powers
    unit: float
    step: float  # the spacing of the values that the samples take, in `unit`s; 0 for floats
    kurtosis: float  # E|x|⁴ over the square of E|x|², less DC: 2 for noise, 1 for FM or FSK


def survey_frames(config: Config) -> int:
    """The most frames that one estimate reads, which bounds its time and memory."""
    return min(max((1 << 21) // config.fft, 512), 4096)


def file_runs(config: Config, recording: Recording, start: int, stop: int) -> list[np.ndarray]:
    """Runs of frames (frames, N) from samples `start` to `stop`; all of them, if they are few."""
    fft, count = config.fft, (stop - start) // config.fft
    if count <= survey_frames(config):
        return [recording.read(start, count * fft).reshape(-1, fft)]
    # Even spacing could keep in step with a periodic signal.
    edges = np.linspace(0, count, survey_frames(config) // _RUN + 1).astype(int)
    firsts = np.random.default_rng(0).integers(edges[:-1], edges[1:] - _RUN + 1).tolist()
    return [recording.read(start + n * fft, _RUN * fft).reshape(-1, fft) for n in firsts]


def spectra(config: Config, runs: list[np.ndarray], integers: bool) -> Spectra:
    """Each of `runs` is consecutive frames (frames, N)."""
    parts = np.concatenate(runs).view(runs[0].real.dtype)
    peaks = np.maximum(parts.max(axis=1), -parts.min(axis=1))
    unit = float(np.quantile(peaks[peaks > 0], 0.5, method="lower")) if peaks.any() else 1.0
    unit = max(unit, _LEAST_UNIT)
    if peaks.max() > _LARGEST * unit:
        parts = np.clip(parts, -_LARGEST * unit, _LARGEST * unit)
    frames = (parts / unit).astype(np.float32, copy=False).view(np.complex64)
    usable = _without_dropouts(frames, integers / unit)
    some = frames[np.flatnonzero(usable)[:: max(len(frames) // 64, 1)]].astype(complex)
    some = np.abs(some - some.mean(axis=1, keepdims=True)) ** 2 + 1e-30
    each = np.mean(some**2, axis=1) / some.mean(axis=1) ** 2
    kurtosis = float(np.quantile(each, 0.9)) if len(each) else 2.0

    window = window_shape(config.window, config.fft)
    if config.window == FOLD:
        half, ramp = config.fft // 2, ramp_shape(config.fft).astype(np.float32)
        frames[1:, half:] += ramp * (frames[:-1, half:] - frames[1:, half:])
        # A row is as good as the frame before it, which the first of a run lacks.
        folded = usable & np.roll(usable, 1)
        folded[np.cumsum([0, *map(len, runs[:-1])])] = False
        usable = folded if folded.any() else usable
    elif config.window != "rect":
        frames *= window.astype(np.float32)
    powers = np.abs(np.fft.fft(frames[usable])) ** 2 / np.float32(window @ window)
    return Spectra(np.fft.fftshift(powers, axes=1), unit, integers / unit, kurtosis)


def _without_dropouts(frames: np.ndarray, step: float) -> NDArray[np.bool_]:
    """Which frames have no run of equal samples, such as the zeros that stand for a loss."""
    changes = frames != np.roll(frames, 1, axis=1)
    whole = changes.reshape(len(frames), -1, _STILL_SAMPLES)[:, :, 1:].any(axis=2).all(axis=1)
    # Noise far under one step leaves the samples still for a while too, but is no dropout.
    ranges = np.ptp(frames.real, axis=1)
    faint = ~whole & (ranges > 0) & (ranges <= 2.5 * step)
    return np.asarray(whole | faint if faint.mean() > 0.05 else whole)
