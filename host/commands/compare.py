"""`dyadscan compare`: set the hardware's detections beside the software's."""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from dyadscan.commands.options import (
    add_core_options,
    add_input_options,
    given_options,
    tune_threads,
)
from dyadscan.detection.settings.options import BASELINES
from dyadscan.golden.errors import DyadscanError, require_extra

_COLUMNS = {
    "records": ("records", "{:,}"),
    "both": ("both", "{:,}"),
    "only_hardware": ("only hardware", "{:,}"),
    "only_this": ("only this", "{:,}"),
    "agreement": ("agreement", "{:.2%}"),
    "mean_iou": ("mean IoU", "{:.3f}"),
    "snr_difference_db": ("SNR diff (dB)", "{:+.2f}"),
    "snr_difference_rms_db": ("rms (dB)", "{:.2f}"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    add_core_options(parser, baselines=True, profile="radio")
    add = parser.add_argument_group("backend").add_argument
    add("--backend", choices=("rtl", "board"), default="rtl", help="the hardware (rtl)")
    add("--port", help="the board's port, such as /dev/ttyUSB0 or udp://HOST:PORT")
    add(
        "--against",
        action="append",
        choices=("model", "reference", *BASELINES),
        help="run only this software, beside the model; may be repeated (all that is installed)",
    )

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object, not a table")
    add("--plot", type=Path, metavar="OUT.png", help="draw each detector's boxes")
    add("--force", action="store_true", help="replace the plot if it exists")


def _software(args: argparse.Namespace) -> list[str]:
    names = (args.against or []) + ([args.method] if args.method in BASELINES else [])
    if not names:
        names = ["reference", "exhaustive"]
        try:
            require_extra("unet", "torch", "safetensors")
            names.append("unet")
        except DyadscanError as error:
            print(f"leaving out the U-Net: {error}", file=sys.stderr)
    return list(dict.fromkeys(["model", *names]))


def _print_table(result: dict[str, Any], unit: str) -> None:
    hardware = result["hardware"]
    print(f"{hardware}: {result['records']:,} records in {result['frames']:,} frames")
    print(f"\n{unit} with a detection, and the boxes in them, against the {hardware}'s:")
    rows = [["detector", *(heading for heading, _ in _COLUMNS.values())]]
    for name, summary in result["detectors"].items():
        cells = ((summary[key], form) for key, (_, form) in _COLUMNS.items())
        rows.append(
            [name, *("-" if value is None else form.format(value) for value, form in cells)]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *rest in rows:
        print("  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]))
    print(f"\n{hardware} and model", "agree in every bit" if result["identical"] else "DIFFER:")
    for name, record in (result["first_difference"] or {}).items():
        print(f"  {name}: {record or 'no record'}")


def run(args: argparse.Namespace) -> int:
    tune_threads()
    from dyadscan.commands.console import Console
    from dyadscan.detection.comparing.comparison import Comparison
    from dyadscan.detection.output.picture import Picture
    from dyadscan.detection.running.search import Search

    options = given_options(args)
    if options.method in BASELINES:  # It runs beside the hardware, and not in its place.
        options = replace(options, method=None)
    with (
        Search(args.file, options, beside=_software(args)) as search,
        Console(search.source.sample_count) as console,
    ):
        config, comparison = search.config, Comparison(search)
        names = [{"rtl": "RTL", "board": "board"}[args.backend], *search.names[1:]]
        picture = args.plot and Picture(args.plot, search.source, config.fft, force=args.force)
        for batch in search.batches(console.stopped, events=bool(picture)):
            for line in batch.warnings:
                console.warn(line)
            comparison.add(batch)
            if picture:
                picture.add_batch(batch, names)
            console.progress(batch.stop * config.fft)

        console.clear()
        result = comparison.result(names[0])
        if args.json:
            print(json.dumps(result))
        else:
            _print_table(result, "frames" if config.span == 1 else "tiles")
        if picture and search.frames:
            picture.draw(panels=True, whole=search.complete)
        return console.status if result["identical"] else 1
