"""The C header: registers, the record layout and thresholds."""

import re
import textwrap
from collections.abc import Iterable, Iterator

from dyadscan.boards.export.names import DEFAULT_NAME
from dyadscan.golden import registers
from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.golden.registers import FLOOR, RING_WINDOW, THRESHOLDS, Field, Register
from dyadscan.golden.settings import Settings, encode

TARGET_EXPONENTS = range(2, 10)

# The header is written with the default prefix, and another is put in its place at the end.
_PREFIXES = re.compile(r"\b(DYADSCAN|dyadscan)_")

_RECORD_FIELD = """\
/* One field of a record: DYADSCAN_RECORD(words, BIN_START). words[0] holds bits 0 to 31. */
#define DYADSCAN_RECORD(words, NAME) \\
    dyadscan_field((words), DYADSCAN_RECORD_##NAME##_SHIFT, DYADSCAN_RECORD_##NAME##_BITS)

static inline uint64_t dyadscan_field(const uint32_t *words, unsigned shift, unsigned bits)
{
    uint64_t value = words[shift / 32] >> shift % 32;
    unsigned have = 32 - shift % 32;
    for (; have < bits; have += 32)
        value |= (uint64_t)words[(shift + have) / 32] << have;
    return value & ((UINT64_C(1) << bits) - 1);
}"""


def positions(fields: Iterable[Field]) -> Iterator[tuple[Field, int]]:
    """Each field with its lowest bit."""
    shift = 0
    for field in fields:
        yield field, shift
        shift += field.bits


def _define(name: str, value: object) -> str:
    return f"#define DYADSCAN_{name.upper()} {value}"


def _fields(prefix: str, fields: Iterable[Field]) -> Iterator[str]:
    for field, shift in positions(fields):
        yield f"/* {field.doc} */"
        yield _define(f"{prefix}_{field.name}_shift", shift)
        yield _define(f"{prefix}_{field.name}_bits", field.bits)


def _registers(register_map: Iterable[Register]) -> Iterator[str]:
    for register in (*register_map, THRESHOLDS, FLOOR):
        yield f"/* {register.access}: {register.doc} */"
        yield _define(f"reg_{register.name}", f"{4 * register.address:#06x}u")
        yield from _fields(register.name, register.fields)


def _thresholds(config: Config) -> Iterator[str]:
    for exponent in TARGET_EXPONENTS:
        words = encode(config, Settings(pfa=10.0**-exponent)).thresholds
        rows = textwrap.wrap(", ".join(f"{word}u" for word in words), 90)
        yield _define(f"thresholds_1e_{exponent}", " \\\n    ".join(["{", *rows, "}"]))


def c_header(config: Config, origin: list[str], prefix: str = DEFAULT_NAME) -> str:
    version, register_map, fields = registers.interface(config)
    constants = {
        "identity": f"{registers.IDENTITY:#x}u",
        "version": f"{version}u",
        "build": f"{registers.build_word(config):#x}u",
        "fft": config.fft,
        "span": config.span,
        "lanes": config.lanes,
        "threshold_count": len(encode(config, Settings()).thresholds),
        "noise_mean": 1 << BIN_FRACTION,
    }
    sections = [
        ["#ifndef DYADSCAN_AXI_H", "#define DYADSCAN_AXI_H", "", "#include <stdint.h>"],
        ["/* This core. The first three are what the registers of those names read. */"],
        [_define(name, value) for name, value in constants.items()],
        ["/* Byte offsets of the 32-bit registers and tables. */"],
        _registers([*register_map.values(), *[RING_WINDOW] * bool(config.ring)]),
        ["/* A record is 128 bits. */"],
        _fields("record", fields),
        [_RECORD_FIELD],
        ["/* Threshold tables for 1e-2 false alarms a frame and so on, with a learnt floor. */"],
        _thresholds(config),
        ["#endif"],
    ]
    body = "\n\n".join("\n".join(section) for section in sections)
    prefixes = {"DYADSCAN": prefix.upper(), "dyadscan": prefix}
    body = _PREFIXES.sub(lambda found: f"{prefixes[found[1]]}_", body)
    banner = "\n".join(f"/* {line} */" for line in origin)
    return f"{banner}\n\n{body}\n"
