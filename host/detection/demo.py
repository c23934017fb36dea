"""The demo's recording of known signals, and the folder that it goes in."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.files import atomic_path, check_output, write_text
from dyadscan.report import Event
from dyadscan.synthetic import Scene

RECORDING, PLOT = "demo_433.92M_1024k.cu8", "demo.png"
_DIGESTS = ".written-by-demo"
_NOISE_LSB = 6.0


def _scene() -> Scene:
    scene = Scene(400)
    scene.tone(0, 400, 560, 25)
    scene.tone(0, 400, 960.3, 20)
    scene.fsk(20.3, 70.6, 640, 700, 22)
    scene.band(45.5, 130.2, 150, 330, 3)
    scene.ofdm(160.4, 185.1, 100, 900, 10)
    scene.band(215.4, 215.6, 0, 1024, 15)
    scene.tone(240.2, 320.7, 400.5, 30)
    scene.band(260.1, 300.4, 440, 480, 9)
    for n, low in enumerate((720, 820, 620, 770)):
        scene.fsk(290.5 + 25 * n, 308.5 + 25 * n, low, low + 30, 16)
    return scene


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _claim(folder: Path, *, force: bool) -> None:
    """Make `folder` ready. Only an earlier demo's files, unchanged, are replaced unasked."""
    if folder.exists() and not folder.is_dir():
        raise DyadscanError(f"{folder} is not a folder; name another with --out")
    if not folder.exists():
        folder.mkdir(parents=True)
        write_text(folder / ".gitignore", "*\n")
    listing = folder / _DIGESTS
    ours = listing.read_text(errors="replace").split() if listing.is_file() else []
    for path in folder / RECORDING, folder / PLOT:
        check_output(path, force=force or (path.is_file() and _digest(path) in ours))


def note_written(folder: Path) -> None:
    """Record that the recording and the picture, as they stand, are the demo's own."""
    paths = [path for path in (folder / RECORDING, folder / PLOT) if path.is_file()]
    write_text(folder / _DIGESTS, "".join(f"{_digest(path)}\n" for path in paths))


def _holds(found: Event, true: Event) -> bool:
    bins = min(found.bin_stop, true.bin_stop) - max(found.bin_start, true.bin_start)
    samples = min(found.sample_stop, true.sample_stop) - max(found.sample_start, true.sample_start)
    return found.kind == true.kind and bins > 0 and samples > 0


def count_found(events: list[Event], truth: list[Event]) -> int:
    """How many signals of `truth` are met by an event of their own, of their kind."""
    meets = np.array([[_holds(event, true) for event in events] for true in truth])
    return int(meets[linear_sum_assignment(meets, maximize=True)].sum())


def write_recording(folder: Path, fft: int, *, force: bool) -> list[Event]:
    """Write `RECORDING` into `folder`. Return the signals in it, in the bins of `fft`."""
    scene = _scene()
    _claim(folder, force=force)
    values = np.rint(scene.samples.view(np.float32) * (_NOISE_LSB * 2**0.5) + 127.5)
    with atomic_path(folder / RECORDING) as scratch:
        scratch.write_bytes(np.clip(values, 0, 255).astype(np.uint8).tobytes())
    note_written(folder)
    ratio = fft / scene.fft
    return [
        replace(e, bin_start=int(e.bin_start * ratio), bin_stop=int(np.ceil(e.bin_stop * ratio)))
        for e in scene.truth
    ]
