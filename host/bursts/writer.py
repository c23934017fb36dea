"""Save the bursts among a search's events, from the samples that it searched."""

import os

import numpy as np

from dyadscan.bursts.clip import Clip
from dyadscan.bursts.folder import BurstFolder, parse_size
from dyadscan.bursts.tape import FileTape, LiveTape
from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import Recording, Source
from dyadscan.report import Event

DEFAULT_MEMORY = "128M"


class BurstWriter(BurstFolder):
    """Saves the bursts of `source` in `folder`.

    Of a stream, the last `memory` bytes given to `remember` can be saved.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        source: Source,
        fft: int,
        *,
        raw: bool = False,
        disk: str | float | None = None,
        memory: str | float | None = None,
    ) -> None:
        if not isinstance(source, Recording):
            raise DyadscanError(f"--save-bursts needs IQ samples, and {source.name} has none")
        self._source, self._fft, self._raw = source, fft, raw
        size = parse_size("--burst-memory", DEFAULT_MEMORY if memory is None else memory)
        try:
            live = source.sample_count is None
            self._tape = LiveTape(source.type, fft, size) if live else FileTape(source)
        except (MemoryError, ValueError):
            raise DyadscanError(f"--burst-memory {memory} is more than there is") from None
        super().__init__(folder, disk=disk)
        self._waiting: list[Clip] = []

    def remember(self, samples: np.ndarray, stop: int) -> None:
        """Take the source's next samples, which end before sample `stop`."""
        if isinstance(self._tape, LiveTape):
            self._tape.add(samples, stop)

    def write(self, *events: Event) -> None:
        """Save the bursts among `events`. On a stream they may wait for the samples after them."""
        bursts = (event for event in events if event.kind == "burst")
        new = [Clip(each, self._source, self._fft, self._tape, raw=self._raw) for each in bursts]
        clips, self._waiting = self._waiting + new, []
        for clip in clips:
            if clip.has_arrived:
                self._save(clip)
            else:
                self._waiting.append(clip)

    def close(self) -> None:
        """Save the bursts that still wait."""
        while self._waiting:
            self._save(self._waiting.pop(0))
        super().close()

    def _save(self, clip: Clip) -> None:
        if clip.missing:
            self._warn(
                "a burst began before the samples that are kept of the stream, so its start is "
                "missing; --burst-memory keeps more"
            )
        if clip.missing == clip.event.sample_stop - clip.event.sample_start:
            self._unsaved += 1
            return
        self.save(clip)
