"""`monitor --save-bursts`: save what a board's ring holds, each time that it freezes."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from dyadscan import recordings
from dyadscan.boards.protocol import ADC_BITS, Source
from dyadscan.bursts.clip import Clip
from dyadscan.bursts.folder import BurstFolder
from dyadscan.bursts.tape import LiveTape
from dyadscan.detection.settings.options import Options
from dyadscan.golden.errors import DyadscanError
from dyadscan.link.board import BoardBackend
from dyadscan.link.ring import Capture, RingReader, TriggerCounts
from dyadscan.report import Event

_Poll = TypeVar("_Poll")
_TURN_SECONDS = 0.05  # for which records wait on the board while the ring is read
_TYPE = recordings.SampleType("i", 16)

_TROUBLES = {
    "missed": "triggers are being missed while the ring is read; narrow --band or raise --min-snr",
    "late": "a signal was found after the ring had lost its start; a larger --ring would keep it",
}


class _RingClip(Clip):
    """The whole of a capture, with the record that triggered as its event."""

    def __init__(
        self, capture: Capture, axes: recordings.Source, fft: int, *, bits: int, shift: int
    ) -> None:
        self._fields = {"bits": bits, "may_have_gaps": capture.may_have_gaps}
        codes = (capture.samples >> shift).astype(np.float32).view(np.complex64).ravel()
        stop = capture.first_sample + len(codes)
        tape = LiveTape(_TYPE, fft, len(codes) * _TYPE.size)
        tape.add(codes, stop)
        (record,) = capture.record
        samples = int(record["frame_start"]) * fft, min(int(record["frame_stop"]) * fft, stop)
        bins = int(record["bin_start"]), int(record["bin_stop"])
        event = Event("burst", *samples, *bins, float(record["snr_db"]))
        super().__init__(event, axes, fft, tape, raw=True, lead=len(codes))

    def metadata(self) -> dict[str, Any]:
        metadata = super().metadata()
        metadata["global"]["dyadscan:burst"]["ring"] = self._fields
        return metadata


class Captures:
    """The constructor refuses a board with no ring, and a folder that cannot be written."""

    def __init__(
        self,
        board: BoardBackend,
        axes: recordings.Source,
        options: Options,
        *,
        source: Source,
        warn: Callable[[str], None],
    ) -> None:
        assert options.save_bursts is not None
        self._ring = RingReader(board)
        self._folder = BurstFolder(options.save_bursts, disk=options.burst_disk)
        self._axes, self._config, self._warn = axes, board.config, warn
        iq_bits = board.config.iq_bits
        self._bits = min(ADC_BITS, iq_bits) if source == Source.ADC else iq_bits
        self._counts = TriggerCounts(0, 0, 0)
        self._said: set[str] = set()

    def between(self, polls: Iterable[_Poll]) -> Iterator[_Poll]:
        """Pass on `polls`, with a turn at the ring after each, and all that is left at the end."""
        for poll in polls:
            yield poll
            self._count()
            self._take_turn(_TURN_SECONDS)
        # The board goes on listening, so the totals are those from before the last reading.
        self._count()
        self._take_turn(math.inf)
        self._folder.close()
        self._pass_warnings()

    def summary(self) -> str:
        triggers, missed, late = self._counts
        saved = self._folder.saved
        rest = triggers - missed - late - saved
        return (
            f"{triggers} triggers: {saved} saved, {missed} missed while the ring was not armed, "
            f"{late} too late for it" + (f", {rest} unfinished or not saved" if rest > 0 else "")
        )

    def _count(self) -> None:
        self._counts = self._ring.counts()
        self._pass_warnings()

    def _take_turn(self, seconds: float) -> None:
        """Read a frozen ring for about this long, and save it if that reaches its end."""
        until = time.monotonic() + seconds
        capture = self._ring.poll()
        while self._ring.is_reading and time.monotonic() < until:
            capture = self._ring.poll()
        if capture is None:
            return
        # The ADC's port puts its codes at the top of the core's range.
        shift = self._config.iq_bits - self._bits
        clip = _RingClip(capture, self._axes, self._config.fft, bits=self._bits, shift=shift)
        try:
            self._folder.save(clip)
        except OSError as error:
            raise DyadscanError(f"--save-bursts failed: {error.strerror or error}") from None

    def _pass_warnings(self) -> None:
        troubles = [line for name, line in _TROUBLES.items() if getattr(self._counts, name)]
        for line in troubles + self._folder.warnings:
            if line not in self._said:
                self._said.add(line)
                self._warn(line)
