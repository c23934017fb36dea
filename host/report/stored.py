"""A `.sigmf-meta` file that is about to be replaced, and how the user's work in it is kept."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import file_size, read_at
from dyadscan.recordings.sampletype import lookup
from dyadscan.recordings.sigmf_meta import BASEBAND, OnOwn, load_metadata, whole_number
from dyadscan.recordings.utc import SECOND, parse_utc

Document = dict[str, Any]

PARTIAL = "dyadscan:partial"
RATE, FREQUENCY, START = "core:sample_rate", "core:frequency", "core:sample_start"
DATATYPE, DATETIME = "core:datatype", "core:datetime"

_EXTENSION = {"name": "dyadscan", "version": "1.0.0", "optional": True}
_COUNTS = "offset num_channels trailing_bytes sample_start sample_count header_bytes global_index"
# The fields that we fill in from a recording. Any other is the user's.
_DERIVED = {
    f"core:{name}"
    for name in (
        *("datatype", "version", "num_channels", "sample_rate", "dataset", "metadata_only"),
        *("trailing_bytes", "sample_start", "frequency", "datetime", "header_bytes"),
    )
}
_NO_ANNOTATIONS = b'"annotations": [\n  ]\n}\n'  # how a file of ours with no events ends


def _tidy(fields: dict[str, Any]) -> dict[str, Any]:
    fields = {k: v for k, v in fields.items() if v is not None or not k.startswith("core:")}
    for key in fields.keys() & {f"core:{name}" for name in _COUNTS.split()}:
        fields[key] = whole_number(fields, key)
    return fields


def tidy(meta: Document) -> Document:
    """A sorted copy, with the liberties that our reader allows put right: nulls, quoted counts."""
    meta = meta | {"global": _tidy(meta["global"])}
    for section in "captures", "annotations":
        items = [{START: 0} | _tidy(item) for item in meta[section]]
        meta[section] = sorted(items, key=lambda item: item[START])
    return meta


def take_marks(meta: Document) -> list[dict[str, Any]]:
    """Remove and return the marks of runs that ended early."""
    fields = meta["global"]
    marks = fields.pop(PARTIAL, None)
    extensions = fields.get("core:extensions")
    is_needed = any(key.startswith("dyadscan:") for key in fields)  # as by a saved burst
    if isinstance(extensions, list) and _EXTENSION in extensions and not is_needed:
        fields["core:extensions"] = [other for other in extensions if other != _EXTENSION]
        if not fields["core:extensions"]:
            del fields["core:extensions"]
    return [mark for mark in marks if isinstance(mark, dict)] if isinstance(marks, list) else []


def put_marks(meta: Document, marks: list[dict[str, Any]]) -> None:
    if marks:
        _put_own_field(meta, PARTIAL, marks)


def put_baseband(meta: Document) -> None:
    """State a centre of 0 Hz where none is known, and mark it so that our reader leaves it out.

    SigMF allows edges at baseband with no `core:frequency`, but IQEngine computes with that field
    as it stands, and gets NaN.
    """
    captures = meta["captures"]
    if RATE in meta["global"] and not any(FREQUENCY in capture for capture in captures):
        meta["captures"] = [capture | {FREQUENCY: 0} for capture in captures]
        _put_own_field(meta, BASEBAND, True)


def _put_own_field(meta: Document, key: str, value: object) -> None:
    fields = meta["global"]
    fields[key] = value
    extensions = fields.get("core:extensions", [])
    if isinstance(extensions, list) and _EXTENSION not in extensions:
        fields["core:extensions"] = [*extensions, _EXTENSION]


@dataclass
class Stored:
    """`meta` lacks our annotations and our `marks`. `channels` are those that we annotated."""

    meta: Document
    marks: list[dict[str, Any]] = field(default_factory=list)
    channels: set[int] = field(default_factory=set)
    is_our_output: bool = False

    def is_complete(self, channel: int) -> bool:
        """Whether the file holds the annotations of a whole run on `channel`."""
        return channel in self.channels and all(m.get("channel") != channel for m in self.marks)

    def adds_to(self, fresh: Document) -> bool:
        """Whether the file holds anything of the user's that `fresh` lacks."""

        def contents(meta: Document) -> set[str]:
            items: list[object] = [("annotation", item) for item in meta["annotations"]]
            items += [i for i in meta.items() if i[0] not in ("global", "captures", "annotations")]
            for fields in meta["global"], *meta["captures"]:
                items += [(fields.get(START), *i) for i in fields.items() if i[0] not in _DERIVED]
            return set(map(_text, items))

        return not self.is_our_output or not contents(self.meta) <= contents(fresh)


def _text(value: object) -> str:
    return json.dumps(value, sort_keys=True)


def load_stored(path: Path, on_own: OnOwn | None = None) -> Stored | None:
    """What `path` holds, or None if it holds nothing. What cannot be merged is refused."""
    if not path.is_file() or not path.stat().st_size:
        return None
    channels = set()

    def note(channel: int, text: str) -> None:
        channels.add(channel)
        if on_own:
            on_own(channel, text)

    try:
        with path.open("rb") as file:
            meta = tidy(load_metadata(file, note))
            end = read_at(file, max(file_size(file) - len(_NO_ANNOTATIONS), 0), 64)
    except (DyadscanError, OSError) as error:
        raise DyadscanError(
            f"{path} is left as it is, since its contents could not be kept: {error}"
        ) from None
    return Stored(meta, take_marks(meta), channels, bool(channels) or end == _NO_ANNOTATIONS)


def _differ(key: str, stored: Any, fresh: Any) -> bool:
    if stored is None or fresh is None or stored == fresh:
        return False
    if key == DATATYPE:
        return lookup(str(stored)) not in (None, lookup(fresh))
    if key == DATETIME:
        times = parse_utc(stored), parse_utc(fresh)
        return bool(times[0] and times[1] and abs(times[0][0] - times[1][0]) > SECOND)
    try:
        return float(stored) != float(fresh)
    except (TypeError, ValueError, OverflowError):
        return True


def _first_difference(pairs: list[tuple[str, Any, Any]]) -> str | None:
    found = (f"{key} {a!s:.40}, not {b!s:.40}" for key, a, b in pairs if _differ(key, a, b))
    return next(found, None)


def other_samples(stored: Document, fresh: Document) -> str | None:
    """How the two documents differ on what a sample is, if they do."""
    defaults = {DATATYPE: None, "core:num_channels": 1, "core:sha512": None}
    old, new = stored["global"], fresh["global"]
    return _first_difference([(k, old.get(k, d), new.get(k, d)) for k, d in defaults.items()])


def other_axes(stored: Document, fresh: Document) -> str | None:
    """How the two documents differ on rate, centre or time, if they do."""
    pairs = [(RATE, stored["global"].get(RATE), fresh["global"].get(RATE))]
    captures = {capture[START]: capture for capture in fresh["captures"]}
    for capture in stored["captures"]:
        twin = captures.get(capture[START], {})
        pairs += [(key, capture.get(key), twin.get(key)) for key in (FREQUENCY, DATETIME)]
    return _first_difference(pairs)


def unmatched_axes(stored: Document, fresh: Document, *, times: bool) -> str | None:
    """The rate, first centre and (with `times`) first time that only `stored` states, if any."""
    found = []
    for key in (RATE, FREQUENCY, DATETIME) if times else (RATE, FREQUENCY):
        old, new = (
            [fields[key] for fields in (meta["global"], *meta["captures"]) if key in fields]
            for meta in (stored, fresh)
        )
        if old and not new:
            found.append(f"{key} {old[0]!s:.40}")
    return " and ".join(found) or None


def merge(stored: Document, fresh: Document) -> Document:
    """Everything in `stored`, and whatever `fresh` adds to it."""

    def both(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
        return old | {key: value for key, value in new.items() if key not in old}

    meta = both(stored, fresh)
    meta["global"] = both(stored["global"], fresh["global"])
    captures = {capture[START]: capture for capture in fresh["captures"]}
    starts = {capture[START] for capture in stored["captures"]}
    meta["captures"] = [both(old, captures.get(old[START], {})) for old in stored["captures"]]
    meta["captures"] += [new for new in fresh["captures"] if new[START] not in starts]
    known = set(map(_text, stored["annotations"]))
    added = [item for item in fresh["annotations"] if _text(item) not in known]
    meta["annotations"] = stored["annotations"] + added
    return tidy(meta)
