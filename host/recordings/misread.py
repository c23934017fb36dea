"""Notice bytes that plainly do not fit their stated type: the wrong sign, or the wrong byte order.

A receiver's samples gather round zero. Either mistake throws small values far from zero, which
looks like heavy clipping, and the search then finds signals that are not there.
"""

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from dyadscan.recordings.layout import Layout
from dyadscan.recordings.sampletype import SampleType

ROW_BYTES = 1536  # holds whole samples of every type, and enough to judge by
_ROWS = 64
_NEAR = 1 / 8  # of full scale: so close is near zero, or near a rail
_LEAD = 10  # A steady tone at full scale has 4 times as many values near its rails as near zero.
_MIN_SHARE = 0.05  # of a row's values, so that a few cannot decide
_MIN_SHRINK = 2  # of the mean magnitude, by swapping the bytes
_MIN_LEVELS = 8  # A synthetic signal with fewer may swap into small values by chance.
_WILD = 1e12  # No signal has values both this far above 1 and this far below it.
_MAJORITY = 0.75  # of the rows that hold a signal


def plausible_floats(values: np.ndarray) -> bool:
    """Whether nearly all have sizes that a receiver gives. Other bytes spread over 76 decades."""
    sizes = np.abs(values[values != 0])
    return len(sizes) > 0 and bool(np.mean((sizes > 1e-12) & (sizes < 1e10)) > 0.98)


def rows_of(data: bytes) -> np.ndarray:
    """The first samples of a stream, in rows for `better_type`."""
    count = min(len(data) // ROW_BYTES, _ROWS)
    return np.frombuffer(data, np.uint8, count * ROW_BYTES).reshape(count, ROW_BYTES)


def rows_in(file: BinaryIO, layout: Layout) -> np.ndarray:
    """Rows for `better_type` from all over a file's samples."""
    count = layout.extents.size // ROW_BYTES
    picks = np.linspace(0, count - 1, min(count, _ROWS)).astype(int).tolist()
    rows = [layout.extents.read(file, pick * ROW_BYTES, ROW_BYTES) for pick in picks]
    return np.array(rows, np.uint8).reshape(-1, ROW_BYTES)


def _values(rows: np.ndarray, stored: SampleType) -> np.ndarray:
    return stored.decode(rows.ravel()).reshape(len(rows), -1)


def _wrapped_rows(rows: np.ndarray, stored: SampleType) -> int:
    """How many rows gather beside the rails. Values on them may be clipped, and don't count."""
    values, scale = _values(rows, stored), stored.full_scale or 0
    inside = ~np.isin(values, stored.rails or ())
    outer = np.mean(inside & (np.abs(values) > (1 - _NEAR) * scale), axis=1)
    inner = np.mean(np.abs(values) < _NEAR * scale, axis=1)
    return int(np.count_nonzero(outer > np.maximum(_LEAD * inner, _MIN_SHARE)))


def _has_other_sign(rows: np.ndarray, stored: SampleType, other: SampleType) -> bool:
    # Bursts may fill most rows, and tell nothing. The quiet rows between them decide.
    against, in_favour = _wrapped_rows(rows, stored), _wrapped_rows(rows, other)
    return against > _LEAD * in_favour and against >= (1 - _MAJORITY) * len(rows)


def _has_other_order(rows: np.ndarray, stored: SampleType, other: SampleType) -> bool:
    stated, swapped = _values(rows, stored), _values(rows, other)
    if stored.is_float:
        return plausible_floats(swapped) and not plausible_floats(stated)
    # Clipped values swap into small ones. So do 8 bits at the top of 16, but only positive ones.
    inside = ~np.isin(stated, stored.rails or ())
    sizes = [np.sum(np.abs(values), axis=1, where=inside) for values in (stated, swapped)]
    shrunk = (sizes[0] > _MIN_SHRINK * sizes[1]) & np.any((swapped < 0) & inside, axis=1)
    return bool(shrunk.mean() >= _MAJORITY) and len(np.unique(swapped)) >= _MIN_LEVELS


def better_type(rows: np.ndarray, stored: SampleType) -> SampleType | None:
    """The type with the other sign or byte order, if `rows` of bytes leave no doubt of it."""
    rows = rows[np.ptp(rows, axis=1) > 0]  # Padding tells nothing.
    if not len(rows) or stored.headroom:
        return None
    if stored.bits in (8, 16):
        zero = (2**stored.bits - 1) / 2 if stored.kind == "i" else 0.0
        other_sign = replace(stored, kind="u" if zero else "i", zero=zero)
        if _has_other_sign(rows, stored, other_sign):
            return other_sign
    other_order = replace(stored, big_endian=not stored.big_endian)
    with np.errstate(all="ignore"):
        if stored.bits > 8 and _has_other_order(rows, stored, other_order):
            return other_order
    return None


def are_no_floats(rows: np.ndarray, stored: SampleType) -> bool:
    """Whether `rows` as floats jump between huge and tiny sizes, as other types' bytes do."""
    if not stored.is_float or not len(rows):
        return False
    with np.errstate(all="ignore"):
        sizes = np.abs(_values(rows, stored))
        huge = np.mean(np.isfinite(sizes) & (sizes > _WILD), axis=1)
        tiny = np.mean((sizes > 0) & (sizes < 1 / _WILD), axis=1)
    return bool(np.mean(np.minimum(huge, tiny) > _MIN_SHARE) >= _MAJORITY)


def doubt_type(layout: Layout, better: SampleType) -> None:
    """Warn that the samples are being read as a type that they do not fit."""
    layout.is_type_in_doubt = True
    layout.warnings.append(
        f"the samples are read as {layout.type.option}, but the bytes look like {better.option}; "
        f"if they are, pass --format {better.option}"
    )
