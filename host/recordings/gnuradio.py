"""The files of GNU Radio's File Meta Sink: segments of samples, each with a header.

The sink starts a segment at every stream tag, and after a set number of items. The headers stand
before their segments (inline), or one after another in NAME.hdr (detached). Each is a dictionary
of fixed keys, followed by one of the other tags so far, such as `rx_freq`.
"""

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import Layout, file_size, read_at
from dyadscan.recordings.pmt import read_dictionary
from dyadscan.recordings.quantities import MAX_HZ, MIN_RATE
from dyadscan.recordings.sampletype import SampleType
from dyadscan.recordings.sigmf_files import companion
from dyadscan.recordings.source import Segment, Stamp
from dyadscan.recordings.utc import SECOND, in_range

MAX_SEGMENTS = 1 << 20
MAX_HEADER_BYTES = 1 << 24

_DETACHED = ".hdr"
_FIXED_BYTES = 149  # the first dictionary
_SIGNATURE = re.compile(
    rb"[\x07\x09]\x07\x02\0.(strt|bytes|rx_rate|rx_time|cplx|type|size|version)[\0-\x0d]", re.DOTALL
)
# By `gr_file_types`: byte, short, int, long, long long, float, double. GNU Radio's own reader
# takes a long for 32 bits.
_TYPES = {0: ("i", 8), 1: ("i", 16), 2: ("i", 32), 3: ("i", 32), 5: ("f", 32), 6: ("f", 64)}
_SAME_TIME_NS = 2  # what rounding can put between two times that the sink meant to be equal


class _Header(NamedTuple):
    """A header of `length` bytes, for `data_bytes` of items that each have `item_bytes`."""

    length: int
    data_bytes: int
    item_bytes: int
    type_code: int
    is_complex: bool
    rate: float | None
    freq: float | None
    time_ns: int

    @property
    def sampling(self) -> tuple[object, ...]:
        """What must stay the same throughout a recording."""
        return self.item_bytes, self.type_code, self.is_complex, self.rate


def is_gnuradio(head: bytes) -> bool:
    return bool(_SIGNATURE.match(head))


def detached_headers(data: Path) -> Path | None:
    """The file of headers that describes `data`, if there is one."""
    path = companion(data, data.name + _DETACHED)
    return path if path and _holds_headers(path) else None


def data_file(path: Path) -> Path:
    """The data file, if `path` holds its detached headers; any other path as it is."""
    if path.suffix != _DETACHED or not path.is_file() or not _holds_headers(path):
        return path
    if data := companion(path, path.stem):
        return data
    raise DyadscanError(f"these are GNU Radio's headers, and their file {path.stem} is missing")


def _holds_headers(path: Path) -> bool:
    with path.open("rb") as file:
        return is_gnuradio(file.read(_FIXED_BYTES))


def _hertz(value: object, lowest: float) -> float | None:
    is_usable = isinstance(value, int | float) and lowest <= value <= MAX_HZ
    return float(value) if is_usable else None  # type: ignore[arg-type]


def _read_header(file: BinaryIO, at: int) -> _Header | None:
    """The header at byte `at`, or None if there is no whole one."""
    try:
        fixed = read_dictionary(io.BytesIO(read_at(file, at, _FIXED_BYTES)))
        length, data_bytes, item_bytes = (int(fixed[key]) for key in ("strt", "bytes", "size"))
        if not (_FIXED_BYTES <= length <= MAX_HEADER_BYTES and data_bytes >= 0 and item_bytes > 0):
            return None
        extras = read_at(file, at + _FIXED_BYTES, length - _FIXED_BYTES)
        tags = read_dictionary(io.BytesIO(extras)) if length > _FIXED_BYTES else {}
        seconds, fraction = fixed["rx_time"]
        return _Header(
            length,
            data_bytes,
            item_bytes,
            type_code=int(fixed["type"]),
            is_complex=bool(fixed["cplx"]),
            rate=_hertz(fixed["rx_rate"], MIN_RATE),
            freq=_hertz(tags.get("rx_freq"), -MAX_HZ),
            time_ns=int(seconds) * SECOND + round(float(fraction) * SECOND),
        )
    except (KeyError, ValueError, TypeError, OverflowError):
        return None


def _segments(
    data: BinaryIO, headers: BinaryIO, warnings: list[str]
) -> Iterator[tuple[_Header, int, int]]:
    """Each header, with the offset and the size of its samples in `data`."""
    is_inline = headers is data
    data_end, headers_end = file_size(data), file_size(headers)
    data_at = header_at = 0
    for _ in range(MAX_SEGMENTS):
        header = _read_header(headers, header_at)
        if header is None:
            if header_at == 0:
                raise DyadscanError("the GNU Radio header is damaged or cut short")
            warnings.append(
                f"the GNU Radio header at byte {header_at:,} is damaged; the rest was left out"
            )
            return
        header_at += header.length
        if is_inline:
            data_at = header_at
            is_last = not is_gnuradio(read_at(data, header_at, _FIXED_BYTES))
        else:
            is_last = header_at >= headers_end
        size, room = header.data_bytes, max(data_end - data_at, 0)
        # The sink fills in a segment's size at its end, so a flow graph that was killed leaves 0.
        if size > room or (size == 0 < room and is_last):
            warnings.append(
                f"a GNU Radio header declares {size:,} bytes; reading the {room:,} there are"
            )
            size = room
        yield header, data_at, size
        data_at += size
        if is_inline:
            header_at = data_at
        if data_at >= data_end:
            return
    raise DyadscanError(f"the file is over the limit of {MAX_SEGMENTS:,} GNU Radio segments")


def _new_layout(header: _Header, asked: SampleType | None) -> Layout:
    if header.type_code not in _TYPES:
        raise DyadscanError(f"GNU Radio's file type {header.type_code} is not read")
    layout = Layout(SampleType(*_TYPES[header.type_code]), rate=header.rate)
    if not header.is_complex:
        layout.pair_up(asked, "so says the GNU Radio header")
    layout.retype(asked)
    if (vector := header.item_bytes // layout.type.size) > 1:
        layout.warnings.append(f"the GNU Radio vectors of {vector} are read as consecutive samples")
    return layout


class _Clock:
    """Tells the times that a radio gave from those that the sink made up, and finds the gaps.

    With no `rx_time` tag, the sink repeats the last header's time, or adds that segment's length
    to it. After a repeat its count runs behind, so only a radio's time can show a gap.
    """

    def __init__(self, layout: Layout, first: _Header) -> None:
        self._layout = layout
        self._last = first
        self._given = 0, first.time_ns  # the last time from a radio: its sample and value
        self._is_set = first.time_ns != 0  # With no radio, the sink starts at exactly 0.
        layout.starts_at(first.time_ns)

    def note(self, header: _Header, sample: int) -> None:
        layout, last = self._layout, self._last
        self._last = header
        if not (self._is_set and layout.rate):
            return
        step_ns = header.time_ns - last.time_ns
        counted_ns = last.data_bytes // last.item_bytes * SECOND / layout.rate
        if step_ns == 0 or math.isclose(step_ns, counted_ns, abs_tol=_SAME_TIME_NS):
            return
        given_sample, given_ns = self._given
        self._given = sample, header.time_ns
        lost = round((header.time_ns - given_ns) * layout.rate / SECOND) - (sample - given_sample)
        if lost and sample:
            layout.add_gap(sample, lost)
            if layout.stamps:
                layout.stamps.append(Stamp(sample, in_range(header.time_ns)))


def read_gnuradio(data: BinaryIO, headers: BinaryIO, asked: SampleType | None) -> Layout:
    """The layout of `data`. For inline headers, `headers` is the same file."""
    warnings: list[str] = []
    segments = _segments(data, headers, warnings)
    first, at, size = next(segments)
    layout = _new_layout(first, asked)
    layout.extents.add(at, size)
    layout.segments = [Segment(0, first.freq)]
    clock = _Clock(layout, first)
    for header, at, size in segments:
        sample = layout.extents.size // layout.stride
        if header.sampling != first.sampling:
            warnings.append(
                f"the GNU Radio rate or sample type changes at sample {sample:,}; "
                "the rest was left out"
            )
            break
        if size:
            clock.note(header, sample)
            layout.tune(sample, header.freq)
            layout.extents.add(at, size)
    if gaps := layout.gaps:
        warnings.append(f"gaps in the samples: {len(gaps):,}, the first at sample {gaps[0]:,}")
    layout.warnings += warnings
    return layout
