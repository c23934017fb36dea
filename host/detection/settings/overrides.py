"""What the options say about the core and its noise floor, checked against the source."""

import math
import os
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dyadscan.detection.settings.options import BASELINES, Options
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.settings import MAX_DB, Settings
from dyadscan.noise.floor import NoiseEstimate, estimate
from dyadscan.noise.spectra import file_runs
from dyadscan.recordings import PowerFrames, Recording, open_recording

_RANGE = re.compile(r"([-+\d.e_]*):([-+\d.e_]*)")


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """What the user has settled. Whatever is None comes from the recording."""

    floor: NoiseEstimate | None = None
    margin_db: float | None = None
    clamp_db: float | None = None
    track: bool = False
    standalone: bool = False
    gap: int | None = None
    raw: bool = False

    def applied(self, settings: Settings) -> Settings:
        if self.margin_db is not None:
            settings = replace(settings, margin_db=self.margin_db)
        if self.clamp_db is not None:
            settings = replace(settings, clamp_db=self.clamp_db)
        # The joiner bridges longer pauses, and the tracker must not bridge any that it would not.
        gap = settings.gap if self.gap is None else min(self.gap, settings.gap)
        return replace(settings, track=settings.track or self.track, gap=gap, raw=self.raw)


def wanted_core(options: Options, source: Recording | PowerFrames) -> dict[str, Any]:
    """The fields of `Config` that the user typed or a file of powers implies."""
    wanted = options.core()
    if isinstance(source, PowerFrames) and wanted.setdefault("fft", source.fft) != source.fft:
        raise DyadscanError(f"{source.name} has {source.fft} bins a frame, not --fft {options.fft}")
    return wanted


def cause_for_plain(options: Options, source: Recording | PowerFrames) -> str | None:
    """What makes plain the default profile, apart from the options of the core.

    The paper's cases keep the paper's core, and only that has a clamp.
    """
    if isinstance(source, PowerFrames):
        return "the input, which holds bin powers"
    if options.noise_power is not None:
        return "--noise-power"
    if options.method in BASELINES:
        return f"--method {options.method}"
    return "--clamp" if options.clamp else None


def overrides(options: Options, source: Recording | PowerFrames, config: Config) -> Overrides:
    given = {
        "--noise": options.noise not in (None, "auto"),
        "--noise-power": options.noise_power is not None,
        "--margin": options.margin is not None,
        "--clamp": options.clamp is not None,
        "--track": options.track,
        "--standalone": options.standalone,
    }
    if isinstance(source, PowerFrames):
        for option in filter(given.get, given):
            raise DyadscanError(f"bin powers are already whitened, so {option} does not apply")
        return Overrides()
    for option, value in ("--margin", options.margin), ("--clamp", options.clamp):
        if value is not None and not 0 <= value <= MAX_DB:
            raise DyadscanError(f"{option} must be from 0 to {MAX_DB:g} dB, not {value:g}")
    if options.clamp and config.is_radio:
        raise DyadscanError("the radio profile has no clamp; --clamp 0 stops it following the gain")
    for option in "--noise", "--noise-power":
        if options.standalone and given[option]:
            raise DyadscanError(f"with --standalone the core learns its floor; leave out {option}")
    floor = None
    if options.noise_power is not None:
        if given["--noise"]:
            raise DyadscanError("give --noise or --noise-power, not both")
        if not 1e-300 < options.noise_power < math.inf:
            raise DyadscanError(f"--noise-power must be above 0, not {options.noise_power:g}")
        floor = NoiseEstimate(options.noise_power**0.5, np.ones(config.fft))
    elif given["--noise"]:
        where = str(options.noise)
        if not os.path.exists(where) and (bounds := _RANGE.fullmatch(where)):
            floor = _range_floor(config, source, bounds)
        else:
            floor = _file_floor(config, source, where, options)
    return Overrides(
        floor=floor,
        margin_db=options.margin,
        clamp_db=options.clamp,
        track=options.track,
        standalone=options.standalone,
        gap=options.gap,
    )


def _quiet_floor(config: Config, recording: Recording, start: int, stop: int) -> NoiseEstimate:
    """The floor of samples that the user says are quiet. All that lies over it is signal."""
    runs = file_runs(config, recording, start, stop)
    return replace(estimate(config, runs, not recording.type.is_float, quiet=True), follow=False)


def _range_floor(config: Config, source: Recording, bounds: re.Match[str]) -> NoiseEstimate:
    count, text = source.sample_count, bounds[0]
    if count is None:
        raise DyadscanError("--noise START:STOP needs a file; for a stream use --noise FILE")
    try:
        start, stop = int(float(bounds[1] or 0)), int(float(bounds[2] or count))
    except (ValueError, OverflowError):
        raise DyadscanError(f"--noise {text} is not a range of samples") from None
    if not 0 <= start < stop <= count:
        raise DyadscanError(f"--noise {text} must be a rising range within samples 0:{count}")
    if stop - start < config.fft:
        raise DyadscanError(f"--noise {text} is shorter than one frame of {config.fft} samples")
    return _quiet_floor(config, source, start, stop)


def _file_floor(config: Config, source: Recording, path: str, options: Options) -> NoiseEstimate:
    if path == "-":
        raise DyadscanError("--noise needs a file, not standard input")
    try:
        quiet = open_recording(path, channel=options.channel)
    except DyadscanError:
        if not options.format:
            raise
        quiet = open_recording(path, options.format, channel=options.channel)
    with quiet:
        if isinstance(quiet, PowerFrames) or quiet.sample_count is None:
            raise DyadscanError(f"--noise needs a file of IQ samples, which {quiet.name} is not")
        if quiet.type.full_scale != source.type.full_scale:
            raise DyadscanError(
                f"{quiet.name} is {quiet.type.name} and {source.name} is {source.type.name}, "
                "so their levels cannot be compared"
            )
        quiet.require_frame(quiet.sample_count, config.fft)
        floor = _quiet_floor(config, quiet, 0, quiet.sample_count)
        doubts = tuple(f"{quiet.name}: {line}" for line in quiet.warnings)
        return replace(floor, doubts=floor.doubts + doubts)
