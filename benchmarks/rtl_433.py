"""Decodes recordings with rtl_433 (https://github.com/merbanan/rtl_433), an independent judge."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dyadscan import DyadscanError
from dyadscan.recordings import Recording, open_recording

_ITS_OWN_CENTRE = 433.92e6
_MEASUREMENTS = ("time", "mod", "freq", "freq1", "freq2", "rssi", "snr", "noise")
"""What rtl_433 adds to a message. These differ between two decodings of one transmission."""


class Message(NamedTuple):
    time_s: float
    hertz: float
    """As `detect` prints it: an offset from the centre, if the recording states none."""
    content: str


def is_installed() -> bool:
    return shutil.which("rtl_433") is not None


def _as_it_reads(recording: Recording, samples: np.ndarray) -> np.ndarray:
    """Samples of an RTL-SDR stay as they are, since rtl_433 demodulates those in its own way."""
    if recording.type.name == "cu8":
        return (samples.view(np.float32) + recording.type.zero).astype(np.uint8)
    return (samples / (recording.type.full_scale or 1)).astype(np.complex64)


def decode(path: Path, options: dict[str, Any]) -> list[Message]:
    """The messages in a recording that `options` open. Without a sample rate there are none."""
    with open_recording(path, **options) as recording, tempfile.TemporaryFile() as samples:
        if not isinstance(recording, Recording) or not recording.rate:
            return []
        for block in recording.blocks():
            samples.write(_as_it_reads(recording, block).tobytes())
        samples.seek(0)
        centre = recording.freq_at(0) or 0
        tuned = centre or _ITS_OWN_CENTRE
        kind = "cu8" if recording.type.name == "cu8" else "cf32"
        # With -r it opens no receiver, and with -c it reads none of the user's settings.
        command = ["rtl_433", "-c", os.devnull, "-r", f"{kind}:-", "-F", "json"]
        command += ["-f", f"{tuned:.0f}", "-s", f"{recording.rate:.0f}"]
        command += ["-M", "time:rel", "-M", "level"]
        done = subprocess.run(command, stdin=samples, capture_output=True, text=True)
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2]
        raise DyadscanError(f"rtl_433 failed on {path.name}: {reason}")

    def message(fields: dict[str, Any]) -> Message:
        megahertz = fields["freq"] if "freq" in fields else fields["freq1"]  # FSK has two
        content = {name: value for name, value in fields.items() if name not in _MEASUREMENTS}
        return Message(
            time_s=float(fields["time"].strip("@s")),
            hertz=1e6 * megahertz - tuned + centre,
            content=json.dumps(content, sort_keys=True),
        )

    return [message(json.loads(line)) for line in done.stdout.splitlines() if line.startswith("{")]
