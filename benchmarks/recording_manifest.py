"""Recordings with their sources and labels. docs/figures/recordings.md has the format."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from event_scores import Box, N, Truth

from dyadscan import DyadscanError

FORMAT = "dyadscan-recordings/1"
PUBLIC = Path(__file__).with_name("public_recordings.json")
UNLISTED = "other"
"""The collection of a recording for which the manifest names none."""
OPENING = ("format", "rate", "freq", "channel")
"""The options that a manifest may give. With any other, `detect` would be tuned to the file."""

_KINDS = {"burst": ["burst"], "steady": ["steady"], "any": ["burst", "steady"]}
_NO_SAMPLES = (".json", ".md", ".png", ".sigmf-meta", ".txt")


class File(NamedTuple):
    name: str
    source: str | None = None
    sha256: str | None = None


class Labels(NamedTuple):
    signals: Truth
    unjudged: list[Box]
    """Places with signals that are too faint or too ambiguous to label."""
    quiet: list[range]
    """Frames with no burst."""
    allowed_others: int
    """Unlabelled events that the recording really holds, such as clicks."""


@dataclass(frozen=True)
class Entry:
    file: File
    companions: list[File] = field(default_factory=list)
    collection: str = UNLISTED
    set_aside: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    labels: Labels | None = None


def _box(kind: str, samples: list[float], band: list[float]) -> Box:
    (start, stop), (low, high) = samples, band
    if not (0 <= start < stop and -0.5 <= low < high <= 0.5):
        raise ValueError(f"samples {samples} and band {band} make no box")
    # Frequency 0 is the middle of bin N/2, so half a bin past that bin's lower edge.
    centre = N / 2 + 0.5
    return Box(kind, start / N, stop / N, centre + low * N, centre + high * N)


def _labels(stated: dict[str, Any]) -> Labels:
    signals = [
        [_box(kind, x["samples"], band) for kind in _KINDS[x["kind"]] for band in x["bands"]]
        for x in stated["signals"]
    ]
    unjudged = [_box("any", x["samples"], x["band"]) for x in stated.get("unjudged", [])]
    quiet = [range(-(-start // N), stop // N) for start, stop in stated.get("quiet", [])]
    return Labels(signals, unjudged, quiet, int(stated.get("allowed_others", 0)))


def _plain_name(name: str) -> str:
    """Files are fetched to COLLECTION/NAME, so neither may lead out of its folder."""
    if name in ("", "..") or Path(name).name != name:
        raise ValueError(f"{name!r} is not a plain name")
    return name


def _file(stated: dict[str, Any]) -> File:
    return File(_plain_name(stated["name"]), stated.get("source"), stated.get("sha256"))


def _entry(stated: dict[str, Any]) -> Entry:
    if unknown := dict(stated.get("options", {})).keys() - set(OPENING):
        raise ValueError(f"an option may only open its recording, which {min(unknown)!r} does not")
    return Entry(
        file=_file(stated),
        companions=[_file(each) for each in stated.get("companions", [])],
        collection=_plain_name(stated.get("collection", UNLISTED)),
        set_aside=bool(stated.get("set_aside")),
        options=dict(stated.get("options", {})),
        labels=_labels(stated["labels"]) if "labels" in stated else None,
    )


def read_manifest(path: Path = PUBLIC) -> list[Entry]:
    try:
        stated = json.loads(path.read_text(encoding="utf-8"))
        if not isinstance(stated, dict) or stated.get("format") != FORMAT:
            raise ValueError(f'its "format" is not "{FORMAT}"')
        return [_entry(each) for each in stated["recordings"]]
    except KeyError as error:
        raise DyadscanError(f"{path} is no manifest: {error} is missing or unknown") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise DyadscanError(f"{path} is no manifest: {error}") from None


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def entry_of(path: Path, manifest: list[Entry]) -> Entry | None:
    """The entry with the file's name, unless that states another checksum; else with its checksum.

    So a renamed copy keeps its labels, and another file of the same name does not get them.
    """
    found = checksum(path)
    by_name = [x for x in manifest if x.file.name == path.name and x.file.sha256 in (None, found)]
    by_checksum = [x for x in manifest if x.file.sha256 == found]
    return next(iter(by_name + by_checksum), None)


def recordings_in(folder: Path) -> list[Path]:
    """The files at any depth, but for hidden ones and those that only describe a recording."""
    if not folder.is_dir():
        raise DyadscanError(f"{folder} is not a folder")
    return [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and path.suffix.lower() not in _NO_SAMPLES
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
