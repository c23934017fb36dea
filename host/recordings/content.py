"""Tell from a recording's first bytes what it is, whatever it is called."""

import json
import re

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import blue, gnuradio, mat, npy, sdriq, uff, vita49
from dyadscan.recordings.wav_header import is_wav

COLLECTION = "a SigMF collection lists recordings; name one of their .sigmf-meta files"

_COMPRESSED = {
    "gzip": rb"\x1f\x8b\x08[\0-\x1f]",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "LZ4": rb"\x04\x22\x4d\x18",
    "zip": rb"PK\x03\x04",
    "7-Zip": rb"7z\xbc\xaf\x27\x1c",
    "RAR": rb"Rar!\x1a\x07",
    "FLAC": rb"fLaC",
    "Ogg": rb"OggS\0",
}
_FOREIGN = {
    "an HDF5 file": rb"\x89HDF\r\n\x1a\n",
    "a network capture (pcap)": rb"\xd4\xc3\xb2\xa1\x02\0|\xa1\xb2\xc3\xd4\0\x02|M<\xb2\xa1\x02\0",
    "a network capture (pcapng)": rb"\n\r\r\n....(M<\+\x1a|\x1a\+<M)",
    "VITA 49.1 framing (VRL)": rb"VRLP",
    "a big-endian WAV file (RIFX)": rb"RIFX....WAVE",
    "a Wave64 file": rb"riff\x2e\x91\xcf\x11",
    "a SatDump ZIQ file": rb"ZIQ_",
    "a PNG picture": rb"\x89PNG\r\n",
}
_JSON = rb'(\xef\xbb\xbf)?\s*\{\s*"(%s)"\s*:'
_TEXT_LINE = re.compile(rb"(?=[ -~]*[A-Za-z]{3})(?=[!-~]* )[ -~]{12,200}(?=\r?\n)")
_TEXT_HEAD_BYTES = 1 << 16
_CONTROLS = re.compile("[\0-\x07\x0e-\x19\x1c-\x1f\x7f]")  # but for those that logs hold
_MAX_UNDECODED = 0.1  # of the characters: the accented letters of a legacy code page
_KINDS_OF_TEXT = {
    r"(?i)\s*(<\?xml.*?>\s*)?<(!doctype html|html)": "a web page; download the raw file instead",
    r"version https://git-lfs": "a Git LFS pointer; fetch the file itself with `git lfs pull`",
    r"(.*\n)?[-+.,;\deEij\s]+$": "numbers written as text; convert them to a binary type, as cf32",
}
# The greeting of an rtl_tcp server: a signature, the tuner's type and its number of gains.
_RTL_TCP = re.compile(rb"RTL0\0\0\0.\0\0..", re.DOTALL)


def refuse_unreadable(head: bytes) -> None:
    """Refuse, by name, the compressed data and the containers that are not read."""
    for name, magic in _COMPRESSED.items():
        if re.match(magic, head):
            raise DyadscanError(f"the data is compressed ({name}); unpack it first")
    for name, magic in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise DyadscanError(f"this is {name}, which is not read; convert it to SigMF or raw IQ")
    if re.match(_JSON % b"collection", head):
        raise DyadscanError(COLLECTION)


def recognise(head: bytes) -> str | None:
    """The container that starts with `head`, or None. Those that are not read are refused."""
    refuse_unreadable(head)
    signs = {
        "wav": is_wav(head),
        "npy": head.startswith(npy.MAGIC),
        "sigmf": is_tar(head) or re.match(_JSON % b"global|captures|annotations", head),
        "mat": mat.is_mat(head),
        "blue": blue.is_blue(head),
        "sdriq": sdriq.is_sdriq(head),
        "gnuradio": gnuradio.is_gnuradio(head),
        "uff": uff.is_uff(head),
    }
    found = next((name for name, sign in signs.items() if sign), None)
    return found or ("vita49" if vita49.is_vita49(head) else None)


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def rtl_tcp_greeting(head: bytes) -> int:
    """The bytes that precede the samples in a stream from rtl_tcp; 0 for any other."""
    return found.end() if (found := _RTL_TCP.match(head)) else 0


def refuse_text(head: bytes) -> None:
    """Refuse text, such as the error page that a failed download leaves under a recording's name.

    Samples round zero hold control characters, and those round 128 are not UTF-8. Samples on an
    offset can be all printable, but then span too few values to hold both spaces and letters.
    """
    head = head[:_TEXT_HEAD_BYTES]
    encoding = json.detect_encoding(head)
    if encoding.endswith(("-le", "-be")):  # With no byte-order mark, these could be samples.
        return
    text = head.decode(encoding, "replace")
    if _CONTROLS.search(text) or text.count("\ufffd") > _MAX_UNDECODED * len(text):
        return
    has_lines = "\n" in text and re.search("[0-9A-Za-z]", text)
    has_words = re.search('[ ,"]', text) and re.search("[a-z]{3}", text)
    has_numbers = re.search(r"(?:[,; ] ?-?[0-9.]{1,24}){16}", text)
    if has_lines or has_words or has_numbers:
        kinds = (kind for sign, kind in _KINDS_OF_TEXT.items() if re.match(sign, text[:999]))
        raise DyadscanError(
            "this holds no samples: it is " + next(kinds, f"text ({text.strip()[:40]!r})")
        )


def text_doubts(head: bytes) -> list[str]:
    """A warning if bare samples start with a line of text, as when `2>&1` mixes a log in."""
    if line := _TEXT_LINE.match(head):
        return [
            f"the data starts with text ({line[0].decode()!r:.40}), which is read as samples "
            "and may put I and Q out of step; remove it"
        ]
    return []
