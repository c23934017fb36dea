"""Set a search's first backend, the hardware, beside the model and other software."""

from typing import Any

from dyadscan.detection.comparing.agreement import Agreement, ByFrame, first_difference
from dyadscan.detection.running.search import Batch, Search


class Comparison:
    """The search's second backend must be the model."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._agreements = {name: Agreement(search.config.span) for name in search.names[1:]}
        self._frames = [ByFrame(search.config) for _ in search.names]
        self._words = 0
        self._frame_records = 0
        self._difference: tuple[Any, Any] | None = None

    def add(self, batch: Batch) -> None:
        hardware, model = (found.sent for found in batch.found[:2])
        self._words += len(hardware)
        self._difference = self._difference or first_difference(hardware, model)
        pairs = zip(self._frames, batch.found, strict=True)
        stop = batch.stop if batch.step else None
        ours, *software = (frames.add(found.records, stop) for frames, found in pairs)
        self._frame_records += len(ours)
        for agreement, records in zip(self._agreements.values(), software, strict=True):
            agreement.add(ours, records)

    def result(self, hardware: str) -> dict[str, Any]:
        """What `compare --json` prints, with `hardware` as the first backend's name."""
        frames, difference = self._search.frames, self._difference
        ours, models = (backend.counters() for backend in self._search.backends[:2])
        if difference is None and ours != models:
            difference = ours._asdict(), models._asdict()
        return {
            "hardware": hardware,
            "frames": frames,
            "records": self._words,
            "frame_records": self._frame_records,
            "identical": difference is None,
            "first_difference": difference
            and dict(zip((hardware, "model"), difference, strict=True)),
            "detectors": {name: each.summary(frames) for name, each in self._agreements.items()},
        }
