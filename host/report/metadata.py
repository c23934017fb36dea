"""The SigMF document that our annotations go into: the user's own, or a new one."""

import filecmp
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import Recording, Segment, Source, format_utc, parse_freq, parse_rate
from dyadscan.recordings.layout import Layout
from dyadscan.recordings.sampletype import lookup
from dyadscan.recordings.sigmf_files import DATA, META
from dyadscan.recordings.sigmf_meta import whole_number
from dyadscan.report.stored import (
    DATATYPE,
    DATETIME,
    FREQUENCY,
    RATE,
    START,
    Document,
    Stored,
    load_stored,
    merge,
    other_axes,
    other_samples,
    take_marks,
    tidy,
    unmatched_axes,
)

_VERSION = "1.2.6"


@dataclass
class Plan:
    """What to write at a path. `document` has only the user's annotations.

    `axes` has the rate and the centres that the document states. `stored` is the file that is
    replaced, and `is_merged` says that its annotations of other channels stay.
    """

    document: Document
    axes: Source
    notes: list[str]
    stored: Stored | None
    is_merged: bool


def _first_index(meta: Document) -> int:
    """The index that the captures give to the file's first sample."""
    offset = meta["global"].get("core:offset", 0)
    return int(offset if all(capture[START] >= offset for capture in meta["captures"]) else 0)


def _new_captures(source: Source, offset: int) -> list[dict[str, Any]]:
    captures = []
    for start in sorted({0, *source.breaks(), *(stamp.start for stamp in source.stamps)}):
        capture: dict[str, Any] = {START: offset + start}
        if utc_ns := source.utc_ns(start):
            capture[DATETIME] = format_utc(utc_ns)
        captures.append(capture)
    return captures


def _describe(source: Source, layout: Layout | None) -> Document:
    """The source as it is being read, on top of its own SigMF metadata if it has any."""
    blank: Document = {"global": {}, "captures": [], "annotations": []}
    meta = tidy(layout.sigmf if layout and layout.sigmf else blank)
    take_marks(meta)
    fields = meta["global"]
    meta["captures"] = meta["captures"] or _new_captures(source, fields.get("core:offset", 0))
    if layout:
        fields[DATATYPE] = layout.type.name.replace("24", "32")
    if layout and layout.channels != fields.get("core:num_channels", 1):
        fields["core:num_channels"] = layout.channels
    if source.rate and source.rate != fields.get(RATE):
        fields[RATE] = source.rate
    first = _first_index(meta)
    for capture in meta["captures"]:
        start = capture[START] - first
        freq = source.freq_at(start)
        is_read = source.sample_count is None or start < source.sample_count
        if is_read and freq is not None and freq != capture.get(FREQUENCY):
            capture[FREQUENCY] = freq
    return meta


def _stated_axes(meta: Document, source: Source) -> Source:
    """The rate and the centres in `meta`, which become plain numbers there."""
    fields, first = meta["global"], _first_index(meta)
    for holder, key, parse in [
        (fields, RATE, parse_rate),
        *((capture, FREQUENCY, parse_freq) for capture in meta["captures"]),
    ]:
        if key in holder and (value := parse(str(holder[key]))) != holder[key]:
            holder[key] = value
    centres = {0: None} | {c[START] - first: c.get(FREQUENCY) for c in meta["captures"]}
    segments = [Segment(start, freq) for start, freq in centres.items()]
    starts = {*centres, *(segment.start for segment in source.segments)}
    axes = Source(source.name, rate=fields.get(RATE), segments=segments)
    if axes.rate == source.rate and all(axes.freq_at(n) == source.freq_at(n) for n in starts):
        return source  # A stream may yet retune.
    return axes


def _is_tied(stored: Stored, path: Path, layout: Layout | None) -> bool:
    """Whether the stored file points at the very samples that are being read."""
    name = stored.meta["global"].get("core:dataset") or path.with_suffix(DATA).name
    with suppress(OSError, ValueError):
        return bool(layout and layout.path and (path.parent / str(name)).samefile(layout.path))
    return False


def _home(path: Path, layout: Layout | None) -> Path:
    """Where a linked file points at its data from: its own place, or a link's beside the data."""
    real = path.resolve()
    if not path.is_symlink() or real.suffix.lower() != META:
        return path
    folder = layout.path.parent.resolve() if layout and layout.path else None
    return path if path.parent.resolve() == folder != real.parent else real


def _is_sidecar(stored: Stored, path: Path) -> bool:
    """Whether the stored file has its `core:dataset`'s name, and may alone know that one's axes."""
    dataset = Path(str(stored.meta["global"].get("core:dataset")))
    if path.stem not in (dataset.stem, dataset.name) or not (path.parent / dataset).exists():
        return False
    return bool(unmatched_axes(stored.meta, {"global": {}, "captures": []}, times=True))


def _unread_bytes(stored: Stored, layout: Layout | None) -> str | None:
    """A header or a trailer that the stored file skips, where a bare file was read whole."""
    if layout and not layout.sigmf and layout.extents.offsets[:1].tolist() == [0]:
        for fields in stored.meta["global"], *stored.meta["captures"]:
            for key in "core:header_bytes", "core:trailing_bytes":
                if fields.get(key):
                    return f"{key} {fields[key]}, not 0"
    return None


def _reconcile(
    stored: Stored, fresh: Document, path: Path, layout: Layout | None, channel: int
) -> tuple[Document | None, list[str]]:
    """`fresh` merged into the stored file, and any warnings. None if nothing there is to keep."""
    samples, axes = other_samples(stored.meta, fresh), other_axes(stored.meta, fresh)
    notes = []
    if _is_tied(stored, path, layout):
        conflict = samples
        if axes:
            notes.append(f"{path.name} keeps its {axes}, and the annotations follow it")
    else:
        dataset = stored.meta["global"].get("core:dataset")
        has_other_channels = not dataset and stored.channels - {channel}
        name = layout.path.name if layout and layout.path else None
        # A live source learns its time only later.
        dropped = unmatched_axes(stored.meta, fresh, times=bool(name))
        # Nothing tells a rate that the user wrote from one of ours. Beside its data it is needed.
        is_needed = _is_sidecar(stored, path) or (dropped and path.with_suffix(DATA).exists())
        if not (stored.adds_to(fresh) or has_other_channels or is_needed):
            return None, [f"{path.name} is replaced, and loses its {dropped}"] if dropped else []
        is_moved = name and dataset == name and not path.with_name(name).exists()
        other_data = f"core:dataset {dataset!s:.80}" if dataset and not is_moved else None
        conflict = other_data or samples or axes or _unread_bytes(stored, layout)
    if conflict:
        raise DyadscanError(
            f"{path} is left as it is, since it states {conflict}; correct it or name another file"
        )
    return merge(stored.meta, fresh), notes


def _describable_data(layout: Layout | None) -> Path | None:
    """The data file, if SigMF can describe it and the `sigmf` library would then read it right."""
    if layout is None or layout.type.bits == 24 or layout.is_packed:
        return None
    if layout.gaps and not (layout.sigmf or layout.stamps):
        return None  # With no times to state, a later run on the metadata would miss the gaps.
    return layout.path if layout.sigmf or len(layout.extents.offsets) == 1 else None


def _point_at_data(meta: dict[str, Any], path: Path, layout: Layout | None) -> str | None:
    """Tie the document to its data where SigMF allows; else return the reason."""
    fields = meta["global"]
    fields.pop("core:dataset", None)
    fields.pop("core:metadata_only", None)
    data, partner = _describable_data(layout), path.with_suffix(DATA)
    if layout is None or data is None:
        if partner.exists():  # the user's doing, as with `tee` or an unpacked archive
            return None
        return "SigMF cannot point at this input's samples"
    if partner.exists():
        if not (partner.samefile(data) or filecmp.cmp(partner, data, shallow=False)):
            raise DyadscanError(f"{path} would describe {partner.name}, another recording")
    elif not data.parent.samefile(path.parent):
        return f"to tie it to {data.name}, write it in the same folder"
    elif re.search(r'[\\:*?"<>|]', data.name):
        return "SigMF does not allow the recording's file name"
    else:
        fields["core:dataset"] = data.name
    spare = layout.extents.size % layout.stride
    if layout.sigmf:
        spare += whole_number(layout.sigmf["global"], "core:trailing_bytes")
    else:
        header = layout.extents.offsets[0]
        spare += max(layout.file_bytes - header - layout.extents.size, 0)
        if header:
            meta["captures"][0]["core:header_bytes"] = header
    if spare or "core:trailing_bytes" in fields:
        fields["core:trailing_bytes"] = spare
    return None


def _complaint(meta: dict[str, Any]) -> str | None:
    from jsonschema import ValidationError
    from sigmf.validate import validate

    try:
        with warnings.catch_warnings(action="ignore"):
            validate(meta)
    except ValidationError as error:
        return f"{error.json_path}: {error.message:.100}"
    return None


def plan_document(path: Path, source: Source, channel: int) -> Plan:
    """Plan the file at `path`. It is refused if anything of the user's there would be lost."""
    layout = source.layout if isinstance(source, Recording) else None
    path, fresh = _home(path, layout), _describe(source, layout)
    merged, notes = None, list[str]()
    if stored := load_stored(path):
        merged, notes = _reconcile(stored, fresh, path, layout, channel)
    meta = merged or fresh
    fields = meta["global"]
    if not lookup(str(fields.get(DATATYPE))):
        fields[DATATYPE] = fresh["global"].get(DATATYPE, "cf32_le")  # SigMF demands one.
    if not re.match(r"\d+\.\d+\.\d", str(fields.get("core:version"))):
        fields["core:version"] = _VERSION
    try:
        axes = _stated_axes(meta, source)
    except DyadscanError as error:
        raise DyadscanError(f"{path} is left as it is: {error}") from None
    pointer = fields.get("core:dataset") if stored and _is_tied(stored, path, layout) else None
    reason = _point_at_data(meta, path, layout)
    if pointer:
        fields["core:dataset"] = pointer  # The user's own stays, even where we would make none.
    elif reason:
        fields["core:metadata_only"] = True
        notes.append(f"{path.name} is marked as metadata only: {reason}")
    if complaint := _complaint(meta):
        notes.append(f"{path.name} keeps a field that SigMF does not allow: {complaint}")
    return Plan(meta, axes, notes, stored, merged is not None)
