"""A UDP socket that talks to one board, with its faults put into words."""

import errno
import select
import socket
import struct
import sys
from collections.abc import Iterable
from itertools import islice
from urllib.parse import urlsplit

from dyadscan.boards.network import DEFAULT_IP, DEFAULT_UDP_PORT, SCHEME
from dyadscan.golden.errors import DyadscanError

_LONGEST = 2048
_UDP_SEGMENT = 103  # Linux's option, for which Python has no name
_BATCH = 32  # datagrams; together they must be under 64 KiB


def _address(port: str) -> tuple[str, int]:
    """The host and the UDP port of udp://HOST:PORT, or of udp://HOST."""
    try:
        parts = urlsplit(port)
        host, number = parts.hostname, parts.port
        extra = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
        if host and ":" not in host and number != 0 and not extra:
            return host, number or DEFAULT_UDP_PORT
    except ValueError:
        pass
    raise DyadscanError(
        f"--port {port!r} is not {SCHEME}HOST:PORT with an IPv4 host and a port from 1 to 65535, "
        f"such as {SCHEME}{DEFAULT_IP}:{DEFAULT_UDP_PORT}"
    )


def _can_segment(udp: socket.socket) -> bool:
    """Whether the system can cut one long message into datagrams, as Linux can from 4.18."""
    try:
        return sys.platform == "linux" and udp.getsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT) == 0
    except OSError:
        return False


class Socket:
    """It is connected, so the system drops what any other address sends to it."""

    def __init__(self, port: str) -> None:
        self._port, address = port, _address(port)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.connect(address)
        except (OSError, UnicodeError, TypeError) as error:
            self._socket.close()
            raise self._fault(error) from None
        self._segments = _can_segment(self._socket)

    def close(self) -> None:
        self._socket.close()

    def send(self, data: bytes) -> None:
        try:
            self._socket.send(data)
        except OSError as error:
            # Where Linux waits for room to send, macOS drops the datagram: a loss like any other.
            if error.errno != errno.ENOBUFS:
                raise self._fault(error) from None

    def send_burst(self, datagrams: Iterable[bytes]) -> None:
        """Send datagrams of one length; the last may be shorter.

        A system call for each is most of the host's work, so they go in batches where they can.
        """
        remaining = iter(datagrams)
        while batch := list(islice(remaining, _BATCH)):
            if self._segments:
                length = socket.IPPROTO_UDP, _UDP_SEGMENT, struct.pack("H", len(batch[0]))
                try:
                    self._socket.sendmsg(batch, [length])
                    continue
                except OSError:
                    # Some interfaces refuse. Any other fault will come again from `send`.
                    self._segments = False
            for data in batch:
                self.send(data)

    def receive(self, seconds: float) -> bytes | None:
        """The next datagram, if one comes in time."""
        try:
            ready, _, _ = select.select([self._socket], [], [], seconds)
            # Linux may report a datagram and then find its checksum wrong.
            flags = getattr(socket, "MSG_DONTWAIT", 0)
            return self._socket.recv(_LONGEST, flags) if ready else None
        except BlockingIOError:
            return None
        except OSError as error:
            raise self._fault(error) from None

    def _fault(self, error: Exception) -> DyadscanError:
        if isinstance(error, ConnectionError):
            return DyadscanError(f"no board answers on {self._port}: nothing listens on that port")
        reason = getattr(error, "strerror", None) or "that is not a host's name"
        return DyadscanError(f"cannot reach {self._port}: {reason}")
