"""One move of the search: try one edge at many places, and keep the best.

This is the inner loop of Algorithm 2, "optimization over the left (or right) boundary", as a
pipeline. Places go down it without waiting for the scores of those ahead:

    places ──► box sums ──► score ──► judge
      S'        sum of S'    J(S')    if J' > Jmax, keep S'
"""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.config import Config
from dyadscan.golden.schedule import RIGHT
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.pipeline import delay, delay_flag, flow, hold, long_delay
from dyadscan.hdl.plain.search.best import Best, keep_best
from dyadscan.hdl.plain.search.pick import overlaps
from dyadscan.hdl.plain.search.places import Places
from dyadscan.hdl.plain.search.prefix_sums import BoxSums
from dyadscan.hdl.plain.search.score import Score


class _Scored(NamedTuple):
    """A tried place as it leaves the pipeline."""

    valid: Any
    edge: Any  # where the moved edge is
    total: Any
    score: Any
    home: Any  # the edge is where the move found it
    empty: Any  # the edge is at or past the opposite one
    blocked: Any  # past the band or the move's reach, or on a claimed box


class Mover(wiring.Component):
    """Holds the box under search, and moves one of its edges after each `start`.

    The first place that must not be taken ends the move: one that is past the band or the move's
    reach, on a claimed box, over the tile's budget, or whose score lies `split` under the best.

    i
        Each tile's prefix sums.
    side
        Which of the two stored tiles to search.
    claimed
        The boxes to keep out of.
    split
        The fall in score that shows a gap between two signals. Method `paper` ignores it.
    refill
        A pulse that renews the *budget*: the steps that a tile's walks may take between them.
    spent
        The budget is used up, so walks end at once.
    load, seed
        A pulse that makes `seed` the box.
    start, move
        A pulse that begins `move`, which has to stand still until `done`.
    done
        A pulse at the move's end.
    box, total
        The box and the sum of its bins, right from the clock after `done`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(flow(layouts.sums(config))),
                "side": In(1),
                "claimed": In(layouts.box(config)).array(config.schedule.rounds - 1),
                "split": In(16),
                "refill": In(1),
                "spent": Out(1),
                "load": In(1),
                "seed": In(layouts.box(config)),
                "start": In(1),
                "move": In(layouts.move(config)),
                "done": Out(1),
                "box": Out(layouts.box(config)),
                "total": Out(config.sum_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        running = Signal()
        with m.If(self.start | self.done):
            m.d.sync += running.eq(~self.done)

        m.submodules.places = places = Places(self._config)
        m.d.comb += [
            places.box.eq(self.box),
            places.move.eq(self.move),
            places.start.eq(self.start),
            places.running.eq(running),
            places.done.eq(self.done),
        ]
        self._judge(m, self._score(m, places, live=running & ~self.done))
        return m

    def _score(self, m: Module, places: Places, live: Any) -> _Scored:
        """Sum and score each place, and carry along what is known of it."""
        config, tried = self._config, places.tried
        m.submodules.sums = sums = BoxSums(config)
        m.submodules.scorer = score = Score(config)
        wiring.connect(m, wiring.flipped(self.i), sums.i)
        width = delay(m, tried.right - tried.left, sums.latency)
        height = delay(m, tried.last - tried.first, sums.latency)
        right_moves = delay(m, self.move.edge == RIGHT)
        m.d.comb += [
            sums.side.eq(self.side),
            sums.box.eq(tried),
            sums.ask.eq(places.valid),
            sums.right_moves.eq(right_moves),
            score.total.eq(sums.total),
            score.width.eq(width),
            score.height.eq(height),
        ]
        clocks = sums.latency + score.latency

        # What is under way when a move ends is dropped, at every stage at once.
        valid = places.valid
        for stage in range(1, clocks + 1):
            valid = delay(m, valid & live, name=f"under_way_{stage}")

        # The test for overlap takes a clock. An empty box is passed over, and stops nothing.
        on_claimed = overlaps(m, tried, self.claimed, along_time=config.span > 1)
        empty = delay(m, places.empty, name="tried_empty")
        beyond = delay(m, places.beyond, name="tried_beyond")
        return _Scored(
            valid=valid & live,
            edge=long_delay(m, places.edge, clocks, name="scored_edge"),
            total=long_delay(m, sums.total, score.latency, name="scored_total"),
            score=score.score,
            home=delay(m, places.home, clocks, name="scored_home"),
            empty=delay(m, empty, clocks - 1, name="scored_empty"),
            blocked=delay(m, ~empty & (beyond | on_claimed), clocks - 1, name="scored_blocked"),
        )

    def _judge(self, m: Module, place: _Scored) -> None:
        """Keep the best place, and end the move at the first that must not be taken."""
        # A bit under the score lets the edge as it stands win a tie, as the paper's J' > Jmax does.
        rating = Cat(place.home, place.score).as_signed()
        barred = place.blocked | (self.move.walk & self.spent)
        allowed = place.valid & ~barred
        best = keep_best(m, rating, allowed & ~place.empty, forget=self.start)

        was_barred = delay_flag(m, place.valid & barred)
        was_in_gap = Signal()
        if not self._config.schedule.paper:
            m.d.comb += was_in_gap.eq(self._was_in_gap(m, place.score, allowed, best))
        m.d.comb += self.done.eq(was_barred | was_in_gap)
        self._count_steps(m, allowed, was_in_gap)

        judged_edge = delay(m, place.edge)
        judged_total = delay(m, place.total)
        moving_edges = layouts.EDGES if self._config.span > 1 else layouts.EDGES[:2]
        best_total = Signal(len(self.total), reset_less=True)
        m.d.comb += self.total.eq(best_total)
        with m.If(best.taken):
            m.d.sync += best_total.eq(judged_total)
            for n, name in enumerate(moving_edges):
                with m.If(self.move.edge == n):
                    m.d.sync += self.box[name].eq(judged_edge)
        with m.If(self.load):
            m.d.sync += self.box.eq(self.seed)

    def _was_in_gap(self, m: Module, score: Any, allowed: Any, best: Best) -> Any:
        """The split test, a clock later. As in `keep_best`, one of two comparisons counts."""
        split = hold(m, self.split, self.load)  # the register itself may lie across the chip
        last_limit = delay(m, score - split)
        best_limit = hold(m, last_limit, best.taken)
        under_last = delay(m, less(score, last_limit))
        under_best = delay(m, less(score, best_limit))
        last_counts = delay_flag(m, allowed & best.taken)
        best_counts = delay_flag(m, allowed & ~best.taken & best.found)
        return (last_counts & under_last) | (best_counts & under_best)

    def _count_steps(self, m: Module, allowed: Any, was_in_gap: Any) -> None:
        """The budget is what bounds a tile's search, whatever is in the tile."""
        full_budget = self._config.schedule.walk_budget
        budget = Signal(range(full_budget + 1), reset_less=True)
        # A step into a gap is free. That is known too late to hold the count, so it is given back.
        with m.If(self.move.walk & (allowed | was_in_gap)):
            m.d.sync += budget.eq(budget + Mux(was_in_gap, 1, -1))
            m.d.sync += self.spent.eq(~was_in_gap & (budget == 1))
        with m.If(self.refill):
            m.d.sync += [budget.eq(full_budget), self.spent.eq(0)]
