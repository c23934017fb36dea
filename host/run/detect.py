"""The work of `dyadscan detect`."""

import argparse
import sys
from contextlib import ExitStack

from dyadscan.commands.options import BASELINES
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.records import Records
from dyadscan.recordings import Source
from dyadscan.report import (
    Event,
    JsonLinesWriter,
    RecordWriter,
    SigmfWriter,
    Spectrogram,
    TableWriter,
)
from dyadscan.run.backends import open_backend
from dyadscan.run.console import Console
from dyadscan.run.finder import EventFinder
from dyadscan.run.runner import Runner
from dyadscan.run.session import Picture, choices, open_source, wanted_core
from dyadscan.run.steering import Step, steps

# These backends work outside Python, and end a step soon enough for Ctrl-C to wait for it.
_STEPS_AHEAD = {"model": 2, "rtl": 3}


class _Outputs:
    """Everywhere that events go. Bad paths are refused here, before any work."""

    def __init__(self, args: argparse.Namespace, source: Source, fft: int) -> None:
        self.count = 0
        self.picture = args.plot and Picture(Spectrogram(args.plot, source, fft, force=args.force))
        self.sigmf = args.sigmf and SigmfWriter(args.sigmf, source, fft, force=args.force)
        self.writers: list[SigmfWriter | JsonLinesWriter | TableWriter] = []
        if self.sigmf:
            self.writers.append(self.sigmf)
        if not args.frames:
            text = JsonLinesWriter if args.json else TableWriter
            self.writers.append(text(sys.stdout, source, fft))
        self.wanted = bool(self.writers or self.picture)

    def write(self, events: list[Event]) -> None:
        self.count += len(events)
        for writer in self.writers:
            writer.write(*events)
        if self.picture:
            self.picture.plot.add_events(events)


def _backend_name(args: argparse.Namespace) -> str:
    if args.method not in BASELINES:
        return str(args.backend)
    if args.backend != "model":
        raise DyadscanError(f"--method {args.method} is software only; leave out --backend")
    if args.track:
        raise DyadscanError(
            f"--method {args.method} does not run on the core, so it cannot --track"
        )
    return str(args.method)


def detect(args: argparse.Namespace) -> int:
    with open_source(args) as source, ExitStack() as stack:
        wanted = wanted_core(args, source)
        name = _backend_name(args)
        backend = stack.enter_context(open_backend(name, wanted, args.port))
        config = backend.config
        finder = EventFinder(config, args.gap)
        outputs = _Outputs(args, source, config.fft)
        if outputs.sigmf:
            stack.enter_context(outputs.sigmf)
        chosen = choices(args, source, config)
        console = stack.enter_context(Console(source))
        record_writer = RecordWriter(sys.stdout, json=args.json)
        frames = crowded = 0

        def use(step: Step, records: Records) -> None:
            nonlocal frames, crowded
            console.warn(step.doubts)
            frames, crowded = step.stop, crowded + int(records["more"].sum())
            if len(records):
                console.clear()
            if args.frames:
                record_writer.write(records)
            if outputs.wanted and (events := finder.push(step, records)):
                console.clear()
                outputs.write(events)
            if outputs.picture:
                outputs.picture.add(step)
            console.progress(frames * config.fft)

        with Runner(backend, use, _STEPS_AHEAD.get(name, 0)) as runner:
            for step in steps(config, source, chosen, lambda: console.interrupted, runner.catch_up):
                runner.run(step)

        console.clear()
        outputs.write(finder.flush())
        if crowded * config.span > frames / 10:
            console.warn(
                [
                    f"{crowded * config.span / frames:.0%} of the frames held more than the "
                    f"{config.max_signals} strongest records; --max-signals raises that"
                ]
            )
        console.warn(source.warnings + (outputs.sigmf.warnings if outputs.sigmf else []))
        if outputs.picture and frames:
            outputs.picture.save()
        if not (outputs.count or args.frames or args.json):
            console.say(f"no signals in {frames:,} frames")
        return 130 if console.interrupted else 0
