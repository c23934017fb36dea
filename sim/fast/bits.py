"""Values as lists of single bits of words, so that slicing and joining them costs nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from dyadscan.sim.fast.words import BITS, ONE, ZERO, Word, apply, const, ones


class Bit(NamedTuple):
    word: Word
    at: int


Bits = Sequence[Bit]
LOW, HIGH = Bit(ZERO, 0), Bit(ONE, 0)


def split(value: Word, width: int) -> list[Bit]:
    """The low `width` bits of `value`."""
    return [
        LOW if not value.mask >> at & 1 else HIGH if value.is_const else Bit(value, at)
        for at in range(width)
    ]


def pieces(bits: Bits) -> list[Bits]:
    """`bits` in parts that each fit a word."""
    return [bits[at : at + BITS] for at in range(0, len(bits), BITS)]


def _fields(bits: Bits) -> Iterator[tuple[int, int, int]]:
    """Runs of one word's bits: where each starts, ends, and ends with copies of its last bit."""
    start = 0
    while start < len(bits):
        source, at = bits[start]
        end = start + 1
        if not source.is_const:
            while end < len(bits) and bits[end] == (source, at + end - start):
                end += 1
            extended = end
            while extended < len(bits) and bits[extended] == bits[end - 1]:
                extended += 1
            yield start, end, extended
            end = extended
        start = end


def join(bits: Bits, *, clean: bool = True) -> Word:
    """The word with these low bits. Its other bits are zero if `clean`, and otherwise anything."""
    if len(bits) > BITS:
        raise NotImplementedError(f"arithmetic on {len(bits)} bits; a word has {BITS}")
    masks: defaultdict[Word, int] = defaultdict(int)
    masks[const(-1)] = sum(1 << at for at, bit in enumerate(bits) if bit == HIGH)
    for start, end, extended in _fields(bits):
        source, at = bits[start]
        if source.mask >> BITS - 1 and at + end - start >= source.width:
            # The word already has copies of its sign up to its top bit, which needs no mask.
            at = BITS - 1 if extended == 1 else at
            end = extended if at + extended - start <= BITS else end
        part = apply(">>", source, at - start) if at > start else apply("<<", source, start - at)
        if extended > end:
            part = apply("&", part, ones(end) - ones(start))
            single = end - start == 1
            part = apply("-", ZERO, part) if single else apply("extend", part, 1 << end - 1)
        masks[part] |= ones(extended) - ones(start)
        if extended == len(bits) and not clean:
            masks[part] |= ones(BITS) - ones(extended)
    return reduce(lambda a, b: apply("|", a, b), (apply("&", *each) for each in masks.items()))
