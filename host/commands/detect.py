"""`dyadscan detect`: report the signals in a recording."""

import argparse
from contextlib import closing
from pathlib import Path

from dyadscan.commands.options import (
    add_burst_format,
    add_core_options,
    add_event_options,
    add_input_options,
    given_options,
    tune_threads,
)
from dyadscan.detection.settings.options import BACKENDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    add_core_options(parser, baselines=True, profile="radio")
    add = parser.add_argument_group("backend").add_argument
    add("--backend", choices=BACKENDS, default="model", help="what runs (model)")
    add("--port", help="the board's port, such as /dev/ttyUSB0 or udp://HOST:PORT")

    add = add_event_options(parser).add_argument
    add("--plot", type=Path, metavar="OUT.png", help="draw the spectrogram with the events on it")
    add("--gap", type=int, metavar="FRAMES", help="join a signal across pauses of at most this")

    bursts = parser.add_argument_group("bursts")
    add = bursts.add_argument
    add("--save-bursts", type=Path, metavar="DIR", help="save each burst's band as a SigMF pair")
    add_burst_format(bursts)
    add("--raw-bursts", action="store_true", help="save the samples as they are, with all bands")
    add("--burst-disk", metavar="SIZE", help="most that the recordings in DIR may take (1G)")
    add("--burst-memory", metavar="SIZE", help="how much of a stream is kept to save from (128M)")


def run(args: argparse.Namespace) -> int:
    tune_threads()
    from dyadscan.commands.console import Console
    from dyadscan.commands.printing import Printer
    from dyadscan.detection.running.search import Search

    options = given_options(args)
    with (
        Search(args.file, options, raw=args.frames) as search,
        Console(search.source.sample_count) as console,
    ):
        source, fft = search.source, search.config.fft
        printer = Printer(source, fft, options, console, json=args.json, frames=args.frames)
        batches = search.batches(printer.stopped, events=printer.needs_events)
        with closing(batches):
            printer.run(batches, lambda: search.complete)
        if not (printer.count or args.frames or args.json):
            others = search.event_filter.left_out
            note = f", apart from {others:,} outside the limits given" if others else ""
            console.say(f"no signals in {search.frames:,} frames{note}")
        return console.status
