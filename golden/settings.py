"""What can change at run time, and the register values that say it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dyadscan.golden import radio, tables
from dyadscan.golden.config import FOLD, LOG_BITS, Config, check_pfa
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.plain.window import window
from dyadscan.golden.radio import log_word
from dyadscan.golden.radio.thresholds import RADIO_LEARNED_WORTH, radio_threshold_words
from dyadscan.golden.registers import FLOOR, THRESHOLDS, interface
from dyadscan.golden.tables import OCTAVE, Floats, Ints
from dyadscan.golden.thresholds import Reference, split_word, threshold_words
from dyadscan.golden.trigger.limits import Trigger

MAX_DB = 40.0
LEARN_FRAMES = (32, 4096)
_FINE_POWER = 100**2  # LSB² above which rounding is just white noise

# The core averages logarithms, whose variance is π²/6 where that of the powers is 1. A frame is
# therefore worth this much of one in a plain mean: less while learning, whose gains are powers of
# two, and more while tracking, which clips its errors.
LEARNED_WORTH, TRACKED_WORTH = 0.5, 0.6


def white_floor(config: Config, power: float) -> float:
    """The floor that white Gaussian samples with E|x|² = `power` LSB² leave, rounding included."""
    floor = power + tables.rounding_noise(config)
    if config.window in ("rect", FOLD) or not 1 <= power <= _FINE_POWER:
        return floor
    # On small samples the window's rounding follows the signal, and adds up to 2% more.
    values = np.arange(1, 4 * math.ceil(math.sqrt(power)) + 1)
    exact = 2 * tables.window_shape(config.window, config.fft) * values[:, None]
    odds = np.exp(-(values**2) / power)
    gain = (odds @ window(config, values[:, None]) ** 2).sum() / (odds @ exact**2).sum()
    # What `rounding_noise` allows for that rounding is replaced by this.
    counted = 1 / 24 / np.mean(tables.window_shape(config.window, config.fft) ** 2)
    return float(floor + power * (gain - 1) - counted)


class _PlainDefault(float):
    """A default margin that the radio profile does not take: its level leaves it no use for one."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """Run-time settings. The defaults are those of a core after power-on.

    `floor` is the mean noise power of each bin, in ascending frequency, scaled so that white noise
    with E|x|² = P LSB² has P in every bin. `reference` says how it was estimated; without one it
    counts as exact. With no floor the core learns one, and reports nothing meanwhile.
    """

    pfa: float | None = None
    """The false-alarm target per frame; the configuration's when None."""
    floor: Floats | None = None
    reference: Reference | None = None
    learn_frames: int = 256
    track: bool = True
    margin_db: float = _PlainDefault(0.5)
    """Added to the floor. Unless it is given, the radio profile adds none."""
    clamp_db: float = 2.0
    """The radio profile's level has no clamp; but with 0 here, it does not follow gain at all."""
    step_db: float = 3.0
    step_frames: int = 256
    independent: bool = False
    """Set thresholds for independent bins, whatever the window."""
    trigger: Trigger | None = None
    """The trigger's limits; None leaves them as they are."""

    # The radio profile alone.
    burst_frames: int = 24
    """A rise of the whole band that lasts longer than this is gain, unless it is over 24 dB."""
    stop_band_db: float = 10.0
    """The floor is taken as no more than this under that of the pass band."""
    gap: int = 1
    """Frames that a signal may miss before the tracker ends it."""
    raw: bool = False
    """Send each frame's records, not events."""

    def __post_init__(self) -> None:
        if self.pfa is not None:
            check_pfa(self.pfa)
        decibels = "margin_db", "clamp_db", "step_db", "stop_band_db"
        ranges: dict[str, tuple[float, float]] = dict.fromkeys(decibels, (0, MAX_DB))
        ranges |= {"learn_frames": LEARN_FRAMES, "step_frames": (1, 65535)}
        ranges |= {"burst_frames": (1, radio.PERIOD_FRAMES - 1), "gap": (0, radio.MAX_GAP)}
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if not low <= value <= high:
                raise DyadscanError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
        if self.floor is None:
            return
        if np.iscomplexobj(self.floor) or not np.all(np.isfinite(self.floor) & (self.floor > 0)):
            raise DyadscanError("every value of a noise floor must be real, positive and finite")

    @classmethod
    def known_noise(cls, config: Config, power: float, *, pfa: float | None = None) -> "Settings":
        """The paper's case: white noise with E|x|² = `power` LSB², no tracking and no margin."""
        if np.ndim(power) or np.asarray(power).dtype.kind not in "fiu" or not 0 <= power < math.inf:
            raise DyadscanError(f"a noise power must be a finite number from 0 up, not {power!r}")
        floor = np.full(config.fft, white_floor(config, power))
        return cls(pfa=pfa, floor=floor, track=False, margin_db=0, clamp_db=0)

    @classmethod
    def for_powers(cls, config: Config, *, pfa: float | None = None) -> "Settings":
        """For bin powers that are already whitened."""
        return replace(cls.known_noise(config, 1, pfa=pfa), independent=True, raw=True)


class Words(NamedTuple):
    """Settings as the core holds them: registers by name, and the two tables."""

    registers: dict[str, int]
    thresholds: Ints
    floor: Ints | None


def _floor_qualities(settings: Settings, track_shift: int, worth: float) -> list[Reference | None]:
    """How good the floor is at the start and, if it is tracked, in the end.

    `worth` is that of one frame of learning.
    """
    start = settings.reference
    if settings.floor is None:
        start = Reference(settings.learn_frames * worth)
    # Tracking forgets any better start: an exponential mean of gain g is worth 2/g frames.
    return [start, Reference((2 << track_shift) * TRACKED_WORTH)] if settings.track else [start]


def _floor_words(config: Config, floor: Floats | None) -> Ints | None:
    if floor is None:
        return None
    if floor.shape != (config.fft,):
        raise DyadscanError(f"a floor needs {config.fft} values, not {floor.size}")
    log = np.rint(np.log2(floor * tables.power_gain(config)) * OCTAVE)
    return np.asarray(np.clip(log, 0, (1 << LOG_BITS) - 1).astype(np.int64))


def _encode_plain(config: Config, settings: Settings, pfa: float) -> tuple[dict[str, int], Ints]:
    # Floor error weighs more on tall boxes, so a span tracks more slowly.
    track_shift = 10 + min(config.log2_span, 2)
    statistics = replace(config, window="rect") if settings.independent else config
    registers = {
        "track_shift": track_shift,
        "margin": log_word(settings.margin_db),
        "clamp": log_word(settings.clamp_db),
        "step": log_word(settings.step_db),
        "step_frames": int(settings.step_frames),
        "split": split_word(statistics),
    }
    qualities = _floor_qualities(settings, track_shift, LEARNED_WORTH)
    return registers, np.max([threshold_words(statistics, pfa, q) for q in qualities], axis=0)


def _encode_radio(config: Config, settings: Settings, pfa: float) -> tuple[dict[str, int], Ints]:
    follow = settings.clamp_db > 0
    margin_db = 0 if isinstance(settings.margin_db, _PlainDefault) else settings.margin_db
    registers = {
        "margin": log_word(margin_db),
        "step": log_word(settings.step_db),
        "follow": int(follow),
        "burst_frames": int(settings.burst_frames),
        "stop_band": log_word(settings.stop_band_db),
        "gap": int(settings.gap),
        "raw": int(settings.raw),
    }
    statistics = Config(fft=config.fft) if settings.independent else config
    qualities = _floor_qualities(settings, radio.TRACK_SHIFT, RADIO_LEARNED_WORTH)
    each = [radio_threshold_words(statistics, pfa, q, follow=follow) for q in qualities]
    return registers, np.max(each, axis=0)


def encode(config: Config, settings: Settings) -> Words:
    floor = _floor_words(config, settings.floor)
    pfa = config.pfa if settings.pfa is None else settings.pfa
    own, thresholds = (_encode_radio if config.is_radio else _encode_plain)(config, settings, pfa)
    if settings.trigger is not None:
        own |= settings.trigger.registers(config)
    # `learn` goes last: writing it begins again with the others in place.
    learn = int(settings.learn_frames) if floor is None else 0
    return Words({"track": int(settings.track), **own, "learn": learn}, thresholds, floor)


def register_writes(config: Config, settings: Settings) -> list[tuple[int, int]]:
    """The (word address, value) writes that put `settings` into an idle core."""
    words = encode(config, settings)
    writes = list(enumerate(words.thresholds.tolist(), THRESHOLDS.address))
    if words.floor is not None:
        writes += enumerate(words.floor.tolist(), FLOOR.address)
    addresses = interface(config).registers
    return writes + [(addresses[name].address, value) for name, value in words.registers.items()]
