"""Map the frames that were searched at one centre frequency back to the source's frames."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from dyadscan.golden.tables import Ints

_MOST_JUMPS = 8192  # about two for each gap or visit; the older half is then thinned out
NEAR_FRAMES = 512  # the joiner may yet move an event's end by less than this


class Timeline:
    """The joiner numbers its frames without a break. This knows where each lies in the source.

    Only the jumps are stored: the frames that do not simply follow the one before.
    """

    def __init__(self) -> None:
        self.frames = 0
        self._jumps = np.zeros((0, 3), np.int64)  # a frame, and its start and stop in the source
        self._last_place = np.array([[-2, -2]])  # no frame follows on from this

    def extend(self, places: Ints) -> None:
        """Add frames, with the start and the stop of each in the source."""
        if not len(places):
            return
        steps = np.diff(places, axis=0, prepend=self._last_place)
        jumps = np.flatnonzero((steps != 1).any(axis=1))
        new = np.column_stack([self.frames + jumps, places[jumps]])
        self._jumps = np.concatenate([self._jumps, new])
        self.frames, self._last_place = self.frames + len(places), places[-1:]

    def start(self, frames: ArrayLike) -> Ints:
        """The source's frames at which things start that start at these `frames`."""
        return self._place(np.asarray(frames), 1)

    def stop(self, frames: ArrayLike) -> Ints:
        """The source's frames before which things stop that stop before these `frames`."""
        return self._place(np.asarray(frames) - 1, 2)

    @property
    def is_full(self) -> bool:
        return len(self._jumps) > _MOST_JUMPS

    def forget(self, needed: Iterable[int]) -> None:
        """Drop the older jumps, but for those around the `needed` frames."""
        keep = np.arange(len(self._jumps)) >= len(self._jumps) - _MOST_JUMPS // 2
        for frame in (0, *needed):
            first, last = self._jump_before(np.array([-NEAR_FRAMES, NEAR_FRAMES]) + frame)
            keep[first : last + 1] = True
        self._jumps = self._jumps[keep]

    def _jump_before(self, frames: Ints) -> Ints:
        return np.maximum(np.searchsorted(self._jumps[:, 0], frames, side="right") - 1, 0)

    def _place(self, frames: Ints, column: int) -> Ints:
        jump = self._jump_before(frames)
        return self._jumps[jump, column] + frames - self._jumps[jump, 0]
