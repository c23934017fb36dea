"""The text file that a PortaPack writes beside a `.C16` or `.C8`: lines of `name=value`."""

import re
from pathlib import Path

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import Layout
from dyadscan.recordings.quantities import parse_freq, parse_rate, unit_doubts
from dyadscan.recordings.source import Segment
from dyadscan.recordings.text import decoded

MAX_TEXT_BYTES = 1 << 16

_SUFFIXES = (".c16", ".c8")
_RATE, _CENTRE = "sample_rate", "center_frequency"
_PARSERS = {_RATE: parse_rate, _CENTRE: parse_freq}


def _text(path: Path) -> str:
    with path.open("rb") as file:
        return "".join(decoded([file.read(MAX_TEXT_BYTES)])).replace("\0", "")


def _value(text: str, key: str) -> float | None:
    lines = (re.fullmatch(rf"\s*{key}\s*[=:]([^#;]*).*", line, re.I) for line in text.splitlines())
    values = {_PARSERS[key](line[1].strip().strip('"')) for line in lines if line}
    if len(values) > 1:
        raise DyadscanError("it is given twice, differently")
    return values.pop() if values else None


def add_sidecar(layout: Layout, data: Path) -> None:
    """Take the rate and the centre from the text file beside `data`, if there is one."""
    beside = (data.with_suffix(suffix) for suffix in (".TXT", ".txt"))
    path = next(filter(Path.is_file, beside), None) if data.suffix.lower() in _SUFFIXES else None
    if path is None:
        return
    try:
        text = _text(path)
    except OSError as error:
        layout.warnings.append(f"{path.name} is ignored: {error.strerror}")
        return
    values: dict[str, float | None] = {}
    for key in _PARSERS:
        try:
            values[key] = _value(text, key)
        except DyadscanError as error:
            layout.warnings.append(f"{key} in {path.name} is ignored: {error}")
    if missing := [key for key, value in values.items() if value is None]:
        layout.warnings.append(f"{path.name} has no line {'=… or '.join(missing)}=…")
    layout.rate, centre = values.get(_RATE), values.get(_CENTRE) or None
    layout.segments = [Segment(0, centre)]
    layout.warnings += unit_doubts(layout.rate, centre, names=(_RATE, _CENTRE))
