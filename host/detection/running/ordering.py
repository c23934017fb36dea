"""Put a file's events in order of their start. The joiner gives them in order of their end."""

import heapq
from itertools import count

from dyadscan.report import Event

MAX_WAITING = 100_000
"""Events that may wait behind a longer one which began before them. They take about 40 MB."""


class StartOrder:
    """Holds each event until no earlier one can come, or until too many are waiting."""

    def __init__(self) -> None:
        self._waiting: list[tuple[int, int, int, Event]] = []
        self._serial = count()  # breaks ties, since events cannot be compared
        self.warnings: list[str] = []

    def push(self, events: list[Event], horizon: float) -> list[Event]:
        """Add `events`, and return those that are due. No later one starts before `horizon`."""
        for event in events:
            entry = event.sample_start, event.bin_start, next(self._serial), event
            heapq.heappush(self._waiting, entry)
        due = []
        while self._waiting and self._waiting[0][0] < horizon:
            due.append(heapq.heappop(self._waiting)[-1])
        while len(self._waiting) > MAX_WAITING:
            due.append(heapq.heappop(self._waiting)[-1])
            self.warnings = [
                f"a signal outlasts over {MAX_WAITING:,} later events, so it comes after some of "
                "them, out of time order"
            ]
        return due
