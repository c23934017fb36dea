"""SDRangel's `.sdriq`: a header of 32 bytes, then samples. See its `FileRecord::Header`."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import Extents, Layout, file_size, read_at
from dyadscan.recordings.quantities import MAX_HZ
from dyadscan.recordings.sampletype import SampleType
from dyadscan.recordings.source import Segment
from dyadscan.recordings.stream import Pipe
from dyadscan.recordings.utc import SECOND

_HEADER = struct.Struct("<IQQI4xI")  # rate, centre, start time, bits, CRC of all before it
HEADER_BYTES = _HEADER.size
_TYPES = {16: SampleType("i", 16), 24: SampleType("i", 32, headroom=8)}
# Older releases count seconds, newer ones milliseconds. This is the year 5138, or 1973.
_FIRST_MILLISECOND = 10**11


def is_sdriq(head: bytes) -> bool:
    if len(head) < HEADER_BYTES:
        return False
    *_, bits, crc = _HEADER.unpack_from(head)
    return bits in _TYPES and crc == zlib.crc32(head[: HEADER_BYTES - 4])


def restore_scale(layout: Layout, head: bytes) -> None:
    """Add what SigMF metadata cannot say of such a file: that 24 of its 32 bits are used."""
    if is_sdriq(head) and (stated := describe(head).type).name == layout.type.name:
        layout.type = stated


def header_size(head: bytes) -> int:
    """The bytes before the samples. Some releases of 2020 wrote the header twice."""
    return 2 * HEADER_BYTES if is_sdriq(head[HEADER_BYTES:]) else HEADER_BYTES


def describe(head: bytes) -> Layout:
    """The layout that the header gives, as yet without extents."""
    if len(head) < HEADER_BYTES:
        raise DyadscanError(f"the .sdriq header is cut short: {len(head)} of {HEADER_BYTES} bytes")
    if not is_sdriq(head):
        raise DyadscanError("the .sdriq header is damaged: its checksum or sample size is wrong")
    # Of two headers, the second was written when the first samples came.
    rate, freq, start, bits, _ = _HEADER.unpack_from(head, header_size(head) - HEADER_BYTES)
    layout = Layout(_TYPES[bits], rate=float(rate) or None)
    layout.segments = [Segment(0, float(freq) if 0 < freq <= MAX_HZ else None)]
    layout.starts_at(start * (SECOND if start < _FIRST_MILLISECOND else SECOND // 1000))
    return layout


def read_sdriq(file: BinaryIO) -> Layout:
    head = read_at(file, 0, 2 * HEADER_BYTES)
    layout, start = describe(head), header_size(head)
    layout.extents = Extents(start, file_size(file) - start)
    return layout


def stream_sdriq(pipe: Pipe) -> tuple[Layout, Iterator[bytes]]:
    head = pipe.peek(2 * HEADER_BYTES)
    layout = describe(head)
    pipe.skip(header_size(head))
    return layout, pipe.pieces()
