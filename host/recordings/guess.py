"""Which sample type a headerless file's bytes suggest. It is only ever offered as advice.

Wrong advice turns into results that look real, so a type is named only if the whole file fits it.
"""

from typing import BinaryIO

import numpy as np

from dyadscan.recordings.layout import file_size, read_at
from dyadscan.recordings.misread import plausible_floats

_PIECES = 64
_PIECE_BYTES = 1024
_HEAD_BYTES = 64
_FLOATS = {"cf32": "<f4", "cf64": "<f8"}
_INTEGERS = {"cu8": ("u1", 127.5), "cs8": ("i1", 0), "cs16": ("<i2", 0), "cs16_be": (">i2", 0)}
_RANDOM_COST = 8.3  # bits a byte; random bytes cost 8.45
_LEAD = 0.1  # bits a byte, over the next best type


def _bits_per_byte(data: np.ndarray, dtype: str, zero: float) -> float:
    """The cost of coding each row as Laplace noise. The true type makes the values smallest."""
    spread = np.abs(data.view(dtype).astype(float) - zero).mean(axis=1)
    return float(np.log2(2 * np.e * (spread + 0.5)).mean()) / np.dtype(dtype).itemsize


def _fits(data: np.ndarray, head: bytes, size: int, dtype: str, zero: float) -> bool:
    """Whether the file is nothing but samples of this type. `data` holds rows from all over it."""
    values = np.nan_to_num(data.view(dtype).astype(float) - zero, posinf=0, neginf=0)
    # I and Q spread alike. The high and low halves of a wider type do not.
    lanes = values.reshape(-1, 4)
    spreads = np.abs(lanes - np.median(lanes, axis=0)).mean(axis=0)
    # A header's fields stand out from the samples.
    first = np.frombuffer(head, dtype).astype(float)
    first = np.abs(first[first != 0] - zero)
    peak = np.abs(values.ravel()[_HEAD_BYTES:]).max()
    has_header = not (first <= 4 * peak).all()
    if "f" in dtype:
        has_header |= bool((first < 1e-30).any())  # a small integer, read as a float
    is_whole = size % (2 * np.dtype(dtype).itemsize) == 0
    return is_whole and not has_header and spreads.max() < 2 * spreads.min()


def suggest_type(file: BinaryIO) -> str | None:
    """The `--format` that the bytes leave no doubt of, if there is one."""
    size = file_size(file)
    length = min(_PIECE_BYTES, size // 32 * 32)
    offsets = np.unique(np.linspace(0, (size - length) // 32, _PIECES).astype(int) * 32)
    pieces = [piece for at in offsets if any(piece := read_at(file, int(at), length))]
    if size < _PIECE_BYTES or not pieces:
        return None
    head = read_at(file, 0, _HEAD_BYTES)
    data = np.frombuffer(b"".join(pieces), np.uint8).reshape(len(pieces), -1)
    if np.mean((data >= ord("\t")) & (data <= ord("~"))) > 0.95:  # text
        return None
    with np.errstate(all="ignore"):
        floats = [name for name, dtype in _FLOATS.items() if plausible_floats(data.view(dtype))]
        if floats:
            return next((n for n in floats if _fits(data, head, size, _FLOATS[n], 0)), None)
    costs = {name: _bits_per_byte(data, *how) for name, how in _INTEGERS.items()}
    best, second = sorted(costs, key=costs.__getitem__)[:2]
    # Little-endian samples after a header of odd length look big-endian, so that is never sure.
    if best == "cs16_be" or costs[best] > min(_RANDOM_COST, costs[second] - _LEAD):
        return None
    return best if _fits(data, head, size, *_INTEGERS[best]) else None
