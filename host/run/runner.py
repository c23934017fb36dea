"""Keep a backend working while its next steps are read and its last records are used."""

import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from dyadscan.golden.backend import Backend
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.records import Records
from dyadscan.run.steering import Step

# Between two steps the backend's thread needs Python's lock several times, and by default would
# wait 5 ms for it each time.
_SWITCH_SECONDS = 0.0002


def _ended(started: Future[Future[Records]]) -> bool:
    return started.done() and (started.exception() is not None or started.result().done())


class Runner:
    """Runs steps in order, and hands each with its records to `use`, in the caller's thread.

    With `ahead` above zero the backend has a thread of its own, and `use` may lag by that many
    steps. All steps given have been used when the `with` block ends, even on bad input.
    """

    def __init__(self, backend: Backend, use: Callable[[Step, Records], None], ahead: int) -> None:
        self._backend, self._use, self._ahead = backend, use, ahead
        self._thread = ThreadPoolExecutor(1)
        self._running: deque[tuple[Step, Future[Future[Records]]]] = deque()

    def __enter__(self) -> Self:
        self._switch = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            if error is None or isinstance(error, DyadscanError):
                self._finish(0)
        finally:
            self._thread.shutdown(cancel_futures=True)
            sys.setswitchinterval(self._switch)

    def run(self, step: Step) -> None:
        if not self._ahead:
            self._use(step, step.run(self._backend))
            return
        self._running.append((step, self._thread.submit(step.submit, self._backend)))
        self.catch_up()

    def catch_up(self) -> None:
        """Use the steps that have ended."""
        self._finish(self._ahead)

    def _finish(self, leave: int) -> None:
        while len(self._running) > leave or (self._running and _ended(self._running[0][1])):
            step, started = self._running.popleft()
            try:
                self._use(step, started.result().result())
            except BaseException:
                self._running.clear()
                raise
