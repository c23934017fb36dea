"""Text as editors and shells save it: UTF-8, -16 or -32, with or without a byte-order mark."""

import codecs
import json
from collections.abc import Iterable, Iterator

_SIGN_BYTES = 4  # tell the encoding, by a byte-order mark or by where the zero bytes stand


def _encoding(start: bytes) -> str:
    return json.detect_encoding(start) if any(start[:_SIGN_BYTES]) else "utf-8"


def decoded(pieces: Iterable[bytes]) -> Iterator[str]:
    """A string for each piece, which may end within a character. The text must start in ASCII.

    Bytes that do not decode, as those of a legacy code page, become U+FFFD.
    """
    start, decoder = b"", None
    for piece in pieces:
        if decoder is None:
            start = piece = start + piece
            if len(start) < _SIGN_BYTES:
                yield ""
                continue
            decoder = codecs.getincrementaldecoder(_encoding(start))("replace")
        yield decoder.decode(piece)
    if decoder is None and start:
        yield start.decode(errors="replace")
