"""X-Midas BLUE files of type 1000: a header of 512 bytes, samples, and keywords.

The `sigmf` library's converter takes only a path, believes each size and reads big-endian keywords
in the machine's order. The field offsets here agree with its tables.
"""

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import Extents, Layout, file_size, read_at
from dyadscan.recordings.quantities import MAX_HZ, MIN_RATE, unit_doubts
from dyadscan.recordings.sampletype import SampleType, real_valued
from dyadscan.recordings.source import Segment
from dyadscan.recordings.stream import Pipe
from dyadscan.recordings.utc import SECOND

MAX_KEYWORD_BYTES = 1 << 24

_BLOCK = 512
_ORDERS = {b"EEEI": "<", b"IEEE": ">"}
_TYPES = {"B": ("i", 8), "I": ("i", 16), "L": ("i", 32), "F": ("f", 32), "D": ("f", 64)}
_NUMBERS = {b"I": "h", b"L": "i", b"X": "q", b"F": "f", b"D": "d"}
_UNITLESS, _SECONDS = 0, 1
_SECONDS_1950_TO_1970 = 631_152_000
# Keywords that give the centre, the best first. In REDHAWK, COL_RF is where the receiver was
# tuned, and CHAN_RF is the centre of a channel that was cut from its band.
_CENTRES = (b"RF_FREQ", b"CHAN_RF", b"COL_RF")


def is_blue(head: bytes) -> bool:
    return head[:4] == b"BLUE" and head[4:8] in _ORDERS


class _Header:
    """`start` and `size` place the samples, in bytes. `keywords` holds those that are numbers."""

    def __init__(self, head: bytes) -> None:
        if not is_blue(head) or head[8:12] not in _ORDERS:
            raise DyadscanError("this is not an X-Midas BLUE file with IEEE numbers")
        if len(head) < _BLOCK:
            raise DyadscanError(f"the BLUE header is cut short: {len(head)} of {_BLOCK} bytes")
        self._order = order = _ORDERS[head[4:8]]
        detached, block, self.keywords_size, start, size, kind, self._timecode = struct.unpack_from(
            order + "i8xiiddi4xd", head, 12
        )
        self._first, self._step, units = struct.unpack_from(order + "ddi", head, 256)
        if detached:
            raise DyadscanError("the BLUE header is detached; name its data file, with --format")
        if kind // 1000 != 1 or units not in (_UNITLESS, _SECONDS):
            raise DyadscanError(
                f"a BLUE file of type {kind} with unit code {units} is not read; "
                "samples over time are type 1000"
            )
        if not (_BLOCK <= start < 2**62 and 0 <= size < 2**62) or start % 1 or size % 1:
            raise DyadscanError(f"the BLUE header is damaged: {size:g} bytes at byte {start:g}")
        self.start, self.size, self.keywords_start = int(start), int(size), block * _BLOCK
        self._type = _sample_type(head[52:54].decode("latin-1"), head[8:12] == b"IEEE")
        self.keywords: dict[bytes, float] = {}
        for pair in head[164:256].split(b"\0"):
            name, _, value = pair.partition(b"=")
            with suppress(ValueError):
                self.keywords[name] = float(value)

    def add_keywords(self, block: bytes) -> None:
        """Read the extended header, as far as it is whole."""
        at = 0
        while at + 8 <= len(block):
            length, overhead, name_length, kind = struct.unpack_from(
                self._order + "ihBc", block, at
            )
            if not 8 <= overhead <= length <= len(block) - at:
                break
            name_at = at + 8 + length - overhead
            value, name = block[at + 8 : name_at], block[name_at : name_at + name_length]
            with suppress(ValueError, struct.error):
                if kind == b"A":
                    self.keywords[name] = float(value.rstrip(b"\0"))
                elif kind in _NUMBERS:
                    (self.keywords[name],) = struct.unpack(self._order + _NUMBERS[kind], value)
            at += length

    def layout(self) -> Layout:
        layout = Layout(self._type)
        if 1 / MAX_HZ <= self._step <= 1 / MIN_RATE:
            layout.rate = float(f"{1 / self._step:.15g}")  # without the reciprocal's rounding
        keyword = next((k for k in _CENTRES if 0 < self.keywords.get(k, 0) <= MAX_HZ), b"")
        centre = float(self.keywords[keyword]) if keyword else None
        layout.segments = [Segment(0, centre)]
        if layout.rate == 1:
            layout.warnings.append("the BLUE header says 1 sample a second; if not so, pass --rate")
        layout.warnings += unit_doubts(None, centre, names=("", keyword.decode()))
        later = self._first + self.keywords.get(b"TC_PREC", 0)
        if self._timecode and math.isfinite(self._timecode) and abs(later) < 1e12:
            whole, fraction = divmod(self._timecode, 1)
            since_1970 = int(whole) - _SECONDS_1950_TO_1970
            layout.starts_at(since_1970 * SECOND + round((fraction + later) * SECOND))
        return layout


def _sample_type(code: str, big_endian: bool) -> SampleType:
    if code[0] == "S":
        raise real_valued(f"the BLUE format is {code}")
    if code[0] != "C" or code[1] not in _TYPES:
        raise DyadscanError(f"the BLUE format {code!r} is not read; CB, CI, CL, CF and CD are")
    kind, bits = _TYPES[code[1]]
    return SampleType(kind, bits, big_endian and bits > 8)


def read_blue(file: BinaryIO) -> Layout:
    header, end = _Header(read_at(file, 0, _BLOCK)), file_size(file)
    if header.keywords_size > 0 and _BLOCK <= header.keywords_start < end:
        size = min(header.keywords_size, MAX_KEYWORD_BYTES)
        header.add_keywords(read_at(file, header.keywords_start, size))
        if header.keywords_start >= header.start:
            end = header.keywords_start
    layout = header.layout()
    size, room = header.size, max(end - header.start, 0)
    if not 0 < size <= room:  # cut short, or never closed by its writer
        layout.warnings.append(
            f"the BLUE header declares {size:,} bytes; reading the {room:,} there are"
        )
        size = room
    layout.extents = Extents(header.start, size)
    return layout


def stream_blue(pipe: Pipe) -> tuple[Layout, Iterator[bytes]]:
    header = _Header(pipe.read(_BLOCK))
    before = pipe.read(min(header.start - _BLOCK, MAX_KEYWORD_BYTES))
    if header.start - _BLOCK > len(before):
        raise DyadscanError(f"the BLUE header puts the samples too far on, at {header.start:,}")
    header.add_keywords(before[max(header.keywords_start - _BLOCK, 0) :][: header.keywords_size])
    layout = header.layout()
    if header.keywords_size > 0 and header.keywords_start >= header.start:
        layout.warnings.append("the BLUE keywords follow the samples, so a stream's are not read")
    return layout, pipe.pieces(header.size or math.inf)
