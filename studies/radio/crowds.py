"""Figures for several signals at once, from power-on."""

import numpy as np
from numpy.random import Generator

from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.radio import MOST_SIGNALS, PERIOD_FRAMES, START_FRAMES, Kind
from dyadscan.golden.settings import Settings
from dyadscan.studies.radio.scene import READY, Scene, frames_of, in_band, in_time, of_kind
from dyadscan.studies.statistics import Estimate, mean, proportion

TONE = 1
"""The width that stands for a carrier."""
RATE = 125e6
_RMS = 5.0  # sixteen signals of 60 dB fit 16 bits


def add(scene: Scene, lows: np.ndarray, width: int, levels: np.ndarray, *frames: float) -> None:
    """Signals of one width, from the first of `frames` to the second or to the scene's end."""
    if width != TONE:
        scene.bands(np.column_stack([lows, lows + width, levels]), *frames)
        return
    for low, snr_db in zip(lows, levels, strict=True):
        scene.tone(low, snr_db, *frames)


def sixteen_signals(
    config: Config, width: int, span_db: tuple[float, float], frames: int, rng: Generator
) -> tuple[Scene, np.ndarray, np.ndarray]:
    """A signal somewhere in each 16th of the band, 8 bins or more apart, once the core is ready.

    Their SNRs are spread evenly over `span_db`, in any order. Returns their low edges and SNRs too.
    """
    scene, slot = Scene(config, rng, READY + frames), config.fft // MOST_SIGNALS
    lows = np.arange(MOST_SIGNALS) * slot + rng.uniform(4, slot - width - 4, MOST_SIGNALS)
    levels = rng.permutation(np.linspace(*span_db, MOST_SIGNALS))
    add(scene, lows, width, levels, READY)
    return scene, lows, levels


def sixteen(
    config: Config, width: int, span_db: tuple[float, float], rng: Generator, trials: int
) -> dict[str, Estimate]:
    """A record or word is a signal's own if it touches no other."""
    frames, in_frames, tracked, errors = 64, [], [], []
    for _ in range(trials):
        scene, lows, levels = sixteen_signals(config, width, span_db, frames + 2, rng)
        found = of_kind(Model(config, Settings(raw=True)).process(scene.iq(_RMS)), Kind.SIGNAL)
        found = found[found["frame_start"] >= READY + 2]
        touched = np.array([in_band(found, low, low + width) for low in lows])
        own = touched & (touched.sum(axis=0) == 1)
        in_frames.append(np.mean([len(set(found["frame_start"][each])) for each in own]) / frames)
        # A tone's SNR is spread over the bins that are reported, so compare energies.
        energy = 10 ** (found["snr_db"] / 10) * (found["bin_stop"] - found["bin_start"]) / width
        seen = own.any(axis=1)
        measured = 10 * np.log10([energy[each].mean() for each in own[seen]])
        errors.append(np.median(measured - levels[seen]))

        words = of_kind(scene.words(Model(config), _RMS), Kind.SIGNAL, Kind.WEAK)
        words = words[frames_of(words) >= START_FRAMES]
        touched = np.array([in_band(words, low, low + width) for low in lows])
        tracked += list((touched & (touched.sum(axis=0) == 1)).any(axis=1))
    return {
        "own record, by frame": mean(np.array(in_frames), 0, 1),
        "own track": proportion(np.array(tracked)),
        "SNR error (dB)": mean(np.array(errors)),
    }


def neighbours(
    config: Config, width: int, apart: int, snr_db: float, rng: Generator, trials: int
) -> dict[str, Estimate]:
    """Two signals with low edges `apart`, for 48 frames. They are parted if each has tracks of its
    own for most of that time."""
    frames, period = 48, 64
    scene = Scene(config, rng, READY + trials * period)
    starts = READY + np.arange(trials) * period + rng.random(trials)
    lows = rng.uniform(4, config.fft - apart - width - 4, (trials, 1)) + np.array([0, apart])
    for start, pair in zip(starts, lows, strict=True):
        add(scene, pair, width, np.full(2, snr_db), start, start + frames)
    words, parted = of_kind(scene.words(Model(config)), Kind.SIGNAL), []
    for start, pair in zip(starts, lows, strict=True):
        now = words[in_time(words, start, start + frames)]
        lower, upper = (in_band(now, low, low + width) for low in pair)
        alone = frames_of(now[lower & ~upper]).sum(), frames_of(now[upper & ~lower]).sum()
        parted.append(min(alone) > frames / 2)
    return {"two events": proportion(np.array(parted))}


def skirts_meet(
    config: Config, per_bit: int, apart: int, snr_db: float, rng: Generator, trials: int
) -> dict[str, Estimate]:
    """Two packets with centres `apart`: the share of frames in which each has its own record."""
    frames, shares = 40, []
    for _ in range(trials):
        scene = Scene(config, rng, READY + 1 + frames)
        centres = rng.uniform(0.3, 0.5) * config.fft + np.array([0, apart])
        for centre in centres:
            scene.fsk(centre, per_bit, snr_db, READY)
        found = of_kind(Model(config, Settings(raw=True)).process(scene.iq(_RMS)), Kind.SIGNAL)
        found = found[found["frame_start"] > READY]
        lower, upper = (in_band(found, centre, centre + 1) for centre in centres)
        starts = found["frame_start"]
        shares.append(len(np.intersect1d(starts[lower & ~upper], starts[upper & ~lower])) / frames)
    return {"frames with two records": mean(np.array(shares), 0, 1)}


def words_a_second(
    config: Config, width: int, snr_db: float, rng: Generator, trials: int
) -> dict[str, float]:
    """From sixteen steady signals, at RATE samples a second."""
    rates, settled = [], (READY + 32) * config.fft
    for _ in range(trials):
        scene = sixteen_signals(config, width, (snr_db, snr_db), 32 + PERIOD_FRAMES, rng)[0]
        model, samples = Model(config), scene.iq(_RMS)
        model.process(samples[:settled])
        rates.append(len(model.process(samples[settled:])) * RATE / len(samples[settled:]))
    return {"words a second": round(float(np.mean(rates)), -2), "most": round(max(rates), -2)}
