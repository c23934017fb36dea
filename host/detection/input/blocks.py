"""Cut a recording into blocks of whole tiles, each with its noise floor."""

import time
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from dyadscan.golden.config import Config
from dyadscan.noise.floor import NoiseEstimate, estimate
from dyadscan.noise.spectra import SPACING, file_runs, survey_frames
from dyadscan.recordings import Recording

BLOCK_SAMPLES = 1 << 18
_START_SECONDS = 1.0  # a live stream is kept waiting this long for a better first floor
_START_FRAMES = 16


class Block(NamedTuple):
    """Samples (frames, N). Only the last block may end within a tile.

    `ahead` holds a sample of the frames to come, where the floor is new.
    """

    frames: np.ndarray
    floor: NoiseEstimate
    ahead: tuple[np.ndarray, ...] = ()
    track: bool = False
    """The floor is of a stream's start, and the core must keep it up to date."""


def block_frames(config: Config) -> int:
    return max(BLOCK_SAMPLES // config.fft, config.span)


def file_blocks(
    config: Config, recording: Recording, given: NoiseEstimate | None
) -> Iterator[Block]:
    """With no floor `given`, a long file is cut into chapters, and each gets its own."""
    fft, size, count = config.fft, block_frames(config), (recording.sample_count or 0) // config.fft
    chapters = 1 if given else -(-count // (SPACING * survey_frames(config)))
    starts = [count * n // chapters // size * size for n in range(chapters)]
    for start, stop in pairwise([*starts, count]):
        runs = file_runs(config, recording, start * fft, stop * fft)
        floor = given or estimate(config, runs, not recording.type.is_float)
        for at in range(start, stop, size):
            samples = recording.read(at * fft, min(size, stop - at) * fft)
            yield Block(samples.reshape(-1, fft), floor, tuple(runs))
            runs = []


def _arrivals(config: Config, recording: Recording) -> Iterator[np.ndarray]:
    """Whole tiles as they arrive, nothing while they don't, and at last what is left."""
    held = np.zeros((0, config.fft), recording.type.dtype)
    for samples in recording.blocks(BLOCK_SAMPLES, frame=config.fft, idle=True):
        frames = samples.reshape(-1, config.fft)
        frames = np.concatenate([held, frames]) if len(held) else frames
        whole = len(frames) - len(frames) % config.span
        held = frames[whole:]
        yield frames[:whole]
    yield held


def _varying(frames: np.ndarray) -> int:
    """How many frames are not digital silence."""
    return int((frames != frames[:, :1]).any(axis=1).sum())


def _opening(arrivals: Iterable[np.ndarray], wanted: int) -> tuple[list[np.ndarray], bool]:
    """The first `wanted` frames or more, or fewer if the stream is slow; and whether it goes on."""
    parts: list[np.ndarray] = []
    count, varying, started = 0, 0, time.monotonic()
    for frames in arrivals:
        if not varying:
            started = time.monotonic()
        if len(frames):
            parts.append(frames)
        count, varying = count + len(frames), varying + _varying(frames)
        late = time.monotonic() - started > _START_SECONDS
        if count >= wanted or (late and varying >= _START_FRAMES):
            return parts, True
    return parts, False


def stream_blocks(
    config: Config, recording: Recording, given: NoiseEstimate | None
) -> Iterator[Block]:
    """With no floor `given`, the first frames wait for an estimate, which the core then tracks."""
    arrivals, size = _arrivals(config, recording), block_frames(config)
    wanted, rest = survey_frames(config), np.zeros((0, config.fft), recording.type.dtype)
    floor = given
    # An opening of digital silence says nothing of the noise, so another follows it.
    while not floor:
        parts, goes_on = _opening(chain([rest], arrivals), wanted)
        if not parts:
            return
        first, rest = np.split(np.concatenate(parts), [wanted])
        found = estimate(config, [first], not recording.type.is_float)
        for at in range(0, len(first), size):
            ahead = () if at else (first,)
            yield Block(first[at : at + size], found, ahead, goes_on and found.follow)
        floor = found if _varying(first) >= _START_FRAMES else None
    for frames in chain([rest], arrivals):
        if len(frames):
            yield Block(frames, floor, (), floor.follow)
