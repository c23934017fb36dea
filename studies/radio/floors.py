"""Figures for the floor, from power-on: stations, gain, zeros, full bands and long runs."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.radio import Kind
from dyadscan.golden.radio.reference import DB
from dyadscan.golden.settings import Settings
from dyadscan.golden.tables import Floats
from dyadscan.studies.characterize.study import Figures
from dyadscan.studies.radio.scene import READY, Scene, frames_of, in_band, in_time, of_kind, signals
from dyadscan.studies.statistics import Estimate, mean, proportion

LAYOUTS = {
    "the lower half": [(0.01, 0.51)],
    "four stations": [(0.05 + n / 4, 0.175 + n / 4) for n in range(4)],
    "eight stations": [(0.02 + n / 8, 0.0825 + n / 8) for n in range(8)],
    "the middle half": [(0.25, 0.75)],
}
"""Ways to fill half of the band, as parts of it."""

EARLY_BURSTS = {
    "narrow, from frame 17": ((0.55, 0.6), 30, (17, 247)),
    "wide, from frame 17": ((0.7, 0.9), 15, (17, 247)),
    "over the centre, from the start": ((0.3, 0.7), 30, (0, 30)),
    "within the first frames": ((0.1, 0.9), 20, (6, 14)),
    "faint and late": ((0.2, 0.8), 6, (130, 250)),
    "faint and long": ((0.3, 0.7), 3, (17, 247)),
    "over the centre, from the start and long": ((0.3, 0.7), 30, (0, 120)),
}
"""Bursts during the learning: their part of the band, their SNR and their frames."""

GAINS: dict[str, Callable[[Floats], Floats]] = {
    "none": lambda frame: 0 * frame,
    "step up in frame 1": lambda frame: 20.0 * (frame > 1),
    "step down in frame 1": lambda frame: -20.0 * (frame > 1),
    "step up while learning": lambda frame: 20.0 * (frame > 40),
    "step down while learning": lambda frame: -20.0 * (frame > 200),
    "step up": lambda frame: 20.0 * (frame > 400),
    "step down": lambda frame: -20.0 * (frame > 400),
    "ramp over 600 frames": lambda frame: frame / 30,
    "ramp over 20 frames": lambda frame: np.clip(frame - 400, 0, 20),
    "sine of 100 frames": lambda frame: 10 * np.sin(2 * np.pi * frame / 100),
    "sine of 30 frames": lambda frame: 10 * np.sin(2 * np.pi * frame / 30),
    "steps every 50 frames": lambda frame: 20 * (frame // 50 % 2),
    "zeros for 10 frames in 50": lambda frame: np.where(frame % 50 < 10, -np.inf, 0),
}
"""The gain in decibels at each time."""


def early_burst(config: Config, name: str, rng: Generator, trials: int) -> Figures:
    """The false words in the 200 frames after the learning, and the sum of their lengths."""
    (low, high), snr_db, frames = EARLY_BURSTS[name]
    false_frames = []
    for _ in range(trials):
        scene = Scene(config, rng, READY + 210)
        scene.bands([low * config.fft, high * config.fft, snr_db], *frames)
        found = signals(scene.words(Model(config)))
        false_frames.append(frames_of(found[in_time(found, READY, READY + 200)]).sum())
    return {
        "runs with a false word": proportion(np.array(false_frames) > 0),
        "false frames a run": float(np.mean(false_frames)),
    }


def stations(
    config: Config, layout: str, snr_db: float, rng: Generator, trials: int
) -> dict[str, Estimate]:
    """Stations that are always on: the share of their bins in a record, and of the others."""
    edges, frames = np.array(LAYOUTS[layout]) * config.fft, 128
    bins = np.arange(config.fft)
    taken = np.any([(low <= bins) & (bins < high) for low, high in edges], axis=0)
    rows = []
    for _ in range(trials):
        scene, model = Scene(config, rng, READY + frames), Model(config, Settings(raw=True))
        scene.bands([(low, high, snr_db) for low, high in edges])
        covered = np.zeros((scene.frames, config.fft), bool)
        for word in signals(model.process(scene.iq())):
            when = slice(word["frame_start"], word["frame_stop"])
            covered[when, word["bin_start"] : word["bin_stop"]] = True
        share, floor = covered[READY:-16].mean(axis=0), model.floor * DB
        rise = floor[taken].mean() - np.median(floor[~taken])
        rows.append((share[taken].mean(), share[~taken].mean(), rise))
    inside, outside, rises = np.transpose(rows)
    return {
        "stations reported": mean(inside, 0, 1),
        "free bins reported": mean(outside, 0, 1),
        "floor's rise under them (dB)": mean(rises),
    }


def gain(config: Config, name: str, rng: Generator, trials: int) -> dict[str, Estimate | float]:
    """600 frames, with a burst of 16 bins and 12 dB in frames 520 to 540."""
    found, errors, false, longer = [], [], [], []
    for _ in range(trials):
        scene, low = Scene(config, rng, 600), rng.uniform(4, config.fft - 20)
        scene.bands([low, low + 16, 12], 520, 540)
        scene.gain(GAINS[name](np.arange(scene.frames * 64) / 64 - rng.random()))
        words = signals(Model(config).process(scene.iq(100)))
        own = in_band(words, low, low + 16) & in_time(words, 512, 548)
        own &= words["kind"] != Kind.FULL_BAND
        burst = of_kind(words[own], Kind.SIGNAL)
        found.append(frames_of(burst).sum() >= 18)
        errors.append(np.average(burst["snr_db"], weights=frames_of(burst)) - 12)
        false.append(np.sum(frames_of(words[~own]) == 1))
        longer.append(np.sum(frames_of(words[~own]) > 1))
    return {
        "burst found": proportion(np.array(found)),
        "SNR error (dB)": mean(np.array(errors)),
        "false words of one frame": round(np.mean(false), 2),
        "longer ones": round(np.mean(longer), 2),
    }


def full_band(
    config: Config, snr_db: float, lengths: tuple[int, ...], rng: Generator, trials: int
) -> dict[str, Estimate]:
    """How often a burst that fills the band is reported as one, by its length in frames."""
    figures = {}
    for frames in lengths:
        scene = Scene(config, rng, READY + trials * (frames + 32))
        starts = READY + np.arange(trials) * (frames + 32) + rng.random(trials)
        for start in starts:
            scene.during(start, start + frames)[:] *= np.sqrt(1 + 10 ** (snr_db / 10))
        words = of_kind(scene.words(Model(config)), Kind.FULL_BAND)
        found = [in_time(words, start, start + frames + 0.5).any() for start in starts]
        figures[f"{frames} frames"] = proportion(np.array(found))
    return figures


def long_run(config: Config, crowd: str, rng: Generator, blocks: int) -> dict[str, float]:
    """Signals come on after learning, stay for `blocks` blocks of 4096 frames, and stop."""
    model, unit = Model(config), config.fft / 256
    model.process(Scene(config, rng, READY).iq())
    learned = np.median(model.floor)
    for _ in range(blocks):
        scene = Scene(config, rng, 4096)
        if crowd == "four stations":
            four = [(30, 60, 25), (100, 108, 8), (150, 160, 3), (200, 230, 12)]
            scene.bands([(low * unit, high * unit, snr_db) for low, high, snr_db in four])
        if crowd == "sixteen carriers":
            for n in range(16):
                scene.tone((8.3 + 15.3 * n) * unit, 30)
        model.process(scene.iq())
    drift = (np.median(model.floor) - learned) * DB
    model.process(Scene(config, rng, 64).iq())
    after = [len(signals(model.process(Scene(config, rng, 4096).iq()))) for _ in range(4)]
    return {
        "drift of the shape (dB)": round(float(drift), 1),
        "words in the next 4096 frames": after[0],
        "in the fourth 4096": after[-1],
    }
