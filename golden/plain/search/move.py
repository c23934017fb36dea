"""Bit-accurate model of one move of the search: try an edge at many places, and keep the best."""

import numpy as np

from dyadscan.golden.common.prefix_sums import box_sums
from dyadscan.golden.config import Config
from dyadscan.golden.plain.search.pick import overlaps
from dyadscan.golden.plain.search.score import score
from dyadscan.golden.schedule import FIRST, LAST, LEFT, RIGHT, WALK_LEAD, Move
from dyadscan.golden.tables import Ints


def make_move(
    config: Config, move: Move, sums: Ints, box: Ints, claimed: Ints, budget: Ints, split: int
) -> tuple[Ints, Ints]:
    """Move one edge of each tile's box; return the boxes and the steps that each walk took."""
    limit = config.fft if move.edge in (LEFT, RIGHT) else config.span
    low, high = (LEFT, RIGHT) if move.edge in (LEFT, RIGHT) else (FIRST, LAST)
    size = box[:, high] - box[:, low]
    if move.reach is None:
        start = size // (4 * move.step) + WALK_LEAD
        steps = np.arange(limit // move.step + WALK_LEAD + 2)
    else:
        start = np.full_like(size, move.reach)
        steps = np.arange(2 * move.reach + 1)
    outward = steps - start[:, None]
    tried = np.repeat(box[:, None], len(steps), axis=1)
    edge = tried[..., move.edge]
    edge += outward * move.step * (1 if move.edge == high else -1)

    empty = tried[..., high] <= tried[..., low]
    # The step that would cross the end of the band stops at it, and is the last.
    beyond = (edge <= -move.step) | (edge >= limit + move.step)
    blocked = ~empty & (beyond | overlaps(tried, claimed))
    if move.reach is None:
        blocked |= steps >= budget[:, None]
    np.clip(edge, 0, limit, out=edge)
    width, height = tried[..., RIGHT] - tried[..., LEFT], tried[..., LAST] - tried[..., FIRST]
    scores = score(config, np.abs(box_sums(sums, tried)), width, height)
    scores[empty] = lowest = -(1 << 50)
    if not config.schedule.paper:
        # The split test: a score that falls this far has crossed a gap, whatever lies beyond.
        blocked |= scores < np.maximum.accumulate(scores, axis=1) - split
    reached = ~np.logical_or.accumulate(blocked, axis=1)

    # A tie goes to the edge as it stands, else to the innermost.
    best = np.where(reached, 2 * scores + (outward == 0), 2 * lowest).argmax(axis=1)
    moved = np.where(
        np.any(reached & ~empty, axis=1, keepdims=True), tried[np.arange(len(box)), best], box
    )
    return moved, reached.sum(axis=1) * (move.reach is None)
