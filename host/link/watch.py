"""Follows a listening board, and tells of whatever it loses."""

import time
from collections.abc import Callable, Iterator

from dyadscan.golden.records import Records
from dyadscan.link.board import BoardBackend, Live

_QUIET_POLL = 0.01
_SILENCE = 3.0

_TROUBLES = {
    "lost": "records are being lost: the core finds more than the link can carry",
    "overruns": "samples are being dropped: the ADC is faster than the core",
    "clipped": "the input clips; if false signals show beside strong ones, lower the gain",
    "saturated": "a signal is too far above the floor to measure, so its SNR reads low",
}


class Watch:
    """`warn` gets one line the first time that each kind of trouble occurs."""

    def __init__(self, board: BoardBackend, *, warn: Callable[[str], None]) -> None:
        self._board, self._warn = board, warn
        self._counts = dict.fromkeys(("frames", *_TROUBLES), 0)
        self._silent_since: float | None = time.monotonic()

    def follow(
        self, stopped: Callable[[], bool], *, frames: int | None = None
    ) -> Iterator[tuple[Records, int]]:
        """Records, each batch with the frame before which there are no more, up to `frames`."""
        done = 0
        while not stopped():
            live = self._board.poll()
            self._check(live)
            done = max(done, live.frames_done)
            if frames is None:
                yield live.records, done
            else:
                yield live.records[live.records["frame_start"] < frames], min(done, frames)
                if done >= frames:
                    return
            if not len(live.records):
                time.sleep(_QUIET_POLL)

    def summary(self) -> str:
        return (
            "{frames} frames searched, {clipped} tiles clipped, {saturated} saturated, "
            "{lost} records lost, {overruns} gaps in the samples".format_map(self._counts)
        )

    def _check(self, live: Live) -> None:
        counts = live.counters._asdict() | {"overruns": live.overruns}
        for name, text in _TROUBLES.items():
            if counts[name] and not self._counts[name]:
                self._warn(text)
        if counts["frames"] != self._counts["frames"]:
            self._silent_since = time.monotonic()
        elif self._silent_since is not None and time.monotonic() - self._silent_since > _SILENCE:
            self._warn(f"no samples for {_SILENCE:g} s: check the ADC's clock and valid pins")
            self._silent_since = None
        self._counts = counts
