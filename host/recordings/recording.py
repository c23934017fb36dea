"""An open IQ recording: complex samples in the file's own units, from a file or a stream."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import Layout, no_channel
from dyadscan.recordings.quality import Quality
from dyadscan.recordings.source import Source

BLOCK_SAMPLES = 1 << 17
_MAX_READ_BYTES = 1 << 24  # bounds memory when many channels are interleaved


class Recording(Source):
    """One channel of IQ samples, unscaled, with only an unsigned type's offset removed.

    Arrays have the dtype `type.dtype` and belong to the caller. For a stream, `pieces` yields
    the bytes of the samples as they arrive.
    """

    def __init__(
        self,
        name: str,
        file: BinaryIO,
        layout: Layout,
        channel: int = 0,
        pieces: Iterator[bytes] | None = None,
    ) -> None:
        channels = range(layout.first_channel, layout.first_channel + layout.channels)
        if channel not in channels:
            raise no_channel(channel, channels.stop)
        count = layout.extents.size // layout.stride if pieces is None else None
        if count == 0:
            raise DyadscanError("the recording is empty: it holds no whole sample")
        super().__init__(name, sample_count=count, rate=layout.rate, segments=layout.segments)
        self.type = layout.type
        self.layout = layout
        # These are shared, since a stream's reader may add to them.
        self._warnings, self.gaps, self.stamps = layout.warnings, layout.gaps, layout.stamps
        self.lost = layout.lost
        if pieces is not None and layout.segments:
            self.segments = layout.segments
        self._file = file
        self._reading = threading.Lock()  # a search reads ahead while bursts are read again
        self.channel = channel
        self._pieces = pieces
        self._quality = Quality(layout.type.rails)
        self._warn_if_cut(layout.extents.size)
        if layout.channels > 1:
            self._warnings.append(f"reading channel {channel} of {channels[0]} to {channels[-1]}")

    @property
    def clipped(self) -> int:
        """I and Q values found clipped so far."""
        return self._quality.clipped

    @property
    def nonfinite(self) -> int:
        """NaN and infinite I and Q values replaced by zero so far."""
        return self._quality.nonfinite

    @property
    def warnings(self) -> list[str]:
        # Samples of the wrong type look clipped, and a lower gain would not help.
        return super().warnings + self._quality.warnings(clipping=not self.layout.is_type_in_doubt)

    def read(self, start: int, count: int) -> np.ndarray:
        """Up to `count` samples from sample `start`; fewer at the end of the recording."""
        if self.sample_count is None:
            raise DyadscanError(f"{self.name} is a stream, so it can only be read once, in order")
        if start < 0 or count < 0:
            raise DyadscanError(f"cannot read {count} samples from sample {start}")
        stop = min(start + count, self.sample_count)
        stride = self.layout.stride
        step = _MAX_READ_BYTES // stride
        parts = []
        for at in range(start, stop, step):
            size = min(step, stop - at) * stride
            with self._reading:
                data = self.layout.extents.read(self._file, at * stride, size)
                parts.append(self._decode(data, at))
        return self._join(parts)

    def blocks(
        self, size: int = BLOCK_SAMPLES, *, frame: int = 1, idle: bool = False
    ) -> Iterator[np.ndarray]:
        """Yield the samples in order, in blocks of whole frames of at most `size` (or one frame).

        A stream hands on the frames that have arrived without waiting for more, and with
        `idle` yields empty blocks while it waits. Samples after the last whole frame are
        dropped; a recording with no whole frame is refused.
        """
        size = max(size // frame, 1) * frame
        if self._pieces is not None:
            blocks = self._stream_blocks(self._pieces, size, frame)
            return (block for block in blocks if idle or len(block))
        count = self.sample_count or 0
        self.require_frame(count, frame)
        stop = count - count % frame
        return (self.read(at, min(size, stop - at)) for at in range(0, stop, size))

    def require_frame(self, count: int, frame: int) -> None:
        """Refuse `count` samples if they are fewer than a frame."""
        if count == 0:
            raise DyadscanError(f"{self.name} is empty: no samples arrived")
        if count < frame:
            raise DyadscanError(
                f"{self.name} is too short: {count} samples are fewer than one frame of {frame}"
            )

    def close(self) -> None:
        self._file.close()

    def _stream_blocks(
        self, pieces: Iterator[bytes], size: int, frame: int
    ) -> Iterator[np.ndarray]:
        stride = self.layout.stride
        pending = bytearray()  # less than a sample
        held = self._join([])  # less than a frame
        count = 0
        for piece in pieces:
            pending += piece
            whole = len(pending) - len(pending) % stride
            if not whole:
                yield held[:0]
                continue
            data, pending = np.frombuffer(pending, np.uint8, whole), pending[whole:]
            samples = self._decode(data, count)
            count += len(samples)
            if len(held):
                samples = self._join([held, samples])
            stop = len(samples) - len(samples) % frame
            held = samples[stop:].copy()
            for at in range(0, stop, size):
                yield samples[at : min(at + size, stop)]
        self._warn_if_cut(len(pending))
        self.require_frame(count, frame)

    def _decode(self, data: np.ndarray, start: int) -> np.ndarray:
        if self.layout.channels > 1:
            instants = data.reshape(-1, self.layout.channels, self.type.size)
            data = instants[:, self.channel - self.layout.first_channel].ravel()
        values = self.type.decode(data)
        self._quality.inspect(values, start)
        if self.layout.inversions:
            self._undo_inversion(values[1::2], start)
        return values.view(self.type.dtype)

    def _undo_inversion(self, q: np.ndarray, start: int) -> None:
        """Negate Q in place, which mirrors the spectrum, wherever it is stored inverted."""
        flips, stop = self.layout.inversions, start + len(q)
        first = bisect_right(flips, start)
        edges = [start, *flips[first : bisect_left(flips, stop)], stop]
        for flips_before, (low, high) in enumerate(pairwise(edges), first):
            if flips_before % 2:
                q[low - start : high - start] *= -1
        if rails := self.type.rails:  # The lowest signed integer has no positive counterpart.
            np.minimum(q, rails[1], out=q)

    def _join(self, parts: list[np.ndarray]) -> np.ndarray:
        return (
            parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, self.type.dtype), *parts])
        )

    def _warn_if_cut(self, size: int) -> None:
        if spare := size % self.layout.stride:
            self._warnings.append(
                f"the last sample is cut short ({spare} of {self.layout.stride} bytes) "
                "and was left out"
            )
