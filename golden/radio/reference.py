"""The radio profile in floating point: what its fixed-point model approximates.

Everything from the samples to each row's records is worked out here, unrounded and in decibels. It
shares with the model what only decides and packs: how hits join into bands, and the events.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dyadscan.golden import radio, records, tables
from dyadscan.golden.backend import Backend, Bins, Counters, Samples
from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import clipped_tiles
from dyadscan.golden.radio import QUAD, ROW_FRAMES, SUM_ROWS, Kind, Path, Plan
from dyadscan.golden.radio.events.excursions import Excursions
from dyadscan.golden.radio.events.reporter import Reporter
from dyadscan.golden.radio.events.tracker import Tracker
from dyadscan.golden.radio.floor.whiten import FRAME
from dyadscan.golden.radio.search.bands import NO_HIT, Band, bands
from dyadscan.golden.radio.search.measure import RECORD
from dyadscan.golden.radio.search.valleys import dips
from dyadscan.golden.records import Records
from dyadscan.golden.settings import Settings, Words, encode
from dyadscan.golden.tables import Floats, Ints

DB = 10 * np.log10(2) / tables.OCTAVE
"""Decibels in a unit of the core's logarithms."""
NOISE = 1 << BIN_FRACTION
"""The core's whitened bin for a power of 1."""
_TAIL = 0.005  # of a signal's energy, on each side of its occupied band


def spectrum(config: Config, frames: NDArray[np.complex128]) -> Floats:
    """Bin powers of each frame (frames, N) but the first. White noise has its E|x|² in each."""
    before = np.pad(tables.ramp_shape(config.fft), (config.fft // 2, 0))
    folded = before * frames[:-1] + (1 - before) * frames[1:]
    gain = np.sum(before**2 + (1 - before) ** 2)
    return np.asarray(np.abs(np.fft.fftshift(np.fft.fft(folded), axes=1)) ** 2 / gain)


class Whitened(NamedTuple):
    """One frame: its bins over the noise, the noise in decibels, and its FRAME."""

    bins: Floats
    noise_db: Floats
    frame: tuple[int, int, bool, bool]


class ReferenceFloor:
    """The noise in each bin, as a shape plus a level, both in decibels."""

    def __init__(self, config: Config, words: Words) -> None:
        self._plan, self._registers = config.plan, words.registers
        self.shape = np.zeros(config.fft) if words.floor is None else words.floor * DB
        self.level = self._level_before = self._level_taught = self._anchor = 0.0
        self._hold = np.zeros(config.fft, int)
        self._means_before = np.zeros(config.plan.subbands)
        self._copied = np.zeros(config.fft, bool)
        self._counted = self._frames = 0

    def __call__(self, power_db: Floats) -> Whitened:
        plan, registers = self._plan, self._registers
        silent = bool(np.mean(power_db > 0) < 0.25)
        learning = self._counted < registers["learn"]
        first = learning and not self._frames
        if first:
            self.shape, self.level = np.zeros(plan.fft), 0.0
            self._copied[:] = False
        level = 0.0 if learning and self._frames < 2 else self._level_before
        shape, means = self.shape, self._subbands(self.shape)
        pass_band = self._means_before[list(plan.central)].min()
        stop_band = pass_band - registers["stop_band"] * DB

        if not silent and (learning or (registers["track"] and self._frames)):
            self._move_shape(power_db - shape - level, pass_band, learning)
        self._means_before, self._level_before = means, self.level
        if learning or not self._frames:
            self._anchor = means[list(plan.central)].mean()
        if registers["follow"] and not silent and not first:
            over_shape = self._subbands(power_db) - means + tables.LOG_BIAS * DB
            self._move_level(over_shape[means >= stop_band])
        self._count(silent, level)

        noise_db = np.maximum(shape, stop_band) + self.level + registers["margin"] * DB
        bins = 10 ** ((power_db - noise_db) / 10) * (not silent and not learning)
        frame = round(self.level / DB), round(pass_band / DB), silent, learning
        return Whitened(bins, noise_db, frame)

    def _count(self, silent: bool, level: float) -> None:
        fell = level < self._level_taught - radio.FRESH_START_FALL * DB
        in_time = self._counted < self._registers["learn"] >> radio.FRESH_START_SHIFT
        self._level_taught = level
        self._counted += not silent
        self._frames += not silent
        if self._plan.guards_learning and fell and in_time:
            self._frames = 0

    def _subbands(self, values: Floats) -> Floats:
        return np.asarray(values.reshape(self._plan.subbands, -1).mean(axis=1))

    def _move_level(self, subbands: Floats) -> None:
        if len(subbands) < self._plan.rank:
            return
        least, most, near = np.array(self._plan.level_limits) * DB
        low = np.sort(subbands)[self._plan.rank - 1]
        guess = np.clip(self.level, low + least, low + most)
        errors = subbands - guess
        self.level = guess + errors[np.abs(errors) < near].sum() / self._plan.subbands

    def _move_shape(self, excess: Floats, pass_band: float, learning: bool) -> None:
        plan, means = self._plan, self._means_before
        gain = 0.5 ** (int(np.log2(self._frames + 1)) if learning else radio.TRACK_SHIFT)
        if learning and self._frames < radio.ROUGH_FRAMES:
            least = -DB * tables.ERROR_LIMIT if plan.guards_learning else -np.inf
            self.shape = self.shape + gain * np.maximum(excess + tables.LOG_BIAS * DB, least)
            self._hold[:] = 0
            return

        most, limit = DB * 2 ** (radio.PULL_BITS - 1), DB * tables.ERROR_LIMIT
        pull = np.clip(self._anchor - means[list(plan.central)].mean(), -most, most)
        error = np.clip(
            excess + tables.CLIPPED_LOG_BIAS * DB + pull, 0 if pull == most else -limit, limit
        )
        signal = excess > radio.SURELY_SIGNAL * DB
        held, guarded = self._hold > 0, plan.guards_learning
        still = signal | (guarded and learning)
        gains = np.where(held, ~still * 0.5**tables.FLOOR_EXTRA_BITS, gain)
        inner = map(plan.inner, range(plan.subbands))
        expected = np.repeat(
            [pass_band if n is None else means[n] for n in inner], plan.fft // plan.subbands
        )
        early = learning and self._frames < radio.EARLY_FRAMES
        early_allowance = (guarded & ~self._copied) * radio.EARLY_STATION
        allowance = np.where(held & early, early_allowance, radio.STATION)
        station = self.shape > expected + allowance * DB
        self._copied |= station
        self.shape = np.where(station, expected, self.shape + gains * error)

        settled = not learning or (guarded and self._frames >= radio.SETTLED_FRAMES)
        hot = excess > tables.HOT * DB if settled else signal
        tick = learning or self._frames % tables.FRAMES_PER_TICK == 0
        self._hold = np.where(hot, tables.HOLD_TICKS, np.maximum(self._hold - tick, 0))


def find_bands(
    path: Path, cells: Floats, limits: Floats, cuts: NDArray[np.bool_], marks: Ints | None = None
) -> list[Band]:
    """Test every shape on one row, keep the shortest hit that ends in each quad, and join them."""
    sums, per_quad = np.append(0, cells.cumsum()), path.cells // len(cuts)
    starts = np.full(len(cuts), NO_HIT)
    hits = []
    for shape, limit in zip(path.shapes, limits, strict=True):
        edges = sums[:: 1 << shape.level]
        nodes = np.flatnonzero(edges[shape.run :] - edges[: -shape.run] >= limit)
        hits += [(shape.width, node << shape.level) for node in nodes.tolist()]
    for width, first in sorted(hits, reverse=True):
        starts[(first + width - 1) // per_quad] = first // per_quad
    return bands(path, starts, cuts, marks) if hits else []


def valleys(bins: Floats) -> NDArray[np.bool_]:
    """The quads at whose lower edge a run of quiet bins ends a strong signal."""
    quiet = np.pad(bins < radio.QUIET_BIN / NOISE, (radio.VALLEY, 0))
    valley = sliding_window_view(quiet, radio.VALLEY)[:-1].all(axis=1)
    strong = np.pad(bins.reshape(-1, QUAD).sum(axis=1) >= radio.STRONG_QUAD / NOISE, (2, 0))
    near_strong = sliding_window_view(strong, 3).any(axis=1)
    return np.asarray(valley.reshape(-1, QUAD).any(axis=1) & near_strong)


def heights(bins: Floats) -> Floats:
    """The power of each quad and the one below it, over their noise, in the steps of DIP_DEPTH."""
    pairs = np.convolve(bins.reshape(-1, QUAD).sum(axis=1), [1, 1])[:-1] / (2 * QUAD)
    return np.asarray(np.log2(np.maximum(pairs, 1)) * 2**radio.HEIGHT_MANTISSA)


def _record(edges: tuple[int, ...], energy: float, noise_db: Floats, band: Band) -> tuple[int, ...]:
    """A RECORD in the units that the tracker takes. A word's noise reads one step higher."""
    under = noise_db[QUAD * ((band.start + band.stop) // 2) + QUAD - 1] / DB
    noise = max(round(under / 2**radio.NOISE_SHIFT) - 1, 0)
    return (0, *edges, int(np.ceil(energy * NOISE)), noise, band.more)


def frame_records(plan: Plan, seen: Whitened, limits: Floats) -> tuple[Records, Floats]:
    """A frame's records, and its quads with the strong signals taken out."""
    rest = np.minimum(seen.bins, 2**radio.LONG_BIN_BITS / NOISE).reshape(-1, QUAD).sum(axis=1)
    found = []
    cuts = valleys(seen.bins)
    marks = dips(heights(seen.bins), cuts) if plan.parts_at_dips else None
    for band in find_bands(plan.frame_path, seen.bins, limits, cuts, marks):
        so_far = np.cumsum(seen.bins[QUAD * band.start : QUAD * band.stop] - 1)
        energy = so_far[-1]
        if energy <= 0:
            continue
        shares = _TAIL, 1 - _TAIL, 0.5
        low, high, centre = (QUAD * band.start + np.sum(so_far < energy * s) for s in shares)
        found.append(_record((low, high + 1, centre), energy, seen.noise_db, band))
        if energy >= len(so_far) * 2**radio.MASK_SHIFT:
            rest[max(band.start - 1, 0) : band.stop + 1] = QUAD
    return np.array(found, RECORD), rest


def long_records(path: Path, quads: Floats, noise_db: Floats, limits: Floats) -> Records:
    """The records of a running sum over these frames' quads."""
    middle = quads.reshape(SUM_ROWS, ROW_FRAMES, -1)[-1 - radio.ROW_LAG]
    found = []
    for band in find_bands(path, quads.mean(axis=0), limits, np.zeros(path.cells, bool)):
        low, high = QUAD * band.start, QUAD * band.stop
        noise = ROW_FRAMES * (high - low)
        energy = middle[:, band.start : band.stop].sum() - noise
        if energy > noise / 2**radio.LONG_GATE_SHIFT:
            found.append(_record((low, high, (low + high) // 2), energy, noise_db, band))
    return np.array(found, RECORD)


class RadioReference(Backend):
    """The reference as a backend. Nothing in it saturates."""

    def __init__(self, config: Config, settings: Settings | None = None) -> None:
        if not config.is_radio:
            raise DyadscanError("this reference is the radio profile's; use Config.radio()")
        super().__init__(config)
        self._frame_before = np.zeros(config.fft, complex)
        self._quads = np.zeros((ROW_FRAMES * SUM_ROWS, config.plan.quads))
        self._trackers = [Tracker(path) for path in config.plan.paths]
        self._reporter = Reporter(config.fft)
        self._clipped = 0
        self.load(settings or Settings())

    def load(self, settings: Settings) -> None:
        words = encode(self.config, settings)
        self._registers = words.registers
        self._limits = np.split(words.thresholds / NOISE, [len(self.config.plan.shapes)])
        self.floor = ReferenceFloor(self.config, words)
        self._excursions = Excursions(words.registers)

    def counters(self) -> Counters:
        return Counters(self._reporter.frames, self._clipped, 0, 0)

    def _run_samples(self, samples: Samples) -> Records:
        frames = np.vstack([self._frame_before, (samples @ [1, 1j]).reshape(-1, self.config.fft)])
        self._frame_before = frames[-1]
        # The core's logarithms start at one unit of its FFT's output.
        powers = np.maximum(spectrum(self.config, frames) * tables.power_gain(self.config), 1)
        whitened = [self.floor(power_db) for power_db in 10 * np.log10(powers)]
        return self._search(whitened, clipped_tiles(self.config, samples))

    def _run_bins(self, bins: Bins) -> Records:
        frames = bins.reshape(-1, self.config.fft) / NOISE
        whitened = [Whitened(frame, 0 * frame, (0, 0, False, False)) for frame in frames]
        return self._search(whitened, np.zeros(len(frames), bool))

    def _search(self, whitened: list[Whitened], clipped: NDArray[np.bool_]) -> Records:
        frame_path, long_path = self.config.plan.paths
        strong, weak, row_ends = [np.zeros(0, RECORD)], [np.zeros(0, RECORD)], []
        for n, seen in enumerate(whitened):
            found, rest = frame_records(self.config.plan, seen, self._limits[0])
            found["frame"] = n
            strong.append(found)
            self._quads = np.vstack([self._quads[1:], rest])
            if (self._reporter.frames + n + 1) % ROW_FRAMES == 0:
                found = long_records(long_path, self._quads, seen.noise_db, self._limits[1])
                found["frame"] = n
                weak.append(found)
                row_ends.append(n)

        raw, gap = bool(self._registers["raw"]), self._registers["gap"]
        frame_tracker, long_tracker = self._trackers
        stretches = (
            frame_tracker(np.arange(len(whitened)), np.concatenate(strong), gap=gap, raw=raw),
            long_tracker(np.array(row_ends), np.concatenate(weak), gap=radio.LONG_GAP, raw=raw),
        )
        excursions = self._excursions(np.array([seen.frame for seen in whitened], FRAME))
        if raw:
            excursions = excursions[excursions["kind"] == Kind.FULL_BAND]
        self._clipped += int(clipped.sum())
        flags = {"clipped": clipped, "saturated": np.zeros_like(clipped)}
        tracks = zip((frame_path, long_path), stretches, strict=True)
        return records.from_event_fields(self.config, self._reporter(tracks, excursions, flags))
