"""The raw files of `--burst-format`: their sample types, and the names that rtl_433 reads."""

import re
from pathlib import Path

from dyadscan.recordings import SampleType

RAW_TYPES = {
    "cu8": SampleType("u", 8, zero=127.5),
    "cs16": SampleType("i", 16),
    "cf32": SampleType("f", 32),
}

RAW_NAME = re.compile(rf"g\d{{8}}.*\.(?:{'|'.join(RAW_TYPES)})")
"""Matches the names that we give. rtl_433 numbers its own files with fewer digits."""

# rtl_433 reads every word of a path, folders included, and the last word of each kind wins. These
# say that a file holds something other than IQ samples.
_OTHER_CONTENT = re.compile(r"(?<![a-z0-9])(?:i|q|am|fm|vcd|ook|logic)(?![a-z0-9])", re.IGNORECASE)


def rtl_433_axes(folder: Path, freq: float | None, rate: float | None) -> str:
    """The end of a file's stem, such as `_433.92M_250k`, from which rtl_433 takes its settings."""
    words = []
    if _OTHER_CONTENT.search(f"{folder} {folder.resolve()}"):
        words.append("iq")
    if freq is not None and freq > 0:
        words.append(f"{_decimal(freq / 1e6, 6)}M")
    if rate is not None:
        words.append(f"{_decimal(rate / 1e3, 3)}k")
    return "".join(f"_{word}" for word in words)


def _decimal(value: float, places: int) -> str:
    return f"{value:.{places}f}".rstrip("0").rstrip(".")
