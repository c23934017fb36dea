"""A joiner that can give out finished bursts while its source has stalled."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dyadscan.events import Joiner
from dyadscan.golden.config import Config
from dyadscan.golden.records import Records
from dyadscan.report import Event

_QUIET_FRAMES = 2  # a signal that has been off for longer than this at a stall is finished
_MOST_STALLS = 64  # that are remembered, while the joiner still holds a burst of theirs


class _Stall(NamedTuple):
    sample: int
    held: list[Event]  # all that the joiner held then
    given: list[Event]  # those of them that were given out


class LiveJoiner:
    """The joiner holds a burst for some more frames, in case the signal returns. During a stall
    those frames do not come, so `stall` gives the burst out early.

    The joiner itself is not disturbed, and a signal that is on across the stall stays one event.
    What it later gives of an early burst is dropped, or cut to the part after the stall.
    """

    def __init__(self, config: Config, gap: int | None = None) -> None:
        self._joiner, self._fft = Joiner(config, gap=gap), config.fft
        self._done = 0
        self._stalls: deque[_Stall] = deque(maxlen=_MOST_STALLS)

    @property
    def warnings(self) -> list[str]:
        return self._joiner.warnings

    @property
    def horizon(self) -> int:
        return self._joiner.horizon

    def push(self, records: Records, done: int, noise: np.ndarray | None = None) -> list[Event]:
        self._done = done
        events = self._not_given(self._joiner.push(records, done, noise_dbfs=noise))
        while self._stalls and self._stalls[0].sample <= self.horizon * self._fft:
            self._stalls.popleft()
        return events

    def flush(self) -> list[Event]:
        return self._not_given(self._joiner.flush())

    def ongoing(self) -> list[Event]:
        return self._not_given(self._joiner.ongoing())

    def stall(self) -> list[Event]:
        """The bursts that have finished, and that have not been given out yet."""
        held, quiet_from = self.ongoing(), (self._done - _QUIET_FRAMES) * self._fft
        finished = [e for e in held if e.kind == "burst" and e.sample_stop < quiet_from]
        if finished:
            self._stalls.append(_Stall(self._done * self._fft, held, finished))
        return finished

    def _not_given(self, events: list[Event]) -> list[Event]:
        for stall in self._stalls:
            events = [rest for event in events if (rest := _without_given(event, stall))]
        return events


def _without_given(event: Event, stall: _Stall) -> Event | None:
    """`event`, less the part that was given out at `stall`."""
    if event.kind == "steady" or event.sample_start >= stall.sample:
        return event
    # The joiner may have revised it since, so it is recognised by its likeness to what was held.
    then = replace(event, sample_stop=min(event.sample_stop, stall.sample))
    likest = max(stall.held, key=lambda held: _likeness(then, held))
    if likest not in stall.given or not _likeness(then, likest):
        return event
    return replace(event, sample_start=stall.sample) if event.sample_stop > stall.sample else None


def _likeness(a: Event, b: Event) -> float:
    """The area that two events share, over that which they cover together."""
    samples = min(a.sample_stop, b.sample_stop) - max(a.sample_start, b.sample_start)
    bins = min(a.bin_stop, b.bin_stop) - max(a.bin_start, b.bin_start)
    shared = max(samples, 0) * max(bins, 0)
    areas = ((e.sample_stop - e.sample_start) * (e.bin_stop - e.bin_start) for e in (a, b))
    return shared / (sum(areas) - shared)
