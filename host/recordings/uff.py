"""Samples after an XML header, as the DAB receivers QIRX, Qt-DAB and AbracaDABra record them."""

import re
from collections.abc import Iterator
from typing import BinaryIO
from xml.etree import ElementTree

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import Extents, Layout, file_size, read_at
from dyadscan.recordings.quantities import parse_freq, parse_rate
from dyadscan.recordings.sampletype import SampleType, lookup
from dyadscan.recordings.source import Segment
from dyadscan.recordings.stream import Pipe

MAX_HEADER_BYTES = 1 << 14

_START = re.compile(rb"(?:\xef\xbb\xbf)?<\?xml[^>]*>\s*(?=<SDR>)")
_HEADER = re.compile(_START.pattern + rb"(<SDR>.*?</SDR>)\s{0,2}\0*", re.DOTALL)
_TYPES = {"uint8": "cu8", "int8": "ci8", "int16": "ci16", "int24": "ci24", "int32": "ci32"}
_TYPES |= {"float32": "cf32"}
_PADDED_TO = 8  # bytes, of which the programs' header sizes are multiples


def is_uff(head: bytes) -> bool:
    return bool(_START.match(head))


def _attribute(root: ElementTree.Element, tag: str, name: str) -> str:
    element = root.find(f".//{tag}")
    return "" if element is None else element.get(name, "")


def _hertz(root: ElementTree.Element, tag: str) -> str:
    """A quantity with its unit, such as `213360kHz`, or nothing."""
    value = _attribute(root, tag, "Value")
    return value and value + _attribute(root, tag, "Unit")


def _sample_type(root: ElementTree.Element, asked: SampleType | None) -> SampleType:
    if [channel.get("Value") for channel in root.iter("Channel")] not in ([], ["I", "Q"]):
        raise DyadscanError("the XML header's channels are not I and Q, in that order")
    order = "_be" if _attribute(root, "Channels", "Ordering") == "MSB" else "_le"
    if stated := lookup(_TYPES.get(_attribute(root, "Channels", "Container"), "") + order):
        return stated[0]
    if asked is None:
        raise DyadscanError("the XML header states no sample type that is read, so pass --format")
    return asked


def _describe(head: bytes, asked: SampleType | None) -> tuple[Layout, int]:
    """The layout, as yet without extents, and the bytes before the samples."""
    header = _HEADER.match(head)
    try:
        root = ElementTree.fromstring(header[1].decode("latin-1") if header else "")
    except ElementTree.ParseError:
        header = None
    if header is None:
        raise DyadscanError("the XML header is damaged or cut short")
    if len(root.findall(".//Datablock")) > 1:
        raise DyadscanError("the XML header lists several blocks of data; only one is read")
    layout = Layout(_sample_type(root, asked))
    layout.retype(asked)
    rate, freq = _hertz(root, "Samplerate"), _hertz(root, "Frequency")
    layout.rate = parse_rate(rate) if rate else None
    layout.segments = [Segment(0, parse_freq(freq) or None if freq else None)]
    offset = _attribute(root, "Datablock", "Offset")
    if re.fullmatch("[0-9]{1,9}", offset):
        return layout, int(offset)
    # The zeros that pad the header may run on into the first sample.
    return layout, max(header.end() // _PADDED_TO * _PADDED_TO, header.end(1))


def read_uff(file: BinaryIO, asked: SampleType | None) -> Layout:
    layout, start = _describe(read_at(file, 0, MAX_HEADER_BYTES), asked)
    layout.extents = Extents(start, file_size(file) - start)
    return layout


def stream_uff(pipe: Pipe, asked: SampleType | None) -> tuple[Layout, Iterator[bytes]]:
    layout, start = _describe(pipe.peek(MAX_HEADER_BYTES), asked)
    pipe.skip(start)
    return layout, pipe.pieces()
