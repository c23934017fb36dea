"""Score `dyadscan detect` on a folder of real recordings, with or without labels.

    python benchmarks/fetch_recordings.py build/recordings    # the public ones
    python benchmarks/recordings.py build/recordings

It prints the tables of docs/figures/recordings.md, which explains the method.
"""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import rtl_433
from event_scores import Tally
from recording_manifest import PUBLIC, Entry, File, entry_of, read_manifest, recordings_in
from recording_scores import Counts, judge

from dyadscan import DyadscanError

Columns = dict[str, Callable[[Counts], str]]


class Result(NamedTuple):
    name: str
    entry: Entry
    counts: Counts


def _part(part: str, whole: str) -> Callable[[Counts], str]:
    return lambda counts: f"{counts[part]:,} of {counts[whole]:,}" if counts[whole] else "-"


LABELLED: Columns = {
    "recordings right": _part("right", "labelled"),
    "signals matched": _part("matched", "signals"),
    "other events": lambda counts: f"{counts['others']:,}",
    "F1": lambda x: f"{Tally(x['signals'], x['matched'], x['others']).f1:.2f}",
    "quiet frames in a burst": _part("disturbed", "quiet"),
}
UNLABELLED: Columns = {
    "recordings": lambda counts: f"{counts['unlabelled']:,}",
    "bursts that are clutter": _part("clutter", "bursts"),
    "messages heard": _part("heard", "messages"),
    "decoded again": _part("again", "different"),
}


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def score(folder: Path, manifest: list[Entry], **options: Any) -> list[Result]:
    """Judge each recording in `folder`. `options` open those that the manifest does not list."""
    results = []
    names = {entry.file.name for entry in manifest}
    for path in recordings_in(folder):
        name, listed = path.relative_to(folder).as_posix(), entry_of(path, manifest)
        if not listed and path.name in names:
            _say(f"{name} has another checksum than the manifest's, so it counts as unlisted")
        entry = listed or Entry(File(path.name), options=options)
        try:
            results.append(Result(name, entry, judge(path, entry)))
        except DyadscanError as error:
            # To leave out a listed recording would change the figures that others compare with.
            if listed:
                raise DyadscanError(f"{name}: {error}") from None
            _say(f"leaving out {name}: {error}")
    if not results:
        raise DyadscanError(f"{folder} holds no recording that can be read")
    return results


def total(results: list[Result]) -> Counts:
    counts: Counts = Counter()
    for result in results:
        counts.update(result.counts)
    return counts


def groups(results: list[Result]) -> Iterator[tuple[str, list[Result]]]:
    """Each collection and then all together; apart and together where a part is set aside."""
    collections: dict[str, list[Result]] = {}
    for result in results:
        collections.setdefault(result.entry.collection, []).append(result)
    for name, members in [*collections.items(), *[("all", results)] * (len(collections) > 1)]:
        aside = [result for result in members if result.entry.set_aside]
        used = [result for result in members if not result.entry.set_aside]
        if aside and used:
            yield f"{name}, used in development", used
            yield f"{name}, set aside", aside
        yield name if used else f"{name}, set aside", members


def table(title: str, columns: Columns, results: list[Result], *, each_file: bool) -> str:
    rows = [[title, *columns], ["---"] * (1 + len(columns))]
    files = [(result.name, [result]) for result in results] if each_file else []
    for name, members in [*files, *groups(results)]:
        rows.append([name, *(cell(total(members)) for cell in columns.values())])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def report(results: list[Result], *, each_file: bool) -> str:
    labelled = [result for result in results if result.entry.labels is not None]
    unlabelled = [result for result in results if result.entry.labels is None]
    parts = [("with labels", LABELLED, labelled), ("without labels", UNLABELLED, unlabelled)]
    return "\n\n".join(table(*part, each_file=each_file) for part in parts if part[-1])


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("folder", type=Path, help="recordings, at any depth")
    add("--manifest", type=Path, default=PUBLIC, help="your own labels (the public recordings')")
    add("--files", action="store_true", help="give each recording a row too")
    add("--json", action="store_true", help="print each recording's counts as one object a line")
    add = parser.add_argument_group("for recordings that the manifest does not list").add_argument
    add("--format", help="the sample type, such as cu8")
    add("--rate", help="the sample rate, such as 250k")
    add("--freq", help="the centre frequency, such as 433.92M")
    args = parser.parse_args(argv)

    try:
        manifest = read_manifest(args.manifest)
        results = score(args.folder, manifest, format=args.format, rate=args.rate, freq=args.freq)
    except (DyadscanError, OSError) as error:
        _say(f"{parser.prog}: {error}")
        return 2
    if total(results)["unlabelled"] and not rtl_433.is_installed():
        _say("rtl_433 is not installed, so no messages are counted")
    if args.json:
        for name, entry, counts in results:
            place = {"file": name, "collection": entry.collection, "set_aside": entry.set_aside}
            print(json.dumps(place | counts))
    else:
        print(report(results, each_file=args.files))
    return 0


if __name__ == "__main__":
    sys.exit(main())
