"""The Ethernet link's datagrams to and from bytes."""

import struct
import zlib
from typing import NamedTuple

from dyadscan.boards.network import VERSION, Message

# The fields of `HEAD_FIELDS`, then the session and the number.
_ENVELOPE = struct.Struct("<BBHII")
_CRC_BYTES = 4


class Datagram(NamedTuple):
    version: int
    message: int
    about: int
    session: int
    number: int
    body: bytes


def encode(
    message: Message, session: int, number: int, body: bytes | memoryview = b"", *, about: int = 0
) -> bytes:
    """Only the low 32 bits of `number` are sent."""
    data = _ENVELOPE.pack(VERSION, message, about, session, number & 0xFFFF_FFFF) + body
    return data + zlib.crc32(data).to_bytes(_CRC_BYTES, "little")


def decode(data: bytes) -> Datagram | None:
    """None if it is damaged, or is something else."""
    if len(data) < _ENVELOPE.size + _CRC_BYTES or len(data) % 4:
        return None
    if zlib.crc32(data[:-_CRC_BYTES]) != int.from_bytes(data[-_CRC_BYTES:], "little"):
        return None
    return Datagram._make((*_ENVELOPE.unpack_from(data), data[_ENVELOPE.size : -_CRC_BYTES]))


def ahead(number: int, of: int) -> int:
    """How far one number is past another, given that they wrap at 32 bits. Negative if before."""
    return (number - of + (1 << 31)) % (1 << 32) - (1 << 31)
