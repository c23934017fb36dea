"""The fields of VITA 49 (VRT) packets. Bit numbers agree with Wireshark's VRT dissector."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.layout import MAX_CHANNELS
from dyadscan.recordings.quantities import MAX_HZ, MIN_RATE
from dyadscan.recordings.sampletype import SampleType, real_valued

BARE_DATA, DATA, CONTEXT = 0, 1, 4  # packet types; bare data has no stream ID
UTC_SECONDS, GPS_SECONDS = 1, 2  # what a time's whole seconds count
NO_FRACTION, SAMPLES, PICOSECONDS, FREE_COUNT = range(4)  # what its fraction counts

_LAST_TYPE = 7
# Indicators in a trailer, or in a context's state. Each counts only if its enable bit is set.
_SAMPLE_LOSS, _INVERSION = 12, 14
_TO_ENABLE_BIT = 12
# The first fields of a context packet, in order: the bit that announces each, and its bytes.
_FIELDS = {30: 4, 29: 8, 28: 8, 27: 8, 26: 8, 25: 8, 24: 4, 23: 4, 22: 4, 21: 8, 20: 8, 19: 4}
_FIELDS |= {18: 4, 17: 8, 16: 4, 15: 8}
_IF_REFERENCE, _RF_REFERENCE, _RF_OFFSET, _RATE, _STATE, _FORMAT = 28, 27, 26, 21, 16, 15
_MORE_INDICATORS = 0b1000_1110  # each of these bits adds a word before the fields
_ATTRIBUTES = 1 << 7  # this one also changes the fields' sizes
_HERTZ = 1 << 20
_ITEM_KINDS = {0x00: "i", 0x07: "i", 0x0E: "f", 0x0F: "f", 0x10: "u", 0x17: "u"}


def _indicator(word: int, bit: int) -> bool | None:
    """An indicator's value, or None if the sender does not report it."""
    return bool(word >> bit & 1) if word >> (bit + _TO_ENABLE_BIT) & 1 else None


class Packet(NamedTuple):
    """`payload` lies at byte `at` of the input."""

    header: int
    stream: int | None
    seconds: int
    fraction: int
    at: int
    payload: bytes
    trailer: int

    @property
    def type(self) -> int:
        return self.header >> 28

    @property
    def number(self) -> int:
        """Counts a stream's packets of one type, modulo 16."""
        return self.header >> 16 & 15

    @property
    def seconds_code(self) -> int:
        return self.header >> 22 & 3

    @property
    def fraction_code(self) -> int:
        return self.header >> 20 & 3

    @property
    def lost_samples(self) -> bool:
        return bool(_indicator(self.trailer, _SAMPLE_LOSS))

    @property
    def is_inverted(self) -> bool | None:
        return _indicator(self.trailer, _INVERSION)


def _parse(data: bytes, start: int, header: int, base: int) -> Packet | None:
    kind, end = header >> 28, start + 4 * (header & 0xFFFF)
    id_end = start + (4 if kind in (0, 2) else 8)
    time_at = id_end + (8 if header >> 27 & 1 else 0)  # after the class ID
    fraction_at = time_at + (4 if header >> 22 & 3 else 0)
    at = fraction_at + (8 if header >> 20 & 3 else 0)
    stop = end - (4 if kind < CONTEXT and header >> 26 & 1 else 0)  # before the trailer
    if kind > _LAST_TYPE or at > stop:
        return None
    return Packet(
        header,
        None if kind in (0, 2) else int.from_bytes(data[start + 4 : id_end]),
        int.from_bytes(data[time_at:fraction_at]),
        int.from_bytes(data[fraction_at:at]),
        base + at,
        data[at:stop],
        int.from_bytes(data[stop:end]),
    )


def split(pieces: Iterable[bytes], warnings: list[str]) -> Iterator[Packet | None]:
    """Yield the packets in `pieces` up to any damage, and None after each piece."""
    data, base = b"", 0
    for piece in pieces:
        data += piece
        at = 0
        while at + 4 <= len(data):
            (header,) = struct.unpack_from(">I", data, at)
            size = 4 * (header & 0xFFFF)
            if at + size > len(data):
                break
            if (packet := _parse(data, at, header, base)) is None:
                warnings.append(
                    f"the VITA 49 packet at byte {base + at:,} is damaged; the rest was left out"
                )
                return
            yield packet
            at += size
        data, base = data[at:], base + at
        yield None
    if data:
        warnings.append(f"the VITA 49 packet at byte {base:,} is cut short and was left out")


class Context:
    """What a stream's context packets have said so far. Each may give only what has changed."""

    def __init__(self) -> None:
        self._fields: dict[int, int] = {}
        self.is_inverted: bool | None = None
        """Whether the samples' spectrum is a mirror image of the radio's, if the sender says."""

    def update(self, payload: bytes, *, keep_known: bool = False) -> None:
        """With `keep_known`, take only what the first samples still lack, and no later change."""
        indicators = int.from_bytes(payload[:4])
        if indicators & _ATTRIBUTES:
            return
        kept = set(self._fields) if keep_known else set()
        if _RF_REFERENCE in kept:
            kept |= {_IF_REFERENCE, _RF_OFFSET, _STATE}
        at = 4 + 4 * (indicators & _MORE_INDICATORS).bit_count()
        for bit, size in _FIELDS.items():
            if indicators >> bit & 1:
                if at + size <= len(payload) and bit not in kept:
                    self._fields[bit] = int.from_bytes(payload[at : at + size], signed=True)
                at += size
        stated = _indicator(self._fields.get(_STATE, 0), _INVERSION)
        if stated is not None and indicators >> _STATE & 1:
            self.is_inverted = stated

    @property
    def is_empty(self) -> bool:
        return not self._fields

    @property
    def rate(self) -> float | None:
        rate = self._fields.get(_RATE, 0) / _HERTZ
        return rate if MIN_RATE <= rate <= MAX_HZ else None

    @property
    def freq(self) -> float | None:
        """The radio frequency at the samples' zero. The RF reference lies at the IF reference."""
        if _RF_REFERENCE not in self._fields:
            return None
        radio = self._fields[_RF_REFERENCE] + self._fields.get(_RF_OFFSET, 0)
        intermediate = self._fields.get(_IF_REFERENCE, 0)
        freq = (radio + intermediate if self.is_inverted else radio - intermediate) / _HERTZ
        return freq if abs(freq) <= MAX_HZ else None

    @property
    def format(self) -> int | None:
        """The payload format's two words."""
        return self._fields[_FORMAT] % 2**64 if _FORMAT in self._fields else None

    @property
    def vector_size(self) -> int:
        """How many channels, such as antennas, each instant has a sample of."""
        return _vector_size(self.format or 0)


def _vector_size(format: int) -> int:
    return (format & 0xFFFF) + 1


def sample_type(format: int) -> SampleType:
    """The type that a payload format states."""
    word, repeats, vector_size = format >> 32, (format >> 16 & 0xFFFF) + 1, _vector_size(format)
    if vector_size > MAX_CHANNELS or (vector_size > 1 and repeats > 1):
        raise DyadscanError(
            f"the VITA 49 vector size {vector_size} with repeat count {repeats} is not read; "
            f"up to {MAX_CHANNELS} channels must alternate sample by sample"
        )
    form, kind = word >> 29 & 3, _ITEM_KINDS.get(word >> 24 & 31)
    tags_or_repeats = word >> 16 & 0xFF
    field_bits, item_bits = (word >> 6 & 63) + 1, (word & 63) + 1
    if form == 0:
        raise real_valued("so says the VITA 49 context")
    if field_bits == 2 * item_bits:  # Senders differ on whether a field holds I alone, or I and Q.
        raise DyadscanError(
            f"the VITA 49 context puts {item_bits} bits in fields of {field_bits}, which can be "
            "read in two ways"
        )
    widths = (32, 64) if kind == "f" else (8, 16, 32)
    if form != 1 or not kind or tags_or_repeats or field_bits not in widths:
        raise DyadscanError(
            f"the VITA 49 payload format {word:#010x} is not read; I and Q must be floats, or "
            "integers in fields of 8, 16 or 32 bits, without tags"
        )
    zero = (2**field_bits - 1) / 2 if kind == "u" else 0.0
    return SampleType(kind, field_bits, field_bits > 8, zero)
