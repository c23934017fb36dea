"""Bit-accurate model of the binary-search state machine: Algorithm 2 of the paper."""

from typing import NamedTuple

import numpy as np

from dyadscan.golden.common.prefix_sums import box_sums, prefix_sums
from dyadscan.golden.config import Config
from dyadscan.golden.plain.search.move import make_move
from dyadscan.golden.plain.search.pick import Bools, overlaps, priority, seed_boxes
from dyadscan.golden.plain.seeds import Seeds
from dyadscan.golden.tables import Ints


class Found(NamedTuple):
    """Per tile: `number` boxes (tiles, rounds, 4 edges), their sums, and two flags."""

    number: Ints
    boxes: Ints
    sums: Ints
    more: Bools
    saturated: Bools


def search(config: Config, bins: Ints, seeds: Seeds, split: int) -> Found:
    """Search tiles (tiles, span, N). Each round refines the best seed outside earlier boxes."""
    schedule, tiles = config.schedule, len(bins)
    found = Found(
        np.zeros(tiles, np.int64),
        np.zeros((tiles, schedule.rounds, 4), np.int64),
        np.zeros((tiles, schedule.rounds), np.int64),
        np.zeros(tiles, bool),
        bins.max(axis=(1, 2)) == (1 << config.bin_bits) - 1,
    )
    starts, keys = seed_boxes(seeds), priority(seeds)
    budget = np.full(tiles, schedule.walk_budget)
    for n in range(schedule.rounds):
        # PICK, in the tiles that have a seed left.
        live = np.flatnonzero(keys.max(axis=1) >= 0)
        sums = prefix_sums(bins[live])
        box = starts[live, keys[live].argmax(axis=1)]
        if schedule.paper:
            box[:] = 0, config.fft, 0, 1
        # MOVE.
        for move in schedule.moves:
            claimed = found.boxes[live, :n]
            box, steps = make_move(config, move, sums, box, claimed, budget[live], split)
            budget[live] -= steps
        # CLAIM.
        found.number[live] += 1
        found.boxes[live, n] = box
        found.sums[live, n] = box_sums(sums, box[:, None])[:, 0]
        keys[live] = np.where(overlaps(starts[live], box[:, None]), -1, keys[live])
    if not schedule.paper:
        found.more[:] = (keys.max(axis=1) >= 0) | (budget == 0)
    return found
