"""Open what the user names or hands over, and settle what options, header and name say."""

import io
import os
import stat
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import gnuradio, npy, readers, sigmf_files
from dyadscan.recordings.arrays import from_array
from dyadscan.recordings.layout import Layout
from dyadscan.recordings.names import NameFacts, read_name
from dyadscan.recordings.powers import PowerFrames
from dyadscan.recordings.quantities import parse_freq, parse_rate, unit_doubts
from dyadscan.recordings.readers import CONTAINERS, Request, complex_type
from dyadscan.recordings.recording import Recording
from dyadscan.recordings.sampletype import SampleType
from dyadscan.recordings.source import Segment, Stamp, printable
from dyadscan.recordings.stream import Pipe
from dyadscan.recordings.utc import SECOND

_ZONE_STEP = 15 * 60 * SECOND  # Time zones differ by multiples of this.


class _Borrowed:
    """The caller's own file, which stays open."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def close(self) -> None:
        pass


def open_recording(
    path: str | os.PathLike[str] | BinaryIO | np.ndarray,
    format: str | None = None,
    rate: str | float | None = None,
    freq: str | float | None = None,
    channel: int = 0,
) -> Recording | PowerFrames:
    """Open a file, a FIFO, `-` (standard input), a binary stream or a complex array.

    A real-valued `.npy` gives `PowerFrames`. `rate` and `freq` overrule the file's header, which
    overrules its name. A stream that is handed over is never closed.
    """
    word = None if format is None else format.strip().lower().removeprefix(".")
    request = Request(
        container=word if word in CONTAINERS else None,
        type=None if word is None or word in CONTAINERS else complex_type(word),
        rate=None if rate is None else parse_rate(rate),
        freq=None if freq is None else parse_freq(freq),
        channel=channel,
    )
    if isinstance(path, np.ndarray):
        file, layout = from_array(path)
        return Recording("array", file, _settle(layout, request), channel)
    culprit: object = path
    try:
        with ExitStack() as on_failure:
            if hasattr(path, "read"):
                label = getattr(path, "name", None)
                culprit = name = Path(label).name if isinstance(label, str) else "stream"
                source = _open_object(cast(BinaryIO, path), name, request)
            elif os.fspath(path) == "-":
                culprit = "standard input"
                source = _open_stdin(request, on_failure)
            else:
                source = _open_path(Path(path), request, on_failure)
            on_failure.pop_all()
            return source
    except OSError as error:
        culprit, problem = error.filename or culprit, error.strerror or str(error)
    except DyadscanError as error:
        problem = str(error)
    raise DyadscanError(printable(f"{culprit}: {problem}"))


def _is_whole_file(file: BinaryIO) -> bool:
    """Whether `file` can seek at no cost, and nothing of it has been read."""
    if isinstance(getattr(file, "raw", file), io.FileIO):
        return stat.S_ISREG(os.fstat(file.fileno()).st_mode) and file.tell() == 0
    return isinstance(file, io.BytesIO) and file.tell() == 0


def _open_object(file: BinaryIO, name: str, request: Request) -> Recording | PowerFrames:
    if isinstance(file, io.TextIOBase):
        raise DyadscanError("the stream gives text; open it in binary mode")
    request.facts = read_name(name)
    pipe = None if _is_whole_file(file) else Pipe(file)
    return _open(name, cast(BinaryIO, _Borrowed(file)), pipe, request)


def _open_stdin(request: Request, files: ExitStack) -> Recording | PowerFrames:
    if sys.stdin is None or sys.stdin.isatty():
        raise DyadscanError("nothing is piped in")
    file = files.enter_context(open(sys.stdin.fileno(), "rb", closefd=False))  # noqa: SIM115
    pipe = None if _is_whole_file(file) else Pipe(file.fileno())
    return _open("standard input", file, pipe, request)


def _open_path(path: Path, request: Request, files: ExitStack) -> Recording | PowerFrames:
    request.path = path = gnuradio.data_file(sigmf_files.complete_stem(path))
    request.facts = read_name(path.name)
    file = files.enter_context(path.open("rb"))
    pipe = None if _is_whole_file(file) else Pipe(file.fileno())
    return _open(path.name, file, pipe, request)


def _open(
    name: str, file: BinaryIO, pipe: Pipe | None, request: Request
) -> Recording | PowerFrames:
    if pipe:
        layout, pieces = readers.read_stream(pipe, request)
        return Recording(name, file, _settle(layout, request), request.channel, pieces)
    samples, found = readers.read_file(file, request)
    try:
        if isinstance(found, npy.NpyHeader):
            axes = _settle(Layout(SampleType("f", 64)), request)
            return PowerFrames(name, file, found, axes.rate, axes.segments[0].freq, axes.warnings)
        return Recording(name, samples, _settle(found, request), request.channel)
    except BaseException:
        samples.close()
        raise


def _settle(layout: Layout, request: Request) -> Layout:
    """Fill in the rate and the centre: from the options, else the header, else the name."""
    facts = request.facts
    layout.rate = request.rate or layout.rate or facts.rate
    if layout.rate is None:
        layout.warnings += facts.rate_doubt
    layout.warnings += unit_doubts(request.rate, request.freq)
    stated = [segment.freq for segment in layout.segments if segment.freq is not None]
    if request.freq is not None:
        if len(set(stated)) > 1:
            layout.warnings.append("--freq replaces all of the recording's centre frequencies")
        layout.segments = [Segment(0, request.freq)]
    elif not stated and facts.freq and facts.freq == layout.rate and facts.rate is None:
        layout.warnings.append(f"the name's {facts.freq:.12g} is the rate, so it gives no centre")
    elif facts.freq is not None and stated in ([], [facts.freq % 2**32]):  # `auxi` has 32 bits
        layout.segments = [Segment(0, facts.freq)]
    elif not stated:
        layout.warnings += facts.freq_doubt
    layout.segments = layout.segments or [Segment(0, None)]
    _settle_time(layout, facts)
    return layout


def _settle_time(layout: Layout, facts: NameFacts) -> None:
    if facts.utc_ns is None:
        return
    if not layout.stamps:
        layout.stamps += [Stamp(0, facts.utc_ns), *(Stamp(gap, None) for gap in layout.gaps[:1])]
    elif layout.has_local_time and (stated := layout.stamps[0].utc_ns):
        zone = round((stated - facts.utc_ns) / _ZONE_STEP) * _ZONE_STEP
        if abs(stated - zone - facts.utc_ns) < 5 * SECOND and abs(zone) <= 14 * 3600 * SECOND:
            layout.stamps[0] = Stamp(0, stated - zone)
