"""The radio profile's false alarms: frames with a record, of either path, over the target."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from dyadscan.golden import tables
from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.golden.converter import digitize
from dyadscan.golden.model import Model, spectrum
from dyadscan.golden.radio.thresholds import RADIO_LEARNED_WORTH
from dyadscan.golden.settings import LEARNED_WORTH, Settings, encode, white_floor
from dyadscan.golden.tables import Floats
from dyadscan.golden.thresholds import Reference
from dyadscan.studies.characterize.alarms import RMS, Open, batches, digitized_noise
from dyadscan.studies.radio.sampling import FrameSampler, SumSampler
from dyadscan.studies.radio.scene import Scene, of_kind
from dyadscan.studies.statistics import Estimate, mean, proportion

Floor = Callable[[Config, Generator], Settings]
"""Draws a floor for noise of RMS, as settings that hold it still."""

SUM_TRIALS = 8
"""Trials of the frames for each one of the running sums, which has a smaller share of the rate."""


def known(config: Config, rng: Generator) -> Settings:
    return digitized_noise(config, RMS)


def loaded(reference: Reference, config: Config, rng: Generator) -> Settings:
    """The mean of a quiet recording. The level follows gain."""
    powers = spectrum(config, Scene(config, rng, int(reference.frames) + 1).iq(RMS))[1:]
    floor = ndimage.uniform_filter1d(powers.mean(axis=0), reference.bins, mode="wrap")
    return Settings(floor=floor, reference=reference, track=False)


def learned(age: int, config: Config, rng: Generator) -> Settings:
    """What a core holds `age` frames after it has learned, with its power-on thresholds."""
    model, frames = Model(config), Settings().learn_frames
    for count in batches(config, frames + age):
        model.whiten(Scene(config, rng, count).iq(RMS))
    floor = np.exp2((model.floor + model.level) / tables.OCTAVE) / tables.power_gain(config)
    worth = RADIO_LEARNED_WORTH if config.is_radio else LEARNED_WORTH
    return Settings(floor=floor, reference=Reference(frames * worth), track=False)


def path_rates(config: Config, settings: Settings, rng: Generator, trials: int) -> Floats:
    """The sampled rates of the frames and of the running sums, over one floor."""
    settings = replace(settings, raw=True)
    limits = encode(config, settings).thresholds / (1 << BIN_FRACTION)
    assert settings.floor is not None
    floor = settings.floor / white_floor(config, RMS**2 + 1 / 6)
    follow = settings.clamp_db > 0
    if follow:
        floor /= floor.mean()  # as the level will
    frame_limits, sum_limits = np.split(limits, [len(config.plan.shapes)])
    samplers: tuple[FrameSampler | SumSampler, ...] = (
        FrameSampler(config, floor, frame_limits, follow=follow),
        SumSampler(config, floor, sum_limits, follow=follow),
    )
    counts, rates = (trials, -(-trials // SUM_TRIALS)), []
    for path, sampler, count in zip(config.plan.paths, samplers, counts, strict=True):
        samples, weights = sampler.draw(rng, count)
        words = Model(config, settings).process(digitize(config, samples, RMS))
        sent = of_kind(words, path.kind)["frame_start"] + path.lag_frames
        last_frames = np.arange(1, count + 1) * sampler.frames - 1
        rates.append(np.mean(weights * np.isin(last_frames, sent)) / path.row_frames)
    return np.array(rates)


def sampled(
    config: Config, floor: Floor, targets: Sequence[float], trials: int, rng: Generator, floors: int
) -> dict[str, Estimate]:
    """The mean over `floors` floors, with `trials` for each floor and target."""
    rates = np.zeros((floors, len(targets)))
    for row in rates:
        settings = floor(config, rng)
        row[:] = [path_rates(replace(config, pfa=p), settings, rng, trials).sum() for p in targets]
    names = (f"{pfa:.0e}".replace("e-0", "e-") for pfa in targets)
    return {name: mean(each, 0) for name, each in zip(names, (rates / targets).T, strict=True)}


def alarms(
    open_: Open, config: Config, settings: Settings, rms: float, rng: Generator, frames: int
) -> np.ndarray:
    """Which of `frames` frames of plain noise, after any learning, begin a record."""
    skipped = settings.learn_frames if settings.floor is None else 1
    with open_(config, replace(settings, raw=True)) as backend:
        counts = batches(config, skipped + frames)
        words = np.concatenate([backend.process(Scene(config, rng, n).iq(rms)) for n in counts])
    return np.isin(skipped + np.arange(frames), words["frame_start"])


def counted(
    config: Config, floor: Floor | None, rms: float, frames: int, rng: Generator, runs: int
) -> dict[str, Estimate]:
    """Over `runs` runs of `frames` frames. With no `floor`, each starts at power-on."""
    each = (Settings() if floor is None else floor(config, rng) for _ in range(runs))
    seen = np.concatenate([alarms(Model, config, one, rms, rng, frames) for one in each])
    return {"rate / target": over_target(seen, config.pfa)}


def over_target(seen: np.ndarray, pfa: float) -> Estimate:
    rate = proportion(seen)
    return Estimate(rate.value / pfa, rate.low / pfa, rate.high / pfa, rate.trials)
