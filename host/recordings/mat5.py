"""The variables of a Level 5 MAT-file (`save -v6` or `-v7`), after MathWorks' MAT-File Format.

SciPy's `loadmat` holds a variable whole in memory, and a damaged type code crashes the process.
Here the samples stay on disk; a compressed variable is inflated into a temporary file.
"""

import io
import math
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.arrays import Parts
from dyadscan.recordings.layout import Extents, file_size, read_at
from dyadscan.recordings.mat_contents import DAMAGED, MAX_DEPTH, MAX_VARIABLES, Array, Contents

_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT = 1, 2  # classes
_COMPLEX = 1 << 11
# A variable's class is its type in MATLAB. Its numbers may be stored in a narrower type.
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_STORED = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4"), 1))
_STORED |= {9: "f8", 12: "i8", 13: "u8"}
_HEAD_BYTES = 4096  # holds a variable's flags, shape and name, and a scalar's value
_PIECE_BYTES = 1 << 11  # inflates to about 2 MiB at most
_MAX_NAMES_BYTES = 1 << 20  # of one struct's fields
_MAX_VARIABLE_BYTES = 1 << 32  # Its size has 32 bits.
_ROW_BATCH = 1 << 20  # numbers read at once, of which a row takes every few


class _Element(NamedTuple):
    """`size` bytes at `start`. The next element is at `after`."""

    type: int
    start: int
    size: int
    after: int


def _element(file: BinaryIO, at: int, order: str) -> _Element:
    tag = read_at(file, at, 8)
    if len(tag) < 8:
        raise DyadscanError(DAMAGED)
    kind, size = struct.unpack(order + "II", tag)
    if kind >> 16:  # Up to four bytes share their tag's eight.
        return _Element(kind & 0xFFFF, at + 4, min(kind >> 16, 4), at + 8)
    padding = 0 if kind == _COMPRESSED else -size % 8
    return _Element(kind, at + 8, size, at + 8 + size + padding)


def _inflated(file: BinaryIO, packed: _Element) -> Iterator[bytes]:
    """What `packed` holds, piece by piece."""
    inflater, end = zlib.decompressobj(), packed.start + packed.size
    for at in range(packed.start, end, _PIECE_BYTES):
        try:
            yield inflater.decompress(read_at(file, at, min(_PIECE_BYTES, end - at)))
        except zlib.error:
            break
        if inflater.eof:
            return
    raise DyadscanError(DAMAGED)


class _Variable:
    """A variable at the top of the file, with bytes that count from its tag."""

    def __init__(self, file: BinaryIO, element: _Element, files: ExitStack) -> None:
        self._file, self._element, self._files = file, element, files
        self._pieces = _inflated(file, element) if element.type == _COMPRESSED else None
        self._held, self._held_at = b"", 0

    def look(self, at: int, size: int) -> BinaryIO:
        """Up to `size` bytes. `at` never goes back, so a compressed struct is inflated but once."""
        if self._pieces is None:
            return io.BytesIO(read_at(self._file, self._element.start - 8 + at, size))
        if not self._held_at <= at < _MAX_VARIABLE_BYTES:
            raise DyadscanError(DAMAGED)
        while self._held_at + len(self._held) < at + size:
            if (piece := next(self._pieces, None)) is None:
                break
            passed = min(at - self._held_at, len(self._held))
            self._held, self._held_at = self._held[passed:] + piece, self._held_at + passed
        return io.BytesIO(self._held[at - self._held_at : at - self._held_at + size])

    def release(self) -> None:
        """Free what `look` holds."""
        self._pieces, self._held = None, b""

    def on_disk(self, at: int, size: int) -> tuple[BinaryIO, int]:
        """A file that holds the `size` bytes from `at`, and where they start in it."""
        if self._element.type != _COMPRESSED:
            return self._file, self._element.start - 8 + at
        plain = self._files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        done, stop = 0, min(at + size, _MAX_VARIABLE_BYTES)
        for piece in _inflated(self._file, self._element):
            plain.write(piece[max(at - done, 0) :])
            done += len(piece)
            if done > stop:  # Stopping only past the end lets zlib check the sum at the end.
                break
        return plain, 0


def _numbers(
    file: BinaryIO, element: _Element, order: str, count: int
) -> Callable[[int, int], np.ndarray]:
    """A reader, from a start to a stop, of the `count` numbers in `element`."""
    if element.type not in _STORED:
        raise DyadscanError(DAMAGED)
    dtype = np.dtype(order + _STORED[element.type])
    width, extents = dtype.itemsize, Extents(element.start, element.size)
    if element.size != count * width or element.start + element.size > file_size(file):
        raise DyadscanError(DAMAGED)
    return lambda start, stop: extents.read(file, start * width, (stop - start) * width).view(dtype)


def _run(
    numbers: Callable[[int, int], np.ndarray], first: int, step: int, start: int, stop: int
) -> np.ndarray:
    """Every `step`th number from the `first`, of which those from `start` to `stop`."""
    batch = max(_ROW_BATCH // step, 1)
    ranges = ((at, min(at + batch, stop) - 1) for at in range(start, stop, batch))
    parts = [numbers(first + a * step, first + b * step + 1)[::step].copy() for a, b in ranges]
    return np.concatenate(parts)


def _open(
    variable: _Variable, at: int, size: int, shape: tuple[int, ...], order: str, axis: int, run: int
) -> Parts:
    """A row or a column of the array whose two parts are the `size` bytes from `at`."""
    file, at = variable.on_disk(at, size)
    real = _element(file, at, order)
    imaginary = _element(file, real.after, order)
    i, q = (_numbers(file, part, order, math.prod(shape)) for part in (real, imaginary))
    # MATLAB stores a column's numbers side by side.
    first, step = (run * shape[0], 1) if axis == 0 else (run, shape[0])
    return lambda start, stop: (
        _run(i, first, step, start, stop),
        _run(q, first, step, start, stop),
    )


class _Walk:
    """Lists the arrays and the real scalars in variables, and in their structs and cell arrays."""

    def __init__(self, order: str) -> None:
        self.contents = Contents()
        self._order = order
        self._room = MAX_VARIABLES

    def note(self, variable: _Variable, at: int = 0, path: str = "", depth: int = 0) -> int:
        """Take in the array whose tag is at byte `at`. Return where the next one starts."""
        order, head = self._order, variable.look(at, _HEAD_BYTES)
        whole = _element(head, 0, order)
        end = at + whole.after
        if not whole.size:  # an empty field
            return end
        flags_element = _element(head, whole.start, order)
        flags = int(_numbers(head, flags_element, order, 2)(0, 1).astype(np.int64)[0])
        kind = flags & 0xFF
        if kind not in (*_CLASSES, _CELL, _STRUCT):
            return end
        sizes = _element(head, flags_element.after, order)
        rank = sizes.size // 4
        shape = tuple(_numbers(head, sizes._replace(type=6), order, rank)(0, rank).tolist())
        label = _element(head, sizes.after, order)
        name = path or read_at(head, label.start, label.size).decode("latin-1")
        count, body = math.prod(shape), at + label.after
        if kind == _CELL:
            cells = (f"{name}{{{number + 1}}}" for number in range(count))
            self._enter(variable, body, cells, count, depth)
        elif kind == _STRUCT:
            fields, body = self._field_names(variable, body)
            structs = (f"{name}({n + 1})" if count > 1 else name for n in range(count))
            members = (f"{struct_name}.{field}" for struct_name in structs for field in fields)
            self._enter(variable, body, members, count * len(fields), depth)
        elif flags & _COMPLEX and count > 1:
            opener = partial(_open, variable, body, end - body, shape, order)
            self.contents.complex[name] = Array(shape, np.dtype(_CLASSES[kind]), opener)
        elif count > 1 and name:  # MATLAB keeps its objects' data in an array with no name.
            self.contents.real[name] = shape
        elif count == 1 and not flags & _COMPLEX:
            value = _numbers(head, _element(head, label.after, order), order, 1)
            self.contents.scalars[name] = float(value(0, 1)[0])
        return end

    def _field_names(self, variable: _Variable, at: int) -> tuple[list[str], int]:
        """A struct's field names, which are padded to one width, and where its values start."""
        head = variable.look(at, 32)
        stated = _element(head, 0, self._order)
        width = int(_numbers(head, stated._replace(type=6), self._order, 1)(0, 1)[0])
        names = _element(head, stated.after, self._order)
        if names.size > _MAX_NAMES_BYTES or (names.size and not width):
            raise DyadscanError(DAMAGED)
        text = variable.look(at + names.start, names.size).read().decode("latin-1")
        starts = range(0, len(text), max(width, 1))
        return [text[n : n + width].partition("\0")[0] for n in starts], at + names.after

    def _enter(
        self, variable: _Variable, at: int, paths: Iterator[str], count: int, depth: int
    ) -> None:
        if count > self._room or depth >= MAX_DEPTH:
            self.contents.is_partial = True
        elif count:
            self._room -= count
            for path in paths:
                at = self.note(variable, at, path, depth + 1)


def read_level5(file: BinaryIO, order: str, files: ExitStack) -> Contents:
    """List the variables after the header. Temporary files are left to `files` to close."""
    walk = _Walk(order)
    at, end = 128, file_size(file)
    for _ in range(MAX_VARIABLES + 1):
        if at >= end:
            return walk.contents
        element = _element(file, at, order)
        if element.type not in (_MATRIX, _COMPRESSED) or element.start + element.size > end:
            raise DyadscanError(DAMAGED)
        if element.size:
            variable = _Variable(file, element, files)
            walk.note(variable)
            variable.release()
        at = element.after
    raise DyadscanError(f"the MAT-file is over the limit of {MAX_VARIABLES:,} variables")
