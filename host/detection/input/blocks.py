"""Turn a recording's samples into blocks of frames for the core, with its short gaps closed.

The plain profile looks at each frame alone, so it is enough to leave out a frame that holds a gap.
The radio profile's window reaches half a frame back. It would see the jump in a strong carrier's
phase, and spread that over the whole band as a pulse. So the frames on the two sides of a gap are
crossfaded into one, and after a retune the first frame only fills the window.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dyadscan.detection.input.stalls import Pause
from dyadscan.detection.input.stretches import Cutter, Series, Stretch, Visit
from dyadscan.golden.config import Config
from dyadscan.golden.tables import Ints
from dyadscan.recordings import Recording

BLOCK_SAMPLES = 1 << 18


class Block(NamedTuple):
    """What has arrived of a visit. Only its last block may end within a tile."""

    visit: Visit
    stop: int
    samples: np.ndarray
    """The recording's own frames (frames, N) since the block before, up to frame `stop`."""
    frames: np.ndarray
    """The frames (frames, N) for the core. They may lag behind `samples`, and there may be none."""
    places: Ints
    """For each of `frames`, the start and the stop of the recording's frames that it stands for."""
    lead_in: np.ndarray | None
    """A frame (1, N) that goes into the window before `frames`, and is not searched itself."""
    ended: tuple[Series, ...]
    """The series that have ended since the block before."""


def block_frames(config: Config) -> int:
    return max(BLOCK_SAMPLES // config.fft, config.span)


def crossfade(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """One frame that begins as `before` does and ends as `after` does.

    The squares of the two weights add up to 1, so the noise keeps its power. Their slopes are zero
    at both ends, so a carrier spreads over only a few bins.
    """
    position = (np.arange(len(before)) + 0.5) / len(before)
    angle = np.pi / 2 * np.sin(np.pi / 2 * position) ** 2
    # A DC offset is the same on both sides, and these weights would raise it by up to 3 dB.
    offset = (before.mean(dtype=complex) + after.mean(dtype=complex)) / 2
    mixed = offset + np.cos(angle) * (before - offset) + np.sin(angle) * (after - offset)
    return np.asarray(mixed, before.dtype)


class _Splicer:
    """Lays the stretches of one visit end to end, and holds the frames that are not ready yet."""

    def __init__(self, config: Config, visit: Visit, *, is_first: bool, may_lose: bool) -> None:
        self.visit, self._config = visit, config
        self._needs_lead_in = config.is_radio and not is_first
        # The latest frame is kept back for the crossfade, in case a gap comes next.
        self._kept_back = 1 if config.is_radio and may_lose else 0
        self._frames: list[np.ndarray] = []
        self._places: list[Ints] = []
        self._ended: tuple[Series, ...] = ()

    def add(self, stretch: Stretch, frames: np.ndarray) -> None:
        starts = np.arange(stretch.frames.start, stretch.frames.stop)
        places = np.column_stack([starts, starts + 1])
        if stretch.after_gap and self._config.is_radio:
            frames = np.vstack([crossfade(self._frames[-1][-1], frames[0]), frames[1:]])
            places[0, 0] = self._places[-1][-1, 0]
            self._frames[-1], self._places[-1] = self._frames[-1][:-1], self._places[-1][:-1]
        self._frames.append(frames)
        self._places.append(places)
        self._ended += stretch.ended

    def block(self, samples: np.ndarray, stop: int, *, is_last: bool) -> Block:
        """Give up the frames that are ready, with the recording's `samples` up to frame `stop`."""
        frames, places = _joined(self._frames), _joined(self._places)
        ready = len(frames)
        if not is_last:
            ready -= self._kept_back
            ready -= ready % self._config.span
        lead_in = None
        if self._needs_lead_in and ready >= 2:
            places[1, 0] = places[0, 0]
            lead_in, frames, places, ready = frames[:1], frames[1:], places[1:], ready - 1
            self._needs_lead_in = False
        elif self._needs_lead_in and not is_last:
            ready = 0
        self._frames, self._places = [frames[ready:]], [places[ready:]]
        ended, self._ended = self._ended, ()
        return Block(self.visit, stop, samples, frames[:ready], places[:ready], lead_in, ended)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """Like `np.concatenate`, but a block that is in one piece is not copied."""
    filled = [part for part in parts if len(part)]
    return filled[0] if len(filled) == 1 else np.concatenate(parts)


def spliced_blocks(
    config: Config, recording: Recording, arrivals: Iterable[np.ndarray | Pause]
) -> Iterator[Block | Pause]:
    """The blocks of `arrivals`, which are the samples of `recording` in whole frames."""
    cutter = Cutter(recording, config.fft)
    may_lose = recording.sample_count is None or bool(recording.gaps)
    splicer: _Splicer | None = None
    stop = 0
    for arrival in arrivals:
        if isinstance(arrival, Pause) or not len(arrival):
            yield arrival if isinstance(arrival, Pause) else Pause.IDLE
            continue
        frames = arrival.reshape(-1, config.fft)
        start, stop = stop, stop + len(frames)
        given = 0  # of `frames`, those that an earlier visit's block has taken
        for stretch in cutter.stretches(start, stop):
            first = stretch.frames.start - start
            if splicer and splicer.visit is not stretch.visit:
                yield splicer.block(frames[given:first], start + first, is_last=True)
                yield Pause.VISIT_ENDS
                given = first
            if not splicer or splicer.visit is not stretch.visit:
                splicer = _Splicer(config, stretch.visit, is_first=not splicer, may_lose=may_lose)
            splicer.add(stretch, frames[first : first + len(stretch.frames)])
        if splicer:
            yield splicer.block(frames[given:], stop, is_last=False)
    if splicer:
        rest = splicer.block(frames[:0], stop, is_last=True)
        if len(rest.frames):
            yield rest
