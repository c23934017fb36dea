"""Cut a recording at its gaps and retunes, into stretches that are searched one by one.

Frames stay where they are: frame f starts at sample f·N of the recording. A frame that holds
samples from both sides of a break belongs to no stretch. Whatever is in it could have come at
either time or frequency, and the jump itself would read as a click.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import PowerFrames, Recording, Segment, Source
from dyadscan.recordings.recording import BLOCK_SAMPLES

_LEFT_OUT = (
    "a frame that holds a gap or a retune is not searched, so a short pulse there is missed; "
    "a lower --fft leaves out less"
)


class Stretch(Recording):
    """Unbroken samples at one centre frequency, numbered from sample `start` of the `whole`."""

    def __init__(self, whole: Recording, start: int, count: int | None) -> None:
        centre = [Segment(0, whole.freq_at(start))]
        Source.__init__(self, whole.name, sample_count=count, rate=whole.rate, segments=centre)
        self.type, self.layout, self._quality = whole.type, whole.layout, whole._quality
        self.whole, self.start = whole, start
        self._pieces = None

    def read(self, start: int, count: int) -> np.ndarray:
        return self.whole.read(self.start + start, min(count, (self.sample_count or 0) - start))

    def close(self) -> None:
        """The file is the whole recording's."""


class _LiveStretch(Stretch):
    """A stream tells of a break only as it comes. `following` is then the next stretch."""

    def __init__(
        self,
        whole: Recording,
        start: int,
        fft: int,
        arrivals: Iterator[np.ndarray],
        held: np.ndarray,
    ) -> None:
        super().__init__(whole, start, None)
        self._fft, self._arrivals, self._held = fft, arrivals, held
        self.following: _LiveStretch | None = None

    def blocks(
        self, size: int = BLOCK_SAMPLES, *, frame: int = 1, idle: bool = False
    ) -> Iterator[np.ndarray]:
        size = max(size // frame, 1) * frame
        for samples in self._until_break():
            if idle and not len(samples):
                yield samples
            yield from (samples[at : at + size] for at in range(0, len(samples), size))

    def _until_break(self) -> Iterator[np.ndarray]:
        at, fft = self.start, self._fft
        samples: np.ndarray | None = self._held
        while samples is not None:
            if breaks := self.whole.breaks(max(at - 1, self.start), at + len(samples)):
                stop, start = breaks[0] // fft * fft, -(-breaks[0] // fft) * fft
                if stop < start:
                    self.whole.warn(_LEFT_OUT)
                rest = samples[start - at :]
                self.following = _LiveStretch(self.whole, start, fft, self._arrivals, rest)
                yield samples[: stop - at]
                return
            yield samples
            at += len(samples)
            samples = next(self._arrivals, None)


def file_stretches(source: Recording | PowerFrames, fft: int) -> list[range]:
    """The frames of each stretch. A file in which there is none is refused."""
    count = source.sample_count or 0
    if isinstance(source, Recording):
        source.require_frame(count, fft)
    breaks = source.breaks(0, count)
    if any(at % fft for at in breaks):
        source.warn(_LEFT_OUT)
    edges = pairwise([0, *breaks, count])
    found = [frames for start, stop in edges if (frames := range(-(-start // fft), stop // fft))]
    if not found:
        raise DyadscanError(
            f"{source.name} has no whole frame of {fft} samples between its retunes and gaps; "
            "lower --fft"
        )
    return found


def live_stretches(
    recording: Recording, fft: int, arrivals: Iterator[np.ndarray]
) -> Iterator[Stretch]:
    """Cut `arrivals`, the stream's blocks of whole frames. Read each stretch before the next."""
    nothing = np.zeros(0, recording.type.dtype)
    stretch: _LiveStretch | None = _LiveStretch(recording, 0, fft, arrivals, nothing)
    while stretch:
        yield stretch
        stretch = stretch.following
