"""GNU Radio's serialised polymorphic types (PMTs), in which its file headers are written.

Each value is a tag byte and then big-endian fields. Only what a header can hold is kept.
"""

import struct
from typing import Any, BinaryIO

_TRUE, _FALSE, _SYMBOL, _COMPLEX, _NULL, _PAIR = 0, 1, 2, 5, 6, 7
_VECTOR, _DICTIONARY, _UNIFORM_VECTOR, _TUPLE = 8, 9, 10, 12
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
# Bytes in each element of a uniform vector, by its type code: u8, s8, u16, ... c32, c64.
_ELEMENT_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def _fields(data: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, data.read(struct.calcsize(layout)))


def _value(data: BinaryIO) -> Any:
    """The next value. A pair is a tuple of two, and the empty list is None."""
    (tag,) = _fields(data, "B")
    if tag in (_TRUE, _FALSE):
        return tag == _TRUE
    if tag == _NULL:
        return None
    if tag in _NUMBERS:
        return _fields(data, _NUMBERS[tag])[0]
    if tag == _COMPLEX:
        return complex(*_fields(data, ">dd"))
    if tag == _SYMBOL:
        return data.read(*_fields(data, ">H")).decode("latin-1")
    if tag in (_PAIR, _DICTIONARY):
        return _value(data), _value(data)
    if tag in (_VECTOR, _TUPLE):
        return [_value(data) for _ in range(*_fields(data, ">I"))]
    if tag == _UNIFORM_VECTOR:
        kind, count, padding = _fields(data, ">BIB")
        return data.read(padding + count * _ELEMENT_BYTES[kind & 0x7F])[padding:]
    raise ValueError(f"unknown tag {tag}")


def read_dictionary(data: BinaryIO) -> dict[str, Any]:
    """The next value, which is a linked list of (key, value) pairs. Else a `ValueError`."""
    found = {}
    try:
        while (tag := _fields(data, "B")[0]) != _NULL:
            if tag not in (_PAIR, _DICTIONARY):  # Older releases have no tag for dictionaries.
                raise ValueError(f"tag {tag} starts no dictionary")
            key, value = _value(data)
            found[str(key)] = value
    except (struct.error, IndexError, TypeError, RecursionError) as error:
        raise ValueError(str(error)) from None
    return found
