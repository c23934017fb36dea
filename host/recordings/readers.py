"""Choose the reader for an input: by its content, else by `--format`, else by its name."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import (
    blue,
    content,
    gnuradio,
    misread,
    npy,
    portapack,
    sdriq,
    sigmf_files,
    uff,
    vita49,
    wav,
)
from dyadscan.recordings.guess import suggest_type
from dyadscan.recordings.layout import Extents, Layout, file_size, read_at
from dyadscan.recordings.mat import read_mat
from dyadscan.recordings.names import NameFacts
from dyadscan.recordings.sampletype import SampleType, lookup, real_valued
from dyadscan.recordings.sigmf_archive import read_archive
from dyadscan.recordings.sigmf_files import ARCHIVE, DATA, META
from dyadscan.recordings.sigmf_meta import sigmf_layout
from dyadscan.recordings.stream import Pipe

CONTAINERS = ("wav", "sigmf", "npy", "sdriq", "blue", "mat", "vita49", "gnuradio", "uff")
FORMATS = ("cu8", "cs8", "cu16", "cs16", "cs32", "cf32", "cf64", *CONTAINERS)

_SUFFIXES = {f".{name}": name for name in CONTAINERS} | {META: "sigmf", ".vrt": "vita49"}
_COMPRESSED = (".gz", ".xz", ".bz2", ".zst", ".zip", ".7z", ".npz", ".flac")
_FILE_HEAD_BYTES, _PIPE_HEAD_BYTES = 1 << 20, 1 << 16
# How long a pipe's first bytes are waited for, in seconds, with and without a type to fall back on.
_PATIENCE_TYPED, _PATIENCE = 0.5, 3.0
_MAX_BANNER_BYTES = 2048  # A pipe that starts with less text than this may yet bring samples.
_RTL_TCP_TYPE = "cu8"


@dataclass
class Request:
    """What the user has said about an input, in options and in its name."""

    container: str | None
    type: SampleType | None
    rate: float | None
    freq: float | None
    channel: int
    path: Path | None = None
    facts: NameFacts = field(default_factory=NameFacts)

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower() if self.path else ""

    @property
    def claimed(self) -> str | None:
        """The container that `--format` or the name claims. A sample type overrules the name."""
        if self.suffix == ".sigmf-collection":
            raise DyadscanError(content.COLLECTION)
        if self.suffix in _COMPRESSED:
            raise DyadscanError("compressed files are not read; unpack it first")
        return self.container or (None if self.type else _SUFFIXES.get(self.suffix))

    @property
    def bare_type(self) -> SampleType | None:
        """The type of samples that have no header."""
        return self.type or (complex_type(self.facts.type_name) if self.facts.type_name else None)


def complex_type(name: str) -> SampleType:
    found = lookup(name)
    if found is None:
        raise DyadscanError(f"unknown format {name!r:.40}; choose from {', '.join(FORMATS)}")
    if not found[1]:
        raise real_valued(f"the type is {name}")
    return found[0]


def _note_overruled(layout: Layout, container: str | None, request: Request) -> None:
    """Warn where the content has overruled `--format`."""
    other_container = request.container not in (None, container)
    if other_container or (request.type and request.type.name != layout.type.name):
        layout.warnings.append(
            f"--format is ignored: the content is {container}, with samples of {layout.type.name}"
        )


def read_file(file: BinaryIO, request: Request) -> tuple[BinaryIO, Layout | npy.NpyHeader]:
    """The file that holds the samples, and their layout; for bin powers, their header."""
    samples, layout = _read_file(file, request)
    if not isinstance(layout, Layout) or layout.is_packed:
        return samples, layout
    try:
        _check_type(misread.rows_in(samples, layout), layout, file=samples)
    except BaseException:
        samples.close()
        raise
    return samples, layout


def _check_type(rows: np.ndarray, layout: Layout, *, file: BinaryIO | None = None) -> None:
    """Warn if `rows` of the samples' bytes fit another type. Floats that are none are refused."""
    better = misread.better_type(rows, layout.type)
    if misread.are_no_floats(rows, layout.type):
        guess = better.option if better else file and suggest_type(file)
        advice = f"they suggest --format {guess}" if guess else "pass their type as --format"
        raise DyadscanError(f"the bytes cannot be samples of {layout.type.option}; {advice}")
    if better and not layout.is_type_in_doubt:
        misread.doubt_type(layout, better)


def _read_file(file: BinaryIO, request: Request) -> tuple[BinaryIO, Layout | npy.NpyHeader]:
    path, claimed = request.path, request.claimed
    head = read_at(file, 0, _FILE_HEAD_BYTES)
    if not head:
        raise DyadscanError("the file is empty")
    found = content.recognise(head)
    if request.suffix in (META, ARCHIVE) or found == "sigmf":
        return _read_sigmf(file, request.suffix == ARCHIVE or content.is_tar(head), request)

    if not found:
        content.refuse_text(head)
    meta, doubts = sigmf_files.for_data(path) if path else (None, [])
    container = None if request.suffix == DATA else found or claimed
    if meta and container not in ("wav", "npy"):
        layout = sigmf_layout(meta, 0, file_size(file), request.type, request.rate)
        layout.path = path
        sdriq.restore_scale(layout, head)
        return file, layout
    if container == "sigmf":
        raise DyadscanError(doubts[0] if doubts else f"no {META} file describes it")

    size = file_size(file)  # before the reader looks, since a recorder may still be writing
    if container == "npy":
        header = npy.read_header(file)
        if header.dtype.kind != "c":
            if request.type:
                raise DyadscanError("a real-valued .npy file holds bin powers; leave out --format")
            return file, header
        layout = npy.complex_layout(header)
        layout.retype(request.type)
    elif container == "mat":
        file, layout = read_mat(file, request.channel)
    elif not found and path and (headers := gnuradio.detached_headers(path)):
        with headers.open("rb") as detached:
            layout = gnuradio.read_gnuradio(file, detached, request.type)
    elif container:
        layout = _read_container(file, container, request)
    else:
        layout = _read_bare(file, head, request, doubts)
        doubts += content.text_doubts(head)
    layout.path, layout.file_bytes = path, size
    layout.is_packed = container in ("mat", "vita49")
    layout.warnings += doubts
    if container:
        _note_overruled(layout, container, request)
    if meta:
        stated = layout.segments[0].freq if layout.segments else None
        rate = request.rate or layout.rate or request.facts.rate
        layout.warnings += sigmf_files.disagreements(
            meta, rate, request.freq or stated or request.facts.freq
        )
    return file, layout


def _read_container(file: BinaryIO, container: str, request: Request) -> Layout:
    if container == "wav":
        return wav.read_wav(file, request.type)
    if container == "blue":
        return blue.read_blue(file)
    if container == "vita49":
        return vita49.read_vita49(file, request.channel, request.type)
    if container == "gnuradio":
        return gnuradio.read_gnuradio(file, file, request.type)
    if container == "uff":
        return uff.read_uff(file, request.type)
    return sdriq.read_sdriq(file)


def _read_sigmf(file: BinaryIO, is_archive: bool, request: Request) -> tuple[BinaryIO, Layout]:
    if request.path is None:
        raise DyadscanError("sigmf cannot be read from a stream; name the file")
    if is_archive:
        return file, sigmf_layout(*read_archive(request.path), request.type, request.rate)
    meta, data = sigmf_files.from_meta(request.path)
    layout = sigmf_layout(meta, 0, data.stat().st_size, request.type, request.rate)
    layout.path = data
    with data.open("rb") as start:
        head = start.read(_PIPE_HEAD_BYTES)
    content.refuse_unreadable(head)
    content.refuse_text(head)
    sdriq.restore_scale(layout, head)
    file.close()
    return data.open("rb"), layout


def _bare_type(head: bytes, request: Request) -> SampleType | None:
    is_rtl_tcp = content.rtl_tcp_greeting(head)
    return request.bare_type or (complex_type(_RTL_TCP_TYPE) if is_rtl_tcp else None)


def _read_bare(file: BinaryIO, head: bytes, request: Request, doubts: list[str]) -> Layout:
    if stored := _bare_type(head, request):
        start = content.rtl_tcp_greeting(head)
        layout = Layout(stored, Extents(start, file_size(file) - start))
        # A name is weak evidence, and the results of a wrong type would look real.
        if not request.type and (
            better := misread.better_type(misread.rows_in(file, layout), stored)
        ):
            raise DyadscanError(
                f"the name says {stored.option}, but the bytes look like {better.option}; "
                f"pass --format {better.option}, or --format {stored.option} if the name is right"
            )
        if request.path:
            portapack.add_sidecar(layout, request.path)
        return layout
    cause = f"its {META} is missing" if request.suffix == DATA else "no sample type is stated"
    guess = suggest_type(file)
    advice = f"the bytes suggest --format {guess}" if guess else "the bytes leave it in doubt"
    raise DyadscanError("; ".join([*doubts, f"{cause}, so pass --format", advice]))


def read_stream(pipe: Pipe, request: Request) -> tuple[Layout, Iterator[bytes]]:
    """Read a stream's header. Return its layout, and the bytes of its samples as they arrive."""
    claimed = request.claimed
    patience = _PATIENCE_TYPED if claimed or request.bare_type else _PATIENCE
    head = pipe.peek(_PIPE_HEAD_BYTES, patience)
    container = content.recognise(head)
    if not container and (pipe.has_ended or len(head) > _MAX_BANNER_BYTES):
        content.refuse_text(head)
    container = container or claimed
    if container == "wav":
        layout, pieces = wav.stream_wav(pipe, request.type)
    elif container == "sdriq":
        layout, pieces = sdriq.stream_sdriq(pipe)
    elif container == "blue":
        layout, pieces = blue.stream_blue(pipe)
    elif container == "vita49":
        layout, pieces = vita49.stream_vita49(pipe, request.channel, request.type)
    elif container == "uff":
        layout, pieces = uff.stream_uff(pipe, request.type)
    elif container:
        raise DyadscanError(f"{container} cannot be read from a stream; name the file")
    elif stored := _bare_type(head, request):
        layout = Layout(stored)
        _inspect_bare(head, layout)  # now, so that a live run warns at its start
        return layout, _bare_pieces(pipe, layout)
    else:
        raise DyadscanError(
            "a stream needs --format: cu8 for rtl_sdr, cs8 for HackRF, cs16, cf32, wav"
        )
    _note_overruled(layout, container, request)
    return layout, pieces


def _inspect_bare(head: bytes, layout: Layout) -> None:
    """Judge a stream's first bytes, which may be done again when more have come."""
    if container := content.recognise(head):
        raise DyadscanError(
            f"the stream is {container}, not bare samples; pass --format {container}"
        )
    if len(head) > _MAX_BANNER_BYTES:
        content.refuse_text(head)
    layout.warnings += [line for line in content.text_doubts(head) if line not in layout.warnings]
    _check_type(misread.rows_of(head[content.rtl_tcp_greeting(head) :]), layout)


def _bare_pieces(pipe: Pipe, layout: Layout) -> Iterator[bytes]:
    """Hand on samples at once, while watching for a header that came too late to be waited for."""
    head = b""
    for piece in pipe.pieces():
        start = 0 if head else content.rtl_tcp_greeting(piece)
        if piece and len(head) < _PIPE_HEAD_BYTES:
            head += piece[:_PIPE_HEAD_BYTES]
            _inspect_bare(head, layout)
        yield piece[start:]
