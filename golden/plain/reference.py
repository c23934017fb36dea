"""The detector in floating point, one tile at a time: what the fixed-point model approximates.

A box is [left, right, first, last]: bins left to right and frames first to last, half-open.
`method="paper"` is the paper's Algorithms 1 and 2, from `dyadscan.golden.paper.dyadic`.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from dyadscan.golden import tables
from dyadscan.golden.backend import Backend, Bins, Counters, Samples
from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.paper.boxes import prefix_sums, score
from dyadscan.golden.paper.dyadic import find_edges
from dyadscan.golden.records import RECORD, Records
from dyadscan.golden.schedule import BLOCK, FIRST, LAST, LEFT, RIGHT, Move
from dyadscan.golden.settings import Settings, encode
from dyadscan.golden.tables import Floats

Box = list[int]


def spectrum(config: Config, samples: Samples) -> Floats:
    """Bin powers (frames, N) in ascending frequency. White noise has its E|x|² in each."""
    window = tables.window_shape(config.window, config.fft)
    frames = (samples @ [1, 1j]).reshape(-1, config.fft)
    return np.abs(np.fft.fftshift(np.fft.fft(frames * window), axes=1)) ** 2 / (window @ window)


def whiten(powers: Floats, floor: Floats, margin_db: float, clamp_db: float) -> Floats:
    """Divide by the floor, the margin and each frame's gain."""
    bins = powers / floor
    # Noise of mean g has the share 1 - 2^(-1/g) of its bins under ln 2.
    under = np.clip(np.mean(bins < np.log(2), axis=1, keepdims=True), 0.5 / len(floor), 0.5)
    gain = np.minimum(-1 / np.log2(1 - under), 10 ** (clamp_db / 10))
    return np.asarray(bins / gain / 10 ** (margin_db / 10))


def area(box: Box) -> int:
    return (box[RIGHT] - box[LEFT]) * (box[LAST] - box[FIRST])


def total(tile: Floats, box: Box) -> float:
    return float(tile[box[FIRST] : box[LAST], box[LEFT] : box[RIGHT]].sum())


def overlap(a: Box, b: Box) -> bool:
    return a[LEFT] < b[RIGHT] and b[LEFT] < a[RIGHT] and a[FIRST] < b[LAST] and b[FIRST] < a[LAST]


def hits(config: Config, tile: Floats, levels: Floats) -> Iterator[tuple[int, Box]]:
    """Algorithm 1, for every tested shape: (log2 of a node's size, box), the smallest first."""
    sums = prefix_sums(tile[None])[0]
    tests = sorted(zip(config.schedule.shapes, levels, strict=True))
    for shape, level in sorted(tests, key=lambda test: test[0].time_level + test[0].level):
        node = 1 << shape.level
        rows = sums[shape.height :: shape.hop, ::node] - sums[: -shape.height : shape.hop, ::node]
        rows_hit, nodes_hit = np.nonzero(rows[:, shape.run :] - rows[:, : -shape.run] >= level)
        firsts, lefts = (rows_hit * shape.hop).tolist(), (nodes_hit * node).tolist()
        for first, left in zip(firsts, lefts, strict=True):
            box = [left, left + shape.width, first, first + shape.height]
            yield shape.time_level + shape.level, box


def seeds(config: Config, tile: Floats, levels: Floats) -> list[Box]:
    """The smallest hit that ends in each block of each frame. Small ones lead, then strong ones."""
    smallest: dict[tuple[int, int], tuple[int, Box]] = {}
    for size, box in hits(config, tile, levels):
        smallest.setdefault((box[LAST] - 1, (box[RIGHT] - 1) // BLOCK), (size, box))

    def rank(place: tuple[int, int]) -> tuple[int, float]:
        frame, block = place
        ends = range(block * BLOCK + 4, block * BLOCK + BLOCK + 1, 4)
        strength = max(tile[frame, max(end - BLOCK, 0) : end].sum() for end in ends)
        return max(smallest[place][0], 1), -strength

    return [smallest[place][1] for place in sorted(sorted(smallest), key=rank)]


def move_edge(
    tile: Floats, box: Box, move: Move, taken: list[Box], split: float, budget: int
) -> tuple[Box, int]:
    """Try one edge from the inside out. Return the best box and the steps that a walk took."""
    limit = tile.shape[move.edge in (LEFT, RIGHT)]
    size = box[move.edge | 1] - box[move.edge & 2]
    inside = size // (4 * move.step) + 3 if move.reach is None else move.reach
    best, best_score, steps = box, -1.0, 0
    while steps < (budget if move.reach is None else 2 * move.reach + 1):
        tried, outward = box.copy(), (steps - inside) * move.step
        edge = box[move.edge] + (outward if move.edge & 1 else -outward)
        tried[move.edge] = min(max(edge, 0), limit)
        if size + outward > 0:
            value = float(score(np.asarray(total(tile, tried) - area(tried)), area(tried)))
            blocked = abs(edge - tried[move.edge]) >= move.step
            # The split test: a score that falls this far has crossed a gap between two signals.
            if blocked or value < best_score - split or any(overlap(tried, t) for t in taken):
                break
            if value > best_score or (value == best_score and not outward):
                best, best_score = tried, value
        steps += 1
    return best, steps if move.reach is None else 0


def search(config: Config, tile: Floats, levels: Floats, split: float) -> list[Box]:
    """The boxes of a whitened tile (span, N). `levels` are the sums at which shapes are hits."""
    if config.method == "paper":
        if next(hits(config, tile, levels), None) is None:
            return []
        start, stop = find_edges(prefix_sums(tile), joint=False)
        return [[start.item(), stop.item(), 0, 1]]
    found: list[Box] = []
    budget = config.schedule.walk_budget
    for box in seeds(config, tile, levels):
        if len(found) < config.max_signals and not any(overlap(box, other) for other in found):
            for move in config.schedule.moves:
                box, steps = move_edge(tile, box, move, found, split, budget)
                budget -= steps
            found.append(box)
    return found


def as_records(tiles: Floats, found: list[tuple[int, Box]], first_frame: int) -> Records:
    """Records of (tile number, box) in `tiles` (tiles, span, N), with no flags."""
    records = np.zeros(len(found), RECORD)
    number, boxes = np.array([n for n, _ in found]), np.array([b for _, b in found]).reshape(-1, 4)
    records["bin_start"], records["bin_stop"] = boxes[:, LEFT], boxes[:, RIGHT]
    records["frame_start"] = first_frame + number * tiles.shape[1] + boxes[:, FIRST]
    records["frame_stop"] = records["frame_start"] + boxes[:, LAST] - boxes[:, FIRST]
    sums = np.array([total(tiles[n], box) for n, box in found])
    areas = np.array([area(box) for _, box in found])
    records["sum"] = np.rint(np.minimum(sums * (1 << BIN_FRACTION), 2.0**62))
    records["snr_db"] = 10 * np.log10(np.maximum(sums / areas - 1, 1e-3))
    records["score"] = score(sums - areas, areas)
    return records


class FloatingPoint(Backend):
    """The reference as a backend. It needs a floor, and neither learns nor tracks one."""

    def __init__(self, config: Config, settings: Settings | None = None) -> None:
        super().__init__(config)
        self._frames = 0
        self.load(settings or Settings.for_powers(config))

    def load(self, settings: Settings) -> None:
        if settings.floor is None:
            raise DyadscanError("the floating-point reference does not learn a floor; give it one")
        words = encode(self.config, settings)
        self._settings, self._floor = settings, settings.floor
        self._levels = words.thresholds / (1 << BIN_FRACTION)
        self._split = words.registers["split"] / (1 << BIN_FRACTION)

    def counters(self) -> Counters:
        return Counters(self._frames, 0, 0, 0)

    def _run_samples(self, samples: Samples) -> Records:
        margin, clamp = self._settings.margin_db, self._settings.clamp_db
        return self.search(whiten(spectrum(self.config, samples), self._floor, margin, clamp))

    def _run_bins(self, bins: Bins) -> Records:
        return self.search(bins / (1 << BIN_FRACTION))

    def search(self, powers: ArrayLike) -> Records:
        """The records of whole tiles of whitened powers, taken as they are, unrounded."""
        tiles = np.asarray(powers, np.float64).reshape(-1, self.config.span, self.config.fft)
        first, self._frames = self._frames, self._frames + len(tiles) * self.config.span
        return as_records(tiles, self._boxes(tiles), first)

    def _boxes(self, tiles: Floats) -> list[tuple[int, Box]]:
        each = (search(self.config, tile, self._levels, self._split) for tile in tiles)
        return [(n, box) for n, boxes in enumerate(each) for box in boxes]
