"""The Ethernet link's addresses and datagrams: one definition for gateware and host."""

import re
from dataclasses import dataclass
from enum import IntEnum
from ipaddress import AddressValueError, IPv4Address

from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.registers import Field

LINKS = ("uart", "ethernet")
SCHEME = "udp://"
DEFAULT_IP = "192.168.1.50"
DEFAULT_UDP_PORT = 17497

VERSION = 1

# A datagram is 32-bit words, low byte first: head, session, number, body, CRC-32.
ENVELOPE_WORDS = 3
DATAGRAM_WORDS = 368
"""The most that UDP carries in a frame of Ethernet's usual 1,500 bytes."""
BODY_WORDS = DATAGRAM_WORDS - ENVELOPE_WORDS - 1
MAX_PAYLOAD = 360
"""Of a request or a reply: the whole records that fit a body beside its header, tag and trailer."""

HEAD_FIELDS = (
    Field("version", 8, "the sender's version of the datagrams"),
    Field("message", 8, "what the datagram is"),
    Field("about", 16, "in a notice, the message that it answers"),
)


class Message(IntEnum):
    """FREE, BUSY and YOURS are the notices. Their number is the board's count of activity."""

    ASK = 1
    """Asks for a notice."""
    CLAIM = 2
    """Takes the board, if the number is still its count of activity."""
    HOLD = 3
    """Counts as activity, as all of the owner's datagrams do, and does nothing else."""
    RELEASE = 4
    REQUEST = 5
    """The body is a request. It is ignored if one with a later number has been taken."""
    SAMPLES = 6
    """The body is replayed, if the number is the next and there is room. It gets no answer."""
    POWERS = 7
    """The same for whitened bins, in the same series of numbers."""
    REPLY = 0x80
    """The body is a request's reply, and the number is that of the next SAMPLES or POWERS."""
    FREE = 0x81
    BUSY = 0x82
    YOURS = 0x83


def _checked_ip(text: str) -> IPv4Address:
    try:
        ip = IPv4Address(text)
    except AddressValueError:
        raise DyadscanError(f"--ip must be like {DEFAULT_IP}, not {text!r}") from None
    if ip.is_multicast or ip.is_loopback or ip.is_reserved or ip.packed[0] == 0:
        raise DyadscanError(f"--ip must be the address of one host on a network, not {ip}")
    return ip


def _checked_mac(text: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}", text, re.IGNORECASE):
        raise DyadscanError(f"--mac must be like 02:00:c0:a8:01:32, not {text!r}")
    octets = bytes.fromhex(re.sub("[:-]", "", text))
    if octets[0] & 1 or not any(octets):
        raise DyadscanError(f"--mac must be the address of one device, which {text} is not")
    return octets.hex(":")


@dataclass(frozen=True, kw_only=True)
class Addresses:
    """Where a board is on its network.

    Without a `mac` it gets 02:00 and then its `ip`: a locally administered address that differs
    between any two boards that can share a network.
    """

    ip: str = DEFAULT_IP
    udp_port: int = DEFAULT_UDP_PORT
    mac: str | None = None

    def __post_init__(self) -> None:
        from_ip = "02:00:" + _checked_ip(self.ip).packed.hex(":")
        object.__setattr__(self, "mac", from_ip if self.mac is None else _checked_mac(self.mac))
        if not 1 <= self.udp_port <= 65535:
            raise DyadscanError(f"--udp-port must be from 1 to 65535, not {self.udp_port}")

    @property
    def ip_number(self) -> int:
        return int(IPv4Address(self.ip))

    @property
    def mac_number(self) -> int:
        return int(str(self.mac).replace(":", ""), 16)

    @property
    def port(self) -> str:
        """What a client gives as `--port`."""
        return f"{SCHEME}{self.ip}:{self.udp_port}"
