"""Reads a listening board's ring of samples, a page at a time so that records keep flowing."""

from typing import NamedTuple

import numpy as np

from dyadscan.boards.protocol import BOARD_REGISTERS
from dyadscan.golden import records
from dyadscan.golden.backend import Samples
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.records import Records
from dyadscan.golden.registers import RING_PAGE, RING_WINDOW
from dyadscan.golden.trigger.ring import frozen_samples
from dyadscan.link.board import BoardBackend

_MOST_OVERRUNS = (1 << BOARD_REGISTERS["overruns"].bits) - 1


class Capture(NamedTuple):
    """The `samples` (n, 2) of a frozen ring in order, from number `first_sample` of the run."""

    samples: Samples
    first_sample: int
    record: Records
    """The one record or word that triggered."""
    may_have_gaps: bool
    """The board dropped samples at some time since the ring was armed."""


class TriggerCounts(NamedTuple):
    """The registers `triggers`, `ring_missed` and `ring_late`."""

    triggers: int
    missed: int
    late: int


class RingReader:
    """Make it before the board's `listen`, or right after."""

    def __init__(self, board: BoardBackend) -> None:
        if not board.config.ring:
            raise DyadscanError(
                f"the board on {board.connection.port} keeps no samples; build it with --ring"
            )
        self._board, self._config = board, board.config
        self._pages: list[list[int]] = []
        self._overruns_when_armed = self._overruns_when_frozen = 0

    @property
    def is_reading(self) -> bool:
        """Whether a part of a capture has been read."""
        return bool(self._pages)

    def counts(self) -> TriggerCounts:
        return TriggerCounts(*self._board.status("triggers", "ring_missed", "ring_late"))

    def poll(self) -> Capture | None:
        """Read a frozen ring's next page. After the last, arm it and give the capture."""
        if not self._pages:
            frozen, self._overruns_when_frozen = self._board.status("ring_frozen", "overruns")
            if not frozen:
                return None
        self._board.write(ring_page=len(self._pages))
        places = range(min(RING_PAGE, self._config.ring))
        self._pages.append(self._board.connection.read([RING_WINDOW.address + n for n in places]))
        if len(self._pages) * RING_PAGE < self._config.ring:
            return None
        return self._finish()

    def _finish(self) -> Capture:
        words, self._pages = np.array(self._pages, "<u4"), []
        names = (f"ring_record_{n}" for n in range(4))
        *record_words, frozen, overruns = self._board.status(*names, "ring_frozen", "overruns")
        if not frozen:
            raise self._board.reset_error()
        dropped = self._overruns_when_frozen != self._overruns_when_armed
        self._overruns_when_armed = overruns
        self._board.write(ring_arm=1)

        record = records.from_bytes(np.array(record_words, "<u4").tobytes(), self._config)
        first = frozen_samples(self._config, int(record["frame_start"][0])).start
        samples = np.roll(words.view("<i2").reshape(-1, 2), -first, axis=0)
        return Capture(samples, first, record, dropped or overruns == _MOST_OVERRUNS)
