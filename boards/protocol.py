"""The link's frames and the board's own registers: one definition for gateware and host."""

from enum import IntEnum

from dyadscan.golden.registers import ADDRESS_BITS, Field, Register

VERSION = 1
BAUD = 3_000_000
ADC_BITS = 12

# A frame is 32-bit words, low byte first: header, tag, payload, CRC-32. FLAG stands on both sides;
# FLAG or ESCAPE inside it is sent as ESCAPE and then the byte XOR FLIP.
FLAG, ESCAPE, FLIP = 0x7E, 0x7D, 0x20
BUFFER_WORDS = 512
MAX_PAYLOAD = BUFFER_WORDS - 4
RECORD_WORDS = 4

HEADER_FIELDS = (
    Field("version", 8, "the sender's protocol version"),
    Field("kind", 8, "a request or a reply"),
    Field("address", 16, "where a STREAM request writes"),
)


class Kind(IntEnum):
    """A reply's payload ends with the number of the request's payload words that were taken."""

    READ = 1
    """The payload is addresses; the reply has their values."""
    WRITE = 2
    """The payload is pairs of address and value."""
    STREAM = 3
    """The payload goes to one address, until that refuses a word; the reply has records."""
    DONE = 0x80
    UNKNOWN = 0x81
    """The request had another version, or no known kind. Nothing was done."""


class Source(IntEnum):
    """What feeds the core. Go through OFF on the way from one to another."""

    ALONE = 0
    """The test source with no host: records only light an LED. The state after a reset."""
    OFF = 1
    """Nothing. Records are discarded, and part of a replayed beat and `overruns` are cleared."""
    REPLAY = 2
    TEST = 3
    ADC = 4


BASE = 1 << ADDRESS_BITS
"""The core's registers lie below this word address."""

BOARD_REGISTERS = {
    register.name: register
    for register in (
        Register("source", BASE + 0, "rw", 3, "what feeds the core"),
        Register("offset_binary", BASE + 1, "rw", 1, "1: the ADC's codes are offset binary"),
        Register("overruns", BASE + 2, "r", 16, "gaps in the live samples; stops at its maximum"),
        Register("pending", BASE + 3, "r", 1, "1 while a record or a replayed word is on its way"),
        Register("clock", BASE + 4, "r", 32, "the core's clock in Hz"),
        Register("pfa_low", BASE + 5, "r", 32, "the built false-alarm target, an IEEE double"),
        Register("pfa_high", BASE + 6, "r", 32, "its upper half"),
        Register("sample", BASE + 8, "w", 32, "replays a sample: I in the low half, Q in the high"),
        Register("power", BASE + 9, "w", 32, "replays a whitened bin"),
    )
}
