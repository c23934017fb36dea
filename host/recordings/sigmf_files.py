"""Find a SigMF recording's metadata and data, without leaving its folder."""

import os
from pathlib import Path
from typing import Any

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.sigmf_meta import load_metadata

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


def dataset_name(meta: dict[str, Any]) -> str | None:
    """`core:dataset`, which the specification limits to a bare file name."""
    name = meta["global"].get("core:dataset")
    if name is None or name == "":
        return None
    if not isinstance(name, str) or name in (".", "..") or set(name) & set("/\\\0"):
        raise DyadscanError(
            f"core:dataset must name a file in the metadata's own folder, not {name!r:.80}"
        )
    return name


def companion(named: Path, name: str) -> Path | None:
    """The file `name` beside the one that the user named, if there is one."""
    path = named.parent / name
    if not os.path.lexists(path):
        return None
    target = Path(os.path.realpath(path))
    if not any(map(target.is_relative_to, (named.parent.resolve(), named.resolve().parent))):
        raise DyadscanError(f"{name} is a link that leads outside the recording's folder")
    if not target.is_file():
        raise DyadscanError(f"{name} is not an ordinary file")
    return path


def _partner(named: Path, suffix: str) -> Path | None:
    return companion(named, named.stem + suffix) or companion(named, named.stem + suffix.upper())


def _load(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return load_metadata(file)


def complete_stem(path: Path) -> Path:
    """The metadata or archive that a bare stem stands for; any other path as it is."""
    if path.name and (path.is_dir() or not path.exists()):
        for suffix in META, ARCHIVE, DATA:
            if (whole := path.with_name(path.name.removesuffix(".") + suffix)).is_file():
                return whole
    return path


def from_meta(path: Path) -> tuple[dict[str, Any], Path]:
    """Load the metadata at `path` and find its data."""
    meta = _load(path)
    name = dataset_name(meta)
    data = companion(path, name) if name else _partner(path, DATA)
    if data is None:
        if meta["global"].get("core:metadata_only") is True:
            raise DyadscanError("this is metadata only (core:metadata_only); name the recording")
        raise DyadscanError(f"its data file {name or path.stem + DATA} is missing")
    return meta, data


def for_data(path: Path) -> tuple[dict[str, Any] | None, list[str]]:
    """The metadata that describes the data file at `path`, and why any beside it is ignored."""
    if path.suffix.lower() == DATA:
        found = _partner(path, META)
        meta = _load(found) if found else None
        if meta and (name := dataset_name(meta)) not in (None, path.name):
            raise DyadscanError(
                f"its metadata describes another file: core:dataset is {name!r:.80}"
            )
        return meta, []
    doubts = []
    for name in dict.fromkeys([path.stem + META, path.name + META]):
        try:
            if (found := companion(path, name)) is None:
                continue
            dataset = dataset_name(meta := _load(found))
            if dataset == path.name:
                return meta, []
            if dataset and not path.with_name(dataset).exists():
                raise DyadscanError(f"its core:dataset is {dataset!r:.80}")
            is_only_notes = meta["global"].get("core:metadata_only") is True
            if not (dataset or is_only_notes or _partner(found, DATA)):
                raise DyadscanError(f'its global object lacks "core:dataset": "{path.name}"')
        except (DyadscanError, OSError) as error:
            doubts.append(f"{name} is ignored: {error}")
    return None, doubts


def disagreements(meta: dict[str, Any], rate: float | None, freq: float | None) -> list[str]:
    """A warning if metadata gives a rate or a centre other than those in use."""
    pairs = [(meta["global"].get("core:sample_rate"), rate)]
    pairs += [(capture.get("core:frequency"), freq) for capture in meta["captures"]]
    if any(stated not in (None, read) for stated, read in pairs):
        return [f"the rate and centre in its {META} file are ignored; name that file to use them"]
    return []
