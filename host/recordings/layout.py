"""What each format's reader finds out: where the samples lie in a file, and what they mean."""

import os
from array import array
from bisect import bisect_right
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.sampletype import SampleType, real_valued
from dyadscan.recordings.source import Segment, Stamp
from dyadscan.recordings.utc import in_range

MAX_CHANNELS = 1024


def file_size(file: BinaryIO) -> int:
    return file.seek(0, os.SEEK_END)


def read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)


def no_channel(channel: int, count: int) -> DyadscanError:
    return DyadscanError(f"there is no channel {channel}; the last is channel {count - 1}")


class Extents:
    """Byte ranges of a file, read as if they were one."""

    def __init__(self, offset: int = 0, size: int = 0) -> None:
        self.offsets = array("q")
        self._starts = array("q", [0])
        self.add(offset, size)

    @property
    def size(self) -> int:
        return self._starts[-1]

    def add(self, offset: int, size: int) -> None:
        if size <= 0:
            return
        if self.offsets and offset == self.offsets[-1] + self.size - self._starts[-2]:
            self._starts[-1] += size  # It follows on from the last range.
        else:
            self.offsets.append(offset)
            self._starts.append(self.size + size)

    def read(self, file: BinaryIO, start: int, size: int) -> np.ndarray:
        """A new array of `size` bytes, which must lie within the extents."""
        data = np.empty(size, np.uint8)
        index = bisect_right(self._starts, start) - 1
        done = 0
        while done < size:
            count = min(size - done, self._starts[index + 1] - start - done)
            file.seek(self.offsets[index] + start + done - self._starts[index])
            if file.readinto(data[done : done + count]) != count:  # type: ignore[attr-defined]
                raise DyadscanError("the recording shrank while it was being read")
            done += count
            index += 1
        return data


@dataclass
class Layout:
    """`channels` counts interleaved IQ pairs. `path` is the data file, unless it is archived.

    Where channels are stored apart, the reader has picked those numbered from `first_channel`.
    `is_packed` says that the file's bytes are not the samples in order, and `has_local_time` that
    the first stamp may be in its recorder's time zone. A file that no SigMF metadata describes had
    `file_bytes` when it was opened. `gaps`, `lost` and `stamps` are as in `Source`. The stored
    spectrum turns into its mirror image, or back again, at each sample in `inversions`.
    """

    type: SampleType
    extents: Extents = field(default_factory=Extents)
    channels: int = 1
    rate: float | None = None
    segments: list[Segment] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)
    lost: dict[int, int] = field(default_factory=dict)
    stamps: list[Stamp] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    path: Path | None = None
    file_bytes: int = 0
    sigmf: dict[str, Any] | None = None
    first_channel: int = 0
    inversions: list[int] = field(default_factory=list)
    is_packed: bool = False
    has_local_time: bool = False
    is_type_in_doubt: bool = False

    @property
    def stride(self) -> int:
        """Bytes from one sample of a channel to its next."""
        return self.type.size * self.channels

    def starts_at(self, utc_ns: int | None) -> None:
        """Note the first sample's time, unless the clock was plainly not set."""
        if utc_ns and in_range(utc_ns):
            self.stamps.append(Stamp(0, utc_ns))

    def add_gap(self, sample: int, lost: int | None) -> None:
        """Note that `sample` does not follow on, and how many are missing, if that is known."""
        if lost:
            self.lost[sample] = lost
        self.gaps.append(sample)

    def tune(self, sample: int, freq: float | None) -> None:
        """Note the centre from `sample` on."""
        if self.segments and self.segments[-1].start == sample:
            self.segments[-1] = Segment(sample, freq)
        elif not self.segments or self.segments[-1].freq != freq:
            self.segments.append(Segment(sample, freq))

    def retype(self, asked: SampleType | None) -> None:
        """Let the user's `--format` overrule the type that the file states."""
        if asked and asked.name != self.type.name:
            self.warnings.append(f"the file says {self.type.name}; reading it as {asked.name}")
            self.type = asked

    def pair_up(self, asked: SampleType | None, evidence: str) -> None:
        """Refuse real-valued channels, unless the user's `--format` says that they are I and Q."""
        if asked is None:
            raise real_valued(evidence)
        self.warnings.append(f"the file says real-valued ({evidence}); reading it as {asked.name}")
        self.type, self.channels = asked, max(self.channels // 2, 1)
