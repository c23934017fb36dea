"""Pipes, standard input and Python's binary streams, read live."""

import io
import os
import select
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from dyadscan.golden.errors import DyadscanError

PIECE_BYTES = 1 << 20
_HEADER_BYTES = 512  # shows any signature
_MOMENT = 0.1  # seconds


class Pipe:
    """A file descriptor or a binary stream, read once and in order."""

    def __init__(self, source: int | BinaryIO) -> None:
        self._source = source
        self._ahead = bytearray()  # looked at, and not yet handed on
        self._ended = False
        self._descriptor = source if isinstance(source, int) else None  # to wait on
        if sys.platform == "linux" and isinstance(source, int):
            import fcntl

            # The default 64 KiB lasts an RTL-SDR 13 ms; after that it would drop samples.
            with suppress(OSError):
                fcntl.fcntl(source, fcntl.F_SETPIPE_SZ, PIECE_BYTES)

    @property
    def has_ended(self) -> bool:
        """Whether the writer has closed its end. Bytes may still wait to be read."""
        return self._ended

    def peek(self, size: int, patience: float = float("inf")) -> bytes:
        """The next `size` bytes, left unread; fewer at the end, or after `patience` seconds."""
        deadline = time.monotonic() + patience
        while len(self._ahead) < size and not self._ended and time.monotonic() < deadline:
            self._ahead += self._fetch(size - len(self._ahead))
            can_time_out = self._descriptor is not None and os.name == "posix"
            if patience < float("inf") and not can_time_out and len(self._ahead) >= _HEADER_BYTES:
                break  # One more read might wait for ever.
        return bytes(self._ahead[:size])

    def wait_for(self, size: int) -> Iterator[bytes]:
        """Yield an empty piece each moment, until `peek(size)` would not have to wait."""
        while len(self._ahead) < size and not self._ended:
            self._ahead += self._fetch(size - len(self._ahead))
            yield b""

    def pieces(self, size: float = float("inf")) -> Iterator[bytes]:
        """Yield bytes as soon as any arrive, until there have been `size` or the pipe ends.

        An empty piece says that nothing has arrived for a moment.
        """
        while size > 0:
            wanted = int(min(size, PIECE_BYTES))
            piece = bytes(self._ahead[:wanted]) or self._fetch(wanted)
            del self._ahead[:wanted]
            if self._ended and not piece:
                return
            size -= len(piece)
            yield piece

    def read(self, size: int) -> bytes:
        """Wait for `size` bytes; fewer only at the end."""
        return b"".join(self.pieces(size))

    def skip(self, size: int) -> None:
        for _ in self.pieces(size):
            pass

    def _is_ready(self) -> bool:
        """Wait a moment for bytes to arrive. Where that cannot be seen, the read itself waits."""
        if self._descriptor is None or os.name != "posix":
            return True
        return bool(select.select([self._descriptor], [], [], _MOMENT)[0])

    def _fetch(self, size: int) -> bytes:
        """Up to `size` new bytes; none after a moment's wait, or at the end."""
        source, piece = self._source, None
        if self._ended or not self._is_ready():
            return b""
        if not isinstance(source, int):
            piece = getattr(source, "read1", source.read)(size)
            if piece is None:  # a stream that does not block
                time.sleep(_MOMENT)
            elif isinstance(piece, str):
                raise DyadscanError("the stream gives text; open it in binary mode")
            elif len(piece) < size and isinstance(getattr(source, "raw", source), io.FileIO):
                # A short read has emptied Python's own buffer, and `read1` never fills it again.
                self._descriptor = source.fileno()
        else:
            with suppress(BlockingIOError):
                piece = os.read(source, size)
        self._ended = piece == b""
        return piece or b""
