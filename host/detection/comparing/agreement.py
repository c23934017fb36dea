"""How well two detectors' records agree, added up block by block."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from dyadscan.events.arrays import ranges
from dyadscan.golden.config import Config
from dyadscan.golden.paper.boxes import iou
from dyadscan.golden.radio import FLUSH_FRAMES, PERIOD_FRAMES, Kind
from dyadscan.golden.records import RECORD, Records


def first_difference(ours: Records, theirs: Records) -> tuple[Any, Any] | None:
    """The first pair of records that differ in any field, as dictionaries; None for no record."""
    if np.array_equal(ours, theirs):
        return None
    pair = next(p for p in zip_longest(ours.tolist(), theirs.tolist()) if p[0] != p[1])
    a, b = (row and dict(zip(ours.dtype.names or (), row, strict=True)) for row in pair)
    return a, b


class ByFrame:
    """Beside a radio core, cuts words into a record a frame, and holds all until the last is in."""

    def __init__(self, config: Config) -> None:
        self._late = PERIOD_FRAMES + 2 * FLUSH_FRAMES if config.is_radio else None
        self._held = np.zeros(0, RECORD)

    def add(self, records: Records, stop: int | None) -> Records:
        """Take those sent by frame `stop`, which is None when no more are to come."""
        if self._late is None:
            return records
        if "kind" in (records.dtype.names or ()):
            records = records[records["kind"] <= Kind.FULL_BAND]
        rows, frames = ranges(records["frame_start"], records["frame_stop"])
        new = records[list(RECORD.names or ())][rows].astype(RECORD)
        new["frame_start"], new["frame_stop"] = frames, frames + 1
        held = np.concatenate([self._held, new])
        held = held[np.argsort(held["frame_start"], kind="stable")]
        ready = (
            len(held) if stop is None else np.searchsorted(held["frame_start"], stop - self._late)
        )
        self._held = held[ready:]
        return held[:ready]


def _corners(records: Records, side: str) -> np.ndarray:
    return np.column_stack([records[f"frame_{side}"], records[f"bin_{side}"]])


@dataclass
class Agreement:
    """Of a detector with the hardware. Each of its records is paired with the hardware's record
    that it overlaps most, in tiles where both have one."""

    span: int
    records: int = 0
    both: int = 0
    only_hardware: int = 0
    only_this: int = 0
    pairs: int = 0
    overlapping: int = 0
    iou_sum: float = 0.0
    snr_sum: float = 0.0
    snr_squares: float = 0.0

    def add(self, hardware: Records, own: Records) -> None:
        theirs, tiles = hardware["frame_start"] // self.span, own["frame_start"] // self.span
        both = len(np.intersect1d(theirs, tiles))
        self.records += len(own)
        self.both += both
        self.only_hardware += len(np.unique(theirs)) - both
        self.only_this += len(np.unique(tiles)) - both
        if not both:
            return
        first, last = np.searchsorted(theirs, tiles), np.searchsorted(theirs, tiles, "right")
        own, first, last = own[first < last], first[first < last], last[first < last]
        best, difference = np.zeros(len(own)), np.zeros(len(own))
        for n in range((last - first).max()):
            other = hardware[np.minimum(first + n, last - 1)]
            overlap = iou(*(_corners(r, side) for r in (own, other) for side in ("start", "stop")))
            difference = np.where(overlap > best, own["snr_db"] - other["snr_db"], difference)
            best = np.maximum(best, overlap)
        self.pairs += len(own)
        self.overlapping += int(np.count_nonzero(best))
        self.iou_sum += float(best.sum())
        self.snr_sum += float(difference.sum())
        self.snr_squares += float(difference @ difference)

    def summary(self, frames: int) -> dict[str, Any]:
        tiles, count = max(-(-frames // self.span), 1), self.overlapping
        return {
            "records": self.records,
            "both": self.both,
            "only_hardware": self.only_hardware,
            "only_this": self.only_this,
            "agreement": round(1 - (self.only_hardware + self.only_this) / tiles, 6),
            "mean_iou": round(self.iou_sum / self.pairs, 4) if self.pairs else None,
            "snr_difference_db": round(self.snr_sum / count, 3) + 0.0 if count else None,
            "snr_difference_rms_db": round((self.snr_squares / count) ** 0.5, 3) if count else None,
        }
