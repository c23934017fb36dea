"""Every study that `dyadscan characterize --profile radio` runs, with its trials."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from dyadscan.golden.config import Config
from dyadscan.golden.thresholds import Reference
from dyadscan.studies.characterize import report
from dyadscan.studies.characterize.alarms import RMS
from dyadscan.studies.characterize.study import Figures, Study
from dyadscan.studies.radio import alarms, crowds, floors, single
from dyadscan.studies.radio.crowds import TONE

REPORT = replace(report.REPORT, data="radio.json", tables="radio.md", figures={})

SMALL, DEFAULT, LARGE = (Config.radio(fft=fft) for fft in (256, 1024, 4096))
TARGETS = (1e-3, 1e-6, 1e-9)
FLOORS: dict[str, alarms.Floor] = {
    "known noise": alarms.known,
    "just learned": partial(alarms.learned, 0),
    "tracked for 4096 frames": partial(alarms.learned, 4096),
    "loaded, 256 frames of 1 bin": partial(alarms.loaded, Reference(256)),
    "loaded, 256 frames of 16 bins": partial(alarms.loaded, Reference(256, 16)),
}


def _study(
    table: str, case: str, trials: int, function: Callable[..., Figures], *arguments: object
) -> Study:
    return Study(table, case, "model", partial(function, *arguments), trials)


def one_signal() -> Iterator[Study]:
    for config in SMALL, DEFAULT, LARGE:
        yield _study("A 70 dB tone", f"{config.fft}", 5, single.strong_tone, config)
    for name in "known noise", "just learned":
        for width in 1, 4, 16, 64, 256, 512, 1024:
            table, trials = f"Sensitivity, {name}", 1500 if width < 16 else 600
            yield _study(
                table, f"{width}", trials, single.sensitivity, DEFAULT, FLOORS[name], width
            )
    for snr_db in -5, 0, 10, 20, 30:
        yield _study("Shortest pulse", f"{snr_db} dB", 300, single.shortest_pulse, DEFAULT, snr_db)
    for config, trials in (SMALL, 200), (DEFAULT, 200), (LARGE, 50):
        levels = -1, -2, -3
        yield _study("Weak bursts", f"{config.fft}", trials, single.weak_burst, config, levels)
    for width in 16, 100:
        for snr_db in 3, 10, 20, 40:
            case = f"{width} bins at {snr_db} dB"
            yield _study("Measurements", case, 25, single.accuracy, DEFAULT, width, snr_db)


def _kind(width: int) -> str:
    return "tones" if width == TONE else f"{width} bins"


def several_signals() -> Iterator[Study]:
    for config, width, span_db in (
        (DEFAULT, 12, (10, 60)),
        (DEFAULT, 12, (10, 10)),
        (DEFAULT, 12, (20, 20)),
        (DEFAULT, 12, (60, 60)),
        (DEFAULT, 32, (10, 60)),
        (DEFAULT, TONE, (18, 60)),
        (LARGE, 48, (10, 60)),
        (SMALL, TONE, (18, 60)),
        (SMALL, 4, (10, 60)),
    ):
        case = "{}, {}, {} to {} dB".format(config.fft, _kind(width), *span_db)
        trials = 5 if config is LARGE else 15
        yield _study("Sixteen signals", case, trials, crowds.sixteen, config, width, span_db)
    for width, apart, snr_db in (20, 25, 20), (4, 9, 20), (TONE, 5, 20), (TONE, 5, 23):
        case = f"{_kind(width)} at {snr_db} dB"
        yield _study("Five bins apart", case, 100, crowds.neighbours, DEFAULT, width, apart, snr_db)
    for per_bit, apart in (10, 220), (10, 160), (40, 70), (40, 45), (40, 35):
        for snr_db in 45, 30, 60:
            case = f"{per_bit} samples a bit, {apart} bins apart, {snr_db} dB"
            arguments = DEFAULT, per_bit, apart, snr_db
            yield _study("Skirts meet", case, 5, crowds.skirts_meet, *arguments)
    for config, width, snr_db in (
        (DEFAULT, TONE, 40),
        (DEFAULT, TONE, 20),
        (DEFAULT, TONE, 16),
        (DEFAULT, 12, 30),
        (DEFAULT, 12, 15),
        (SMALL, TONE, 40),
    ):
        case = f"{config.fft}, {_kind(width)} at {snr_db} dB"
        yield _study("Words", case, 8, crowds.words_a_second, config, width, snr_db)


def the_floor() -> Iterator[Study]:
    for layout in floors.LAYOUTS:
        for snr_db in 30, 10, 6:
            case = f"{layout}, {snr_db} dB"
            yield _study("Stations", case, 4, floors.stations, DEFAULT, layout, snr_db)
    for name in floors.EARLY_BURSTS:
        yield _study("Early bursts", name, 20, floors.early_burst, DEFAULT, name)
    for name in floors.GAINS:
        yield _study("Gain", name, 12, floors.gain, DEFAULT, name)
    for snr_db in 10, 0, 3, 30:
        lengths = 1, 20, 100
        yield _study("Full band", f"{snr_db} dB", 25, floors.full_band, DEFAULT, snr_db, lengths)
    for crowd in "four stations", "noise", "sixteen carriers":
        yield _study("Long runs", crowd, 40, floors.long_run, SMALL, crowd)


def false_alarms() -> Iterator[Study]:
    for config, floor, rms, frames, runs in (
        (Config.radio(fft=256, pfa=1e-2), None, RMS, 1000, 20),
        (Config.radio(fft=256, pfa=1e-3), None, RMS, 150_000, 1),
        (Config.radio(fft=256, pfa=1e-2), alarms.known, RMS, 20_000, 1),
        (Config.radio(fft=512, pfa=1e-2), None, RMS, 20_000, 1),
        (Config.radio(pfa=1e-2), None, RMS, 20_000, 1),
        (Config.radio(pfa=1e-2, iq_bits=8), None, 2, 20_000, 1),
        (Config.radio(fft=2048, pfa=1e-2), None, RMS, 10_000, 1),
        (Config.radio(fft=4096, pfa=1e-2), None, RMS, 10_000, 1),
    ):
        start = "power-on" if floor is None else "known noise"
        case = f"{config.fft}, {config.pfa:g}, {start}, {rms:g} LSB, {runs} x {frames} frames"
        yield _study("Counted alarms", case, runs, alarms.counted, config, floor, rms, frames)
    for config, names, count, trials in (
        (SMALL, list(FLOORS), 8, 800),
        (DEFAULT, list(FLOORS), 6, 640),
        (LARGE, list(FLOORS)[:2], 4, 320),
    ):
        for name in names:
            case, arguments = f"{config.fft}, {name}", (config, FLOORS[name], TARGETS, trials)
            yield _study("Sampled alarms", case, count, alarms.sampled, *arguments)


def studies(*, quick: bool) -> list[Study]:
    """All studies; or, if `quick`, the first of each table with a fifth of its trials."""
    chosen = [*one_signal(), *several_signals(), *the_floor(), *false_alarms()]
    if not quick:
        return chosen
    firsts = {study.table: study for study in reversed(chosen)}
    return [replace(s, trials=max(s.trials // 5, 2)) for s in chosen if firsts[s.table] is s]
