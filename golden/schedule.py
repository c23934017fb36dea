"""What the tree tests and which moves the search tries: `paper` and `scan` differ only here."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

BLOCK = 16
"""The tree keeps one seed for this many bins of each frame."""

LEFT, RIGHT, FIRST, LAST = range(4)
"""A box's edges: first bin, bin past the end, first frame, frame past the end."""

WALK_STEP = 4
"""Bins between two places of a walk in frequency."""
WALK_LEAD = 3
"""A walk starts this many steps, and a quarter of the box, inside its edge."""
BANK_ROWS = 2048
"""The most rows in one memory of prefix sums. A row has a sum for each lane."""

# Clocks of the engine's pipelines; the search's bench holds the gateware to them.
_PICK_LATENCY = 10
_MOVE_LATENCY = 13


class Shape(NamedTuple):
    """A run of `run` tree nodes of 2^`level` bins each, over 2^`time_level` frames.

    The paper's intervals are the shapes with a `run` of 1 and a `time_level` of 0.
    """

    time_level: int
    level: int
    run: int

    @property
    def width(self) -> int:
        return self.run << self.level

    @property
    def height(self) -> int:
        return 1 << self.time_level

    @property
    def hop(self) -> int:
        """Frames between two tests of this shape: they overlap by half."""
        return max(1, self.height // 2)


class Move(NamedTuple):
    """Try one edge at multiples of `step`, from the inside out, and keep the best score.

    It goes `reach` steps each way. With no reach it is a walk, which starts a quarter of the box
    and three steps inside the edge, and goes outward until something stops it.
    """

    edge: int
    step: int
    reach: int | None = None


@dataclass(frozen=True)
class Schedule:
    """The search's plan for a *tile*: the `span` frames of `fft` bins that are searched together.

    Each *round* of the search takes one *seed*, a hit of the tree, through all the `moves`.
    """

    fft: int
    span: int
    paper: bool
    max_signals: int
    lanes: int

    @property
    def rounds(self) -> int:
        """Most records from one tile."""
        return 1 if self.paper else self.max_signals

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        """Every tested shape, in the order of the threshold table."""
        longest = 1 if self.paper else 7 if self.span == 1 else 3
        return tuple(
            Shape(time_level, level, run)
            for time_level in range(self.span.bit_length())
            for level in range(self.fft.bit_length())
            # Shorter runs are runs of the level below.
            for run in range((longest + 1) // 2 if level else 1, longest + 1)
            if run << level <= self.fft
        )

    def positions(self, shape: Shape) -> int:
        """How many times a tile is tested for `shape`."""
        along_time = (self.span - shape.height) // shape.hop + 1
        return along_time * ((self.fft >> shape.level) - shape.run + 1)

    @cached_property
    def moves(self) -> tuple[Move, ...]:
        """The moves that turn a seed into a record."""
        sides, ends = (LEFT, RIGHT), (FIRST, LAST)
        if self.paper:
            # Algorithm 2: each edge in turn, by N/2, then N/4, and so on.
            steps = [self.fft >> n for n in range(1, self.fft.bit_length())]
            return tuple(Move(edge, step, 1) for step in steps for edge in sides)
        walk = tuple(Move(edge, WALK_STEP) for edge in sides)
        trim = tuple(Move(edge, 1, WALK_STEP - 1) for edge in sides)
        if self.span == 1:
            return walk + trim
        stretch = tuple(Move(edge, 1) for edge in ends)
        # Each edge's best place depends on the others, the more so the taller the box can be.
        return (stretch + walk + trim) * (2 if self.span > 4 else 1) + stretch

    @property
    def walk_budget(self) -> int:
        """Steps that the walks of one tile may take between them."""
        if self.paper:
            return 0
        # Enough to cross the band once from those starts, with a few steps past each edge.
        crossing = self.fft // WALK_STEP * 5 // 4
        if self.span == 1:
            return crossing + 16 * self.rounds
        walks = sum(move.reach is None for move in self.moves)
        return (crossing + 2 * self.span) * (1 + self.rounds) + 4 * walks * self.rounds

    @property
    def seeds(self) -> int:
        """How many seeds a tile has, with or without a hit."""
        return self.span * self.fft // BLOCK

    @property
    def clocks_per_box(self) -> int:
        """A box over time has four corners to read, from one copy of the sums."""
        return 1 if self.span == 1 else 4

    @property
    def banked(self) -> bool:
        """Whether the prefix sums of two tiles lie in several memories."""
        return 2 * self.span * self.fft // self.lanes > BANK_ROWS

    @property
    def read_latency(self) -> int:
        """Clocks to read one prefix sum."""
        return 5 if self.banked else 3

    @property
    def sum_latency(self) -> int:
        """Clocks from a box to its sum."""
        return self.read_latency + (2 if self.span == 1 else 6)

    @property
    def clocks(self) -> int:
        """The most clocks that one engine spends on a tile, whatever is in it."""
        pick = self.seeds // 2 + _PICK_LATENCY
        boxes = sum(2 * move.reach + 1 for move in self.moves if move.reach is not None)
        turnaround = self.sum_latency + _MOVE_LATENCY
        one_round = pick + boxes * self.clocks_per_box + len(self.moves) * turnaround
        return self.rounds * one_round + self.walk_budget * self.clocks_per_box + pick
