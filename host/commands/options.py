"""The options that describe a core, the same in every command that takes them."""

import argparse
import os
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from dyadscan.detection.settings.options import BASELINES, BURST_FORMATS, Options
from dyadscan.golden.config import METHODS, PROFILES, WINDOWS, Config, choose_config

# A board states its own revision, and any other core is of the latest.
_DEFAULTS = {field.name: field.default for field in fields(Config) if field.name != "revision"}


def add_core_options(
    parser: argparse.ArgumentParser,
    *,
    baselines: bool = False,
    profile: str = "plain",
    ring: str = "0",
) -> None:
    """Add an option for each field of `Config`. With `baselines`, --method takes those too.

    `profile` and `ring` are the command's defaults, which the help states.
    """
    defaults = _DEFAULTS | {"profile": profile, "ring": ring, "max_signals": "radio 16, plain 4"}
    group = parser.add_argument_group("core")

    def add(name: str, text: str, **how: Any) -> None:
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, help=f"{text} ({defaults[name]})", **how)

    add("profile", "radio is for real receivers, plain is the paper's core", choices=PROFILES)
    add("fft", "bins in a frame, a power of two from 64 to 8192", type=int, metavar="N")
    add("pfa", "false alarms per frame of noise", type=float, metavar="P")
    add("window", "for plain: one of " + ", ".join(WINDOWS), choices=WINDOWS, metavar="NAME")
    add("method", "how to search", choices=METHODS + (BASELINES if baselines else ()))
    add("max_signals", "most records from one frame, or one tile of a span", type=int, metavar="K")
    add("span", "for plain: most frames in a record, a power of two", type=int, metavar="T")
    add("lanes", "samples a clock: 1, 2, 4 or, with plain, 8", type=int, metavar="L")
    add("iq_bits", "width of the core's I and Q inputs, 8 to 16", type=int, metavar="B")
    add("ring", "samples kept around a trigger, a power of two", type=int, metavar="SAMPLES")


def given_options(args: argparse.Namespace) -> Options:
    """Those of a command's flags that are options of a search."""
    names = (field.name for field in fields(Options))
    return Options.from_keywords({name: getattr(args, name, None) for name in names})


def given_core_options(args: argparse.Namespace) -> dict[str, Any]:
    """The fields of `Config` that the user typed. A software baseline is not one."""
    return Options.from_keywords({name: getattr(args, name) for name in _DEFAULTS}).core()


def core_config(args: argparse.Namespace, profile: str = "plain") -> Config:
    """The core that the options ask for. `profile` is the command's default."""
    return choose_config(given_core_options(args), profile)


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Add the recording, its description, and the options for its noise floor."""
    parser.add_argument("file", metavar="FILE", help="a recording, or - for standard input")
    add = parser.add_argument_group("input").add_argument
    add(
        "--format",
        help="cu8, cs8, cu16, cs16, cs32, cf32, cf64, wav, sigmf, npy, sdriq, blue, mat, vita49",
    )
    add("--rate", help="samples a second, such as 2.4M")
    add("--freq", help="centre frequency, such as 433.92M")
    add("--channel", type=int, default=0, help="which channel, variable or stream (0)")

    add = parser.add_argument_group("noise").add_argument
    add(
        "--noise", metavar="WHERE", help="auto (default), quiet samples START:STOP, or a quiet FILE"
    )
    add("--noise-power", type=float, metavar="P", help="white noise of known E|x|^2, in file units")
    add("--margin", type=float, metavar="DB", help="raise the floor by this (as the noise needs)")
    add("--clamp", type=float, metavar="DB", help="most that gain adds; radio takes only 0")
    add("--standalone", action="store_true", help="as on a board: the core learns its own floor")
    add("--track", action="store_true", help="let the core track the floor that it is given")


def add_event_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the choice of events and the outputs of `detect` and `monitor`. Return the outputs."""
    add = parser.add_argument_group("which events").add_argument
    add("--band", metavar="LOW:HIGH", help="those that reach into this band, such as 433.8M:434M")
    add("--min-snr", type=float, metavar="DB", help="those at least this strong")
    add("--min-length", metavar="TIME", help="those at least this long, such as 5ms or 8frames")
    add("--min-width", metavar="WIDTH", help="those at least this wide, such as 25k or 8bins")
    add("--max-width", metavar="WIDTH", help="those at most this wide")

    outputs = parser.add_argument_group("output")
    add = outputs.add_argument
    add("--json", action="store_true", help="print JSON Lines, not a table")
    add("--frames", action="store_true", help="print the core's own records, not events")
    add("--sigmf", type=Path, metavar="OUT", help="write the events as SigMF annotations")
    add("--force", action="store_true", help="replace output files that exist")
    return outputs


def add_burst_format(group: argparse._ArgumentGroup) -> None:
    """Add `--burst-format`, which `detect` and `monitor` share."""
    group.add_argument(
        "--burst-format",
        choices=BURST_FORMATS,
        help="save SigMF recordings (the default), or raw files that rtl_433 reads",
    )


def tune_threads() -> None:
    """Settings for a process that is ours alone. Call this before NumPy is imported."""
    # Our matrices are small, and idle threads spin.
    for name in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
        os.environ.setdefault(name, "1")
    # The model's thread needs Python's lock several times a step, and would wait 5 ms each time.
    sys.setswitchinterval(0.0002)
