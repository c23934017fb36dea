"""What a source's gaps and retunes mean for the samples that are saved."""

from itertools import pairwise

from dyadscan.recordings import Source

_LONGEST_FILL_SECONDS = 0.1  # rtl_433 ends a message at any longer pause


def zeros_for(source: Source, gap: int) -> int:
    """How many zeros stand in for the samples lost before sample `gap`, to keep a message's timing.

    There are none if the gap is long, or its length is not known.
    """
    lost = source.lost.get(gap, 0)
    return lost if 0 < lost <= _LONGEST_FILL_SECONDS * (source.rate or 0) else 0


def visits(source: Source, samples: range, tuned: float | None) -> list[range]:
    """The parts of `samples` during which the receiver's centre was `tuned`."""
    retunes = [at for at in source.breaks(samples.start, samples.stop) if _is_retune(source, at)]
    edges = pairwise([samples.start, *retunes, samples.stop])
    return [range(a, b) for a, b in edges if a < b and source.freq_at(a) == tuned]


def widened(source: Source, samples: range, before: int, after: int) -> range:
    """`samples` with more on each side, but none from across a retune or an unfilled gap."""
    start, stop = max(samples.start - before, 0), samples.stop + after
    earlier = _barriers(source, start, samples.start + 1)
    later = _barriers(source, samples.stop - 1, stop)
    return range(max(earlier, default=start), min(later, default=stop))


def _barriers(source: Source, start: int, stop: int) -> list[int]:
    breaks = source.breaks(start, stop)
    return [at for at in breaks if _is_retune(source, at) or not zeros_for(source, at)]


def _is_retune(source: Source, at: int) -> bool:
    return source.freq_at(at - 1) != source.freq_at(at)
