"""Load SigMF metadata and turn it into a layout.

The `sigmf` library's reader maps and hashes the whole dataset, follows any `core:dataset` path
and skips only the first capture's `header_bytes`, so the samples are located here instead.
"""

import json
from collections.abc import Callable
from typing import IO, Any

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import MAX_CHANNELS, Layout
from dyadscan.recordings.quantities import parse_freq, parse_rate
from dyadscan.recordings.sampletype import SampleType, lookup
from dyadscan.recordings.sigmf_own import OWN_LINE, own_channel
from dyadscan.recordings.source import Segment, Stamp
from dyadscan.recordings.utc import CLOCK_DRIFT, SECOND, in_range, parse_utc

MAX_META_BYTES = 16 << 20
BASEBAND = "dyadscan:baseband"
"""A global field of ours. It says that `core:frequency` 0 stands for an unknown centre."""
_JITTER = SECOND // 10

OnOwn = Callable[[int, str], None]
"""Takes the channel and the JSON text of an annotation that we wrote."""


def _without_own_lines(file: IO[bytes], on_own: OnOwn | None) -> bytearray:
    """Read the text with our own annotations blanked: there may be millions."""
    text, blanks = bytearray(), 0
    while line := file.readline(MAX_META_BYTES + 1):
        if own := OWN_LINE.fullmatch(line):
            if on_own:
                on_own(int(own["channel"] or 0), own["json"].decode())
            line, blanks = b"\n", blanks + 1  # An error then still names the right line.
        text += line
        if len(text) - blanks > MAX_META_BYTES:
            raise DyadscanError(
                f"the SigMF metadata is over the limit of {MAX_META_BYTES >> 20} MiB"
            )
    return text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for key, value in pairs:
            if fields[key] != value:
                raise DyadscanError(f"the SigMF metadata gives {key!r:.60} twice, differently")
    return fields


def load_metadata(file: IO[bytes], on_own: OnOwn | None = None) -> dict[str, Any]:
    """Parse metadata in UTF-8, -16 or -32. The result has all three sections, less our events."""
    text = _without_own_lines(file, on_own)
    try:
        meta = json.loads(text, object_pairs_hook=_object)
    except DyadscanError:
        raise
    except UnicodeDecodeError as error:
        line = text.count(b"\n", 0, error.start) + 1
        raise DyadscanError(f"line {line} of the SigMF metadata is not UTF-8; save it so") from None
    except (ValueError, RecursionError) as error:
        raise DyadscanError(f"the SigMF metadata is not valid JSON: {error}") from None
    if not isinstance(meta, dict) or not isinstance(meta.get("global"), dict):
        raise DyadscanError("the SigMF metadata has no 'global' object")
    for section in "captures", "annotations":
        items = meta[section] = meta.get(section) or []
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise DyadscanError(f"'{section}' in the SigMF metadata must be a list of objects")
    if meta["global"].pop(BASEBAND, None):
        for capture in meta["captures"]:
            if capture.get("core:frequency") == 0:  # Any other is a centre that the user filled in.
                del capture["core:frequency"]
    theirs = []
    for annotation in meta["annotations"]:
        if (channel := own_channel(annotation)) is None:
            theirs.append(annotation)
        elif on_own:
            on_own(channel, json.dumps(annotation))
    meta["annotations"] = theirs
    return meta


def whole_number(fields: dict[str, Any], key: str, default: int = 0) -> int:
    """A count or an index, which some writers spell `4.0` or `"4"`."""
    value = fields.get(key)
    if value is None:
        return default
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 32:
        value = int(value)
    if type(value) not in (int, float) or not 0 <= value < 2**63 or value % 1:
        raise DyadscanError(f"{key} must be a whole number, 0 or more, not {value!r:.40}")
    return int(value)


def _hertz(fields: dict[str, Any], key: str, parse: Callable[[Any], float]) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    if type(value) not in (int, float, str):
        raise DyadscanError(f"{key} must be a number, not {value!r:.40}")
    try:
        return parse(value)
    except DyadscanError as error:
        raise DyadscanError(f"{key}: {error}") from None


def _typed(fields: dict[str, Any], asked: SampleType | None) -> Layout:
    channels = whole_number(fields, "core:num_channels", 1)
    if not 1 <= channels <= MAX_CHANNELS:
        raise DyadscanError(f"core:num_channels must be 1 to {MAX_CHANNELS}, not {channels}")
    datatype = fields.get("core:datatype")
    found = lookup(datatype) if isinstance(datatype, str) else None
    if found is None:
        if asked:
            return Layout(asked, channels=channels)
        problem = "missing" if datatype is None else f"{datatype!r:.40}, which is no SigMF type"
        raise DyadscanError(f"core:datatype is {problem}; correct it or pass --format")
    layout = Layout(found[0], channels=channels)
    if not found[1]:
        layout.pair_up(asked, f"core:datatype is {datatype}")
    layout.retype(asked)
    return layout


def _follow_time(layout: Layout, captures: dict[int, dict[str, Any]]) -> None:
    """Find the gaps between captures, which are keyed by their first sample, and their times."""
    rate = layout.rate
    skipped = 0  # samples that the receiver took and the file lacks
    clock: tuple[int, int, int] | None = None  # the last stated time: its sample, value and step
    for start, capture in captures.items():
        index = capture.get("core:global_index")
        before = skipped
        if index is not None:
            skipped = whole_number(capture, "core:global_index")
            skipped -= whole_number(capture, "core:sample_start")
        lost = skipped - before
        is_gap = lost != 0
        taken = start + skipped
        stated = parse_utc(capture.get("core:datetime"))
        utc_ns = stated[0] if stated else None
        if clock and rate:
            elapsed = round((taken - clock[0]) * SECOND / rate)
            if stated:
                # A count of samples is better evidence than a computer's clock, which jitters.
                slack = min(clock[2], stated[1]) + SECOND / rate + CLOCK_DRIFT * abs(elapsed)
                slack += 0 if index is None else _JITTER
                jump_ns = stated[0] - clock[1] - elapsed
                if abs(jump_ns) > slack:
                    is_gap = True
                    lost += round(jump_ns * rate / SECOND)
            else:
                utc_ns = clock[1] + elapsed
        elif clock and stated and index is None:
            is_gap = True  # With no rate, nothing shows that the two times fit together.
        if is_gap and start:
            layout.add_gap(start, lost)
        if stated or (is_gap and clock):
            layout.stamps.append(Stamp(start, utc_ns and in_range(utc_ns)))
        if stated:
            clock = taken, *stated
    for capture in captures.values():
        if (text := capture.get("core:datetime")) and not parse_utc(text):
            layout.warnings.append(f"core:datetime {text!r:.40} is no ISO 8601 time; it is ignored")
            break


def sigmf_layout(
    meta: dict[str, Any], at: int, size: int, asked: SampleType | None, rate: float | None
) -> Layout:
    """The layout of a dataset of `size` bytes at byte `at` of its file. `rate` overrules."""
    fields = meta["global"]
    layout = _typed(fields, asked)
    layout.sigmf = meta
    layout.rate = rate or _hertz(fields, "core:sample_rate", parse_rate)
    extensions = fields.get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else ():
        if isinstance(extension, dict) and extension.get("optional") is False:
            layout.warnings.append(
                f"the required extension {extension.get('name')!r:.40} is ignored"
            )

    captures = sorted(meta["captures"], key=lambda c: whole_number(c, "core:sample_start"))
    starts = [whole_number(capture, "core:sample_start") for capture in captures]
    # Indices count from core:offset, but many writers start their captures at 0 all the same.
    offset = whole_number(fields, "core:offset")
    if starts and starts[0] >= offset:
        starts = [start - offset for start in starts]
    end = at + size - whole_number(fields, "core:trailing_bytes")
    centres: dict[int, float | None] = {0: None}
    reached = {}
    previous = 0
    for start, capture in zip(starts, captures, strict=True):
        length = (start - previous) * layout.stride
        if start and at + length >= end:
            layout.warnings.append(f"the data ends before the capture at sample {start}")
            break
        layout.extents.add(at, length)
        at += length + whole_number(capture, "core:header_bytes")
        centres[start] = _hertz(capture, "core:frequency", parse_freq)
        reached[start] = capture
        previous = start
    layout.extents.add(at, end - at)
    if size and not layout.extents.size:
        raise DyadscanError(
            f"header_bytes and trailing_bytes leave none of the data's {size} bytes"
        )
    for start, freq in centres.items():
        if not layout.segments or freq != layout.segments[-1].freq:
            layout.segments.append(Segment(start, freq))
    _follow_time(layout, reached)
    return layout
