"""Samples that have been searched already: a file is read again, and a stream is remembered."""

from dataclasses import replace

import numpy as np

from dyadscan.recordings import Recording, SampleType


def storable(kind: SampleType) -> SampleType:
    """`kind`, or for 24 bits, which NumPy and SigMF lack, the 32-bit type."""
    return replace(kind, bits=32) if kind.bits == 24 else kind


def encode(kind: SampleType, samples: np.ndarray) -> np.ndarray:
    """Complex samples as the values (n, 2) that a file of a `storable` type holds."""
    values = samples.view(samples.real.dtype).reshape(-1, 2)
    order = ">" if kind.big_endian else "<"
    stored = values + kind.zero if kind.zero else values
    return stored.astype(f"{order}{kind.kind}{kind.bits // 8}")


def quantized(kind: SampleType, samples: np.ndarray) -> np.ndarray:
    """The nearest samples to `samples` that `kind` can hold."""
    if kind.rails is None:
        return samples
    values = np.rint(samples.view(samples.real.dtype) + kind.zero) - kind.zero
    return values.clip(*kind.rails).view(samples.dtype)


class FileTape:
    """Samples `start` to `stop` can be read."""

    def __init__(self, recording: Recording) -> None:
        self.start, self.stop = 0, recording.sample_count or 0
        self.type, self.read = recording.type, recording.read


class LiveTape:
    """Like `FileTape`, for a stream's latest samples, in `size` bytes but no fewer than `least`.

    They are kept in the stream's own type, so `cu8` lasts four times as long as floats would.
    """

    def __init__(self, kind: SampleType, size: int, *, least: int = 1) -> None:
        self.start, self.stop = 0, 0
        self.type, self._kind, self._dtype = kind, storable(kind), kind.dtype
        stored = encode(self._kind, np.zeros(0, kind.dtype)).dtype
        self.capacity = max(size // self._kind.size, least)
        self._ring = np.zeros((self.capacity, 2), stored)

    def add(self, samples: np.ndarray, stop: int) -> None:
        """Remember `samples`, which end before sample `stop`."""
        samples = samples[-len(self._ring) :]
        values = encode(self._kind, samples)
        head, tail = self._parts(stop - len(samples), len(samples))
        head[:], tail[:] = values[: len(head)], values[len(head) :]
        self.start, self.stop = max(stop - len(self._ring), 0), stop

    def read(self, start: int, count: int) -> np.ndarray:
        data = b"".join(part.tobytes() for part in self._parts(start, count))
        values = self._kind.decode(np.frombuffer(data, np.uint8))
        return values.view(self._kind.dtype).astype(self._dtype, copy=False)

    def _parts(self, start: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Where the samples lie: up to the ring's end, and on from its beginning."""
        at = start % len(self._ring)
        head = self._ring[at : at + count]
        return head, self._ring[: count - len(head)]


Tape = FileTape | LiveTape
