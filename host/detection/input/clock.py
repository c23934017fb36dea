"""UTC for a live source that states no time, from this computer's clock."""

import time
from collections.abc import Iterator

import numpy as np

from dyadscan.recordings import Source, Stamp

_SECOND = 10**9
_PERIOD_SECONDS = 10.0  # between corrections
_DRIFT_SECONDS = 0.05  # that is left uncorrected

# A pipe is live once it has kept us waiting this often, and this long, at about its sample rate.
_WAITS, _PACE_SECONDS, _PACE_TOLERANCE = 3, 0.25, 0.2
_WAIT_SHARE = 0.2  # of the time that a block stands for


class LiveClock:
    """Stamps `source`, which must have a rate, so that its samples keep up with the clock.

    Each arrival implies a time for sample 0. Delays only make that later, so the earliest in a
    period is the best.
    """

    def __init__(self, source: Source, *, start_ns: int | None = None) -> None:
        self._source, self._rate = source, source.rate or 1.0
        self._origin_ns: int | None = None
        self._best_ns: int | None = None
        self._due = time.monotonic() + _PERIOD_SECONDS
        if start_ns is not None:
            self._stamp(0, start_ns)

    def arrived(self, samples: int) -> None:
        """The source has by now given this many samples."""
        origin_ns = time.time_ns() - round(samples / self._rate * _SECOND)
        self._best_ns = min(self._best_ns or origin_ns, origin_ns)
        if time.monotonic() < self._due:
            return
        if self._origin_ns and abs(self._best_ns - self._origin_ns) > _DRIFT_SECONDS * _SECOND:
            self._stamp(samples, self._best_ns)
        self._best_ns, self._due = None, time.monotonic() + _PERIOD_SECONDS

    def timed(self, blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        """Pass on a pipe's `blocks`, and start the clock if they turn out to be live.

        A recording that is piped in comes at another pace, and must not get today's date.
        """
        samples, waited = 0, 0.0
        waits: list[tuple[float, int]] = []  # when each wait ended, and the samples by then
        while True:
            before = time.monotonic() - time.thread_time()
            if (block := next(blocks, None)) is None:
                return
            waited += time.monotonic() - time.thread_time() - before
            if len(block):
                samples += len(block)
                self.arrived(samples)
                if not self._source.stamps and waited > _WAIT_SHARE * len(block) / self._rate:
                    now = time.monotonic()
                    if waits and now - waits[0][0] > _PERIOD_SECONDS:
                        del waits[: -_WAITS + 1]
                    waits.append((now, samples))
                    if self._best_ns and self._keeps_pace(waits):
                        self._stamp(0, self._best_ns)
                waited = 0.0
            yield block

    def _keeps_pace(self, waits: list[tuple[float, int]]) -> bool:
        (began, first), (ended, last) = waits[0], waits[-1]
        if len(waits) < _WAITS or ended - began < _PACE_SECONDS:
            return False
        return abs((last - first) / self._rate / (ended - began) - 1) < _PACE_TOLERANCE

    def _stamp(self, sample: int, origin_ns: int) -> None:
        self._origin_ns = origin_ns
        self._source.stamps.append(Stamp(sample, origin_ns + round(sample / self._rate * _SECOND)))
