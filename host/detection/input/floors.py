"""Give each block the noise floor of its series, which is estimated from the frames to come."""

import time
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dyadscan.detection.input.blocks import Block, block_frames
from dyadscan.detection.input.stalls import Pause
from dyadscan.detection.input.stretches import Series, Visit
from dyadscan.golden.config import Config
from dyadscan.noise.floor import NoiseEstimate, estimate
from dyadscan.noise.spectra import SPACING, file_runs, survey_frames
from dyadscan.recordings import Recording, Source

_START_SECONDS = 1.0  # a live stream is kept waiting this long for a better first floor
_START_FRAMES = 16  # the fewest that make a floor worth keeping


class FlooredBlock(NamedTuple):
    block: Block
    floor: NoiseEstimate
    ahead: tuple[np.ndarray, ...] = ()
    """Where the floor is new, the frames that it was made of."""
    track: bool = False
    """The floor is of a stream's start, and the core must keep it up to date."""


class _SeriesFrames(Recording):
    """The `stretches` of a file laid end to end, for `file_runs` to read."""

    def __init__(self, whole: Recording, stretches: list[range], fft: int) -> None:
        self._whole, self._stretches, self._fft = whole, stretches, fft
        self._firsts = [0, *accumulate(map(len, stretches))]
        self.frames = self._firsts[-1]
        Source.__init__(self, whole.name, sample_count=self.frames * fft)

    def frames_before(self, frame: int) -> int:
        """How many of these lie before the file's `frame`."""
        n = max(bisect_right(self._stretches, frame, key=lambda stretch: stretch.start) - 1, 0)
        return min(self._firsts[n] + max(frame - self._stretches[n].start, 0), self._firsts[n + 1])

    def read(self, start: int, count: int) -> np.ndarray:
        """`start` and `count` must be whole frames."""
        fft, parts = self._fft, []
        at, stop = start // fft, (start + count) // fft
        while at < stop:
            n = bisect_right(self._firsts, at) - 1
            frames = self._stretches[n][at - self._firsts[n] : stop - self._firsts[n]]
            parts.append(self._whole.read(frames.start * fft, len(frames) * fft))
            at += len(frames)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class _Chapters:
    """A long series in a file is cut into chapters with a floor each, since noise drifts."""

    def __init__(self, config: Config, recording: Recording, stretches: list[range]) -> None:
        self._config, self._integers = config, not recording.type.is_float
        self._series = _SeriesFrames(recording, stretches, config.fft)
        frames, size = self._series.frames, block_frames(config)
        count = -(-frames // (SPACING * survey_frames(config)))
        starts = [frames * n // count // size * size for n in range(count)]
        self._coming = deque(pairwise([*starts, frames]))
        self._floor: NoiseEstimate | None = None

    def floored(self, block: Block) -> FlooredBlock:
        at = self._series.frames_before(block.stop - len(block.samples))
        if self._floor and not (self._coming and self._coming[0][0] <= at):
            return FlooredBlock(block, self._floor)
        (start, stop), fft = self._coming.popleft(), self._config.fft
        runs = file_runs(self._config, self._series, start * fft, stop * fft)
        self._floor = estimate(self._config, runs, self._integers)
        return FlooredBlock(block, self._floor, tuple(runs))


def file_floors(
    config: Config,
    recording: Recording,
    blocks: Iterable[Block | Pause],
    stretches: dict[int, list[range]],
) -> Iterator[FlooredBlock | Pause]:
    """`stretches` are those of each series, by its first frame."""
    chapters: WeakKeyDictionary[Series, _Chapters] = WeakKeyDictionary()
    for block in blocks:
        if isinstance(block, Pause):
            yield block
            continue
        series = block.visit.series
        if series not in chapters:
            chapters[series] = _Chapters(config, recording, stretches[series.start])
        yield chapters[series].floored(block)


def given_floors(
    floor: NoiseEstimate, blocks: Iterable[Block | Pause]
) -> Iterator[FlooredBlock | Pause]:
    """The user's `floor` serves every series."""
    return (each if isinstance(each, Pause) else FlooredBlock(each, floor) for each in blocks)


def _varying(frames: np.ndarray) -> int:
    """How many frames are not digital silence."""
    return int((frames != frames[:, :1]).any(axis=1).sum())


class _Queue:
    """A stream's blocks, with a look at those to come."""

    def __init__(self, blocks: Iterable[Block | Pause], span: int) -> None:
        self._blocks, self._span = iter(blocks), span
        self._held: deque[Block | Pause] = deque()
        self.has_ended = False

    def __iter__(self) -> Iterator[Block | Pause]:
        while item := self._held.popleft() if self._held else next(self._blocks, None):
            yield item

    def opening(self, first: Block, wanted: int) -> np.ndarray:
        """The frames of `first`'s series among the next `wanted`; fewer if the stream is slow."""
        # The frames for the core lag behind those that have arrived, by up to a tile.
        stop, enough = first.stop, first.stop - len(first.samples) + wanted + self._span
        parts, varying, started = [], 0, time.monotonic()
        for item in self._look_ahead(first):
            if not varying:
                started = time.monotonic()
            if isinstance(item, Block):
                stop = item.stop
                if item.visit.series is first.visit.series:
                    parts.append(item.frames)
                    varying += _varying(item.frames)
            is_late = time.monotonic() - started > _START_SECONDS and varying >= _START_FRAMES
            if stop >= enough or is_late or item is Pause.STALL:
                break
        frames = np.concatenate(parts)[:wanted]
        return frames if len(frames) else first.samples

    def _look_ahead(self, first: Block) -> Iterator[Block | Pause]:
        yield first
        yield from self._held
        for item in self._blocks:
            if item is not Pause.IDLE:
                self._held.append(item)
            yield item
        self.has_ended = True


class _StreamFloor(NamedTuple):
    floor: NoiseEstimate
    frame: int  # at which it was made
    is_guess: bool  # it was made of digital silence, which says nothing of the noise
    track: bool


def stream_floors(
    config: Config, recording: Recording, blocks: Iterable[Block | Pause]
) -> Iterator[FlooredBlock | Pause]:
    """The first frames of a series wait for an estimate, which the core then tracks."""
    queue, wanted = _Queue(blocks, config.span), survey_frames(config)
    floors: WeakKeyDictionary[Series, _StreamFloor] = WeakKeyDictionary()
    visit: Visit | None = None
    for block in queue:
        if isinstance(block, Pause):
            yield block
            continue
        known = floors.get(block.visit.series)
        # A retune discards what the core has tracked, so a scanner's floors are renewed in time.
        is_old = known and block.visit is not visit and block.stop - known.frame > SPACING * wanted
        visit = block.visit
        ahead: tuple[np.ndarray, ...] = ()
        if not known or is_old or (known.is_guess and _varying(block.frames)):
            frames = queue.opening(block, wanted)
            floor = estimate(config, [frames], not recording.type.is_float)
            is_guess = _varying(frames) < _START_FRAMES
            known = _StreamFloor(floor, block.stop, is_guess, floor.follow and not queue.has_ended)
            floors[visit.series], ahead = known, (frames,)
        yield FlooredBlock(block, known.floor, ahead, known.track)
