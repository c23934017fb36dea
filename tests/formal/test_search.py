"""The search ends in time for any input, and its boxes lie in the band and do not overlap."""

from itertools import accumulate

import pytest
from amaranth import Array, Cat, Const, Mux, ResetSignal, Signal

from dyadscan.golden.config import Config
from dyadscan.hdl import layouts
from dyadscan.hdl.plain.search.binary_search import Engine, _fields
from dyadscan.hdl.plain.search.move import Mover
from dyadscan.hdl.plain.search.places import Places
from dyadscan.hdl.plain.search.score import Score

pytestmark = pytest.mark.slow

NEW_TILE, PICK, START_MOVE, MOVE, CLAIM = range(5)


def overlap(a, b):
    return (a.left < b.right) & (b.left < a.right) & (a.first < b.last) & (b.first < a.last)


class SearchProof:
    """An engine whose scores are anything at all, and whose seeds are any hits in the band."""

    def __init__(self, proof, config):
        self.config, self.schedule = config, config.schedule
        self.engine = Engine(config)
        self.p = p = proof(self.engine)
        self.state = p.probe("search_state", 3)
        self.boxes_found = p.probe("boxes_found", range(self.schedule.rounds + 1))
        self.moving = self.state.matches(START_MOVE, MOVE, CLAIM)
        self.box = self.engine.o.payload.box
        self.tile_ends = self.engine.o.valid & self.engine.o.payload.end

        p.cut("mover.scorer.likelihood")
        for parity, name in enumerate(("even", "odd")):
            p.cut(f"pick.{name}.stored")
            self.assume_hits_in_band(parity, name)
        self.control_lemmas()
        self.claim_boxes()
        self.claim_clocks()

        # Runs are long, so covers and counterexamples are sought in one plain case.
        p.guide(~ResetSignal() & self.engine.seeds.valid & (self.engine.split == 0))
        p.guide(p.probe("mover.scorer.score", config.sum_bits + 1) == 0)

    def in_band(self, box):
        across = (box.left < box.right) & (box.right <= self.config.fft)
        return across & (box.first < box.last) & (box.last <= self.config.span)

    def assume_hits_in_band(self, parity, name):
        p, config = self.p, self.config
        hit_bits = layouts.HIT.size if config.span > 1 else layouts.HIT["time_level"].offset
        stored = p.probe(f"pick.{name}.stored", layouts.strength_bits(config) + hit_bits)
        hit = layouts.HIT(Cat(stored[-hit_bits:], Const(0, layouts.HIT.size - hit_bits)))
        pair = p.probe("pick.pair_read", range(self.schedule.seeds // 2))
        last_cell = Cat(hit.offset, Const(parity, 1), pair)
        frame, last_bin = last_cell[config.log2_fft :], last_cell[: config.log2_fft]
        fits = (hit.run << hit.level <= last_bin + 1) & (1 << hit.time_level <= frame + 1)
        p.assume((hit.level == layouts.NO_LEVEL) | ((hit.run > 0) & fits))
        one_bin = layouts.HIT.const({"run": 1, "offset": 8}).as_value()
        p.guide(stored == one_bin << layouts.strength_bits(config))

    def control_lemmas(self):
        """The counters and flags agree with the state."""
        p, m, state, moves = self.p, self.p.m, self.state, self.schedule.moves
        self.moves_started = started = p.probe("moves_started", range(len(moves) + 1))
        self.passing = p.probe("pick.passing")
        self.pair = p.probe("pick.pair", range(self.schedule.seeds // 2))
        self.move = p.probe("mover.move", layouts.move(self.config))

        p.lemma((state <= CLAIM) & (self.boxes_found + self.moving <= self.schedule.rounds))
        p.lemma(p.probe("mover.running") == (state == MOVE))
        p.lemma(Mux(self.passing, state == PICK, self.pair == 0))
        with m.If(state == MOVE):
            p.lemma((started > 0) & (started <= len(moves)))
            layout = layouts.move(self.config)
            table = Array(layout.const(_fields(move)).as_value() for move in moves)
            p.lemma(self.move.as_value() == table[(started - 1).as_unsigned()])
        with m.Elif(~self.moving):
            p.lemma(started == 0)

    def claim_boxes(self):
        """The claims are on the engine's output. The lemmas follow a box from seed to claim."""
        p, m, state, box, out = self.p, self.p.m, self.state, self.box, self.engine.o
        layout = layouts.box(self.config)
        reported = out.valid & out.payload.found
        reports = Signal(range(self.schedule.rounds + 1))
        m.d.sync += reports.eq(Mux(self.tile_ends, 0, reports + reported))
        # The solver chooses any earlier box of the tile to compare with.
        earlier, remembered = Signal(layout), Signal()
        with m.If(self.tile_ends):
            m.d.sync += remembered.eq(0)
        with m.Elif(reported & p.free("remember_this")):
            m.d.sync += [earlier.eq(box), remembered.eq(1)]
        with m.If(reported):
            p.claim(self.in_band(box))
            p.claim(~remembered | ~overlap(box, earlier))
            p.claim(reports < self.schedule.rounds)
        p.cover(reported & (reports == self.schedule.rounds - 1))

        claimed = [p.probe(f"claimed_{n}", layout) for n in range(self.schedule.rounds)]
        unreported = (state == PICK) & (self.boxes_found > 0)

        def is_free(box, others):
            return self.in_band(box) & ~Cat(overlap(box, other) for other in others).any()

        with m.If(state == NEW_TILE):
            p.lemma(~remembered & (reports == 0))
        with m.Else():
            p.lemma(reports == self.boxes_found - unreported)
            for n, other in enumerate(claimed):
                p.lemma(Mux(n < self.boxes_found, self.in_band(other), other.right == 0))
            is_earlier = [
                (other == earlier) & (n >= unreported) & (n < self.boxes_found)
                for n, other in enumerate(claimed)
            ]
            p.lemma(~remembered | Cat(is_earlier).any())
        with m.If(unreported):
            p.lemma((box == claimed[0]) & is_free(box, claimed[1:]))
        with m.If((state == PICK) & p.probe("pick.found")):
            p.lemma(is_free(p.probe("pick.best_box", layout), claimed) | self.schedule.paper)
        with m.If(self.moving):
            p.lemma(is_free(box, claimed))
        with m.If(state == MOVE):
            edges = Array([box.right, box.left, box.last, box.first])
            bits = range(max(self.config.fft, self.config.span) + 1)
            p.lemma(p.probe("mover.places.opposite_edge", bits) == edges[self.move.edge])

    def claim_clocks(self):
        """A tile's clocks are counted from the end of the one before, less waits for its seeds."""
        p, m, state, schedule = self.p, self.p.m, self.state, self.schedule
        working = ~self.passing | p.probe("pick.reading")
        clocks = Signal(range(2 * schedule.clocks))
        m.d.sync += clocks.eq(Mux(self.tile_ends, 0, clocks + working))
        p.claim(clocks < schedule.clocks)

        # A step is a pick or a move. Each has its allowance, and a walk has the budget besides.
        step_starts = state.matches(NEW_TILE, START_MOVE, CLAIM)
        in_step = Signal.like(clocks)
        m.d.sync += in_step.eq(Mux(step_starts, 1, in_step + working))
        budget = p.probe("mover.budget", range(schedule.walk_budget + 1))
        budget_before = Signal(len(budget))
        with m.If(state == START_MOVE):
            m.d.sync += budget_before.eq(budget)

        each = schedule.clocks_per_box
        first_score = 3 + schedule.sum_latency + Score.latency
        pick = schedule.seeds // 2 + 10
        places = [0 if move.reach is None else 2 * move.reach + 1 for move in schedule.moves]
        moves = [first_score + 2 + each * number for number in places]
        before_move = Array(accumulate(moves, initial=pick))
        before_round = self.boxes_found * (pick + sum(moves))

        def walked(budget):
            """The clocks that the walks have taken, with this much of the budget left."""
            return each * (schedule.walk_budget - budget)

        with m.If(state == NEW_TILE):
            p.lemma(clocks == 0)
        with m.Elif(state == MOVE):
            before = before_round + before_move[(self.moves_started - 1).as_unsigned()]
            p.lemma((in_step > 0) & (clocks <= before + walked(budget_before) + in_step))
            scored = Mux(in_step > first_score, (in_step - first_score + each - 1) // each, 0)
            p.lemma(budget_before <= schedule.walk_budget)
            with m.If(self.move.walk & ~p.probe("mover.done")):
                p.lemma(budget + scored == budget_before)
            with m.Elif(~self.move.walk):
                p.lemma(budget == budget_before)
                p.lemma(in_step < Array(moves)[(self.moves_started - 1).as_unsigned()])
        with m.Elif(state == PICK):
            p.lemma(clocks <= before_round + walked(budget) + in_step)
            p.lemma(Mux(self.passing, in_step == 1 + self.pair, in_step < pick))
        p.lemma(p.probe("pick.done") == ((state == PICK) & (in_step == pick - 1)))
        with m.If(state != NEW_TILE):
            p.lemma(budget <= schedule.walk_budget)
            p.lemma(schedule.paper | (p.probe("mover.spent") == (budget == 0)))


@pytest.mark.parametrize(
    "config", [Config(fft=64, max_signals=2), Config(fft=64, method="paper")], ids=["scan", "paper"]
)
def test_the_search(proof, config):
    SearchProof(proof, config).p.prove(depth=25, cover_depth=config.schedule.clocks)


@pytest.mark.parametrize(
    ("signals", "component", "old", "new"),
    [
        (2, Engine, "m.d.sync += box.eq(newer)", "pass"),
        (1, Places, "delay(m, clamped,", "delay(m, clamped + 64 * upper,"),
        (1, Mover, "barred = place.blocked | (self.move.walk & self.spent)", "barred = Cat(0)"),
    ],
    ids=["boxes are not claimed", "an edge leaves the band", "a walk never ends"],
)
def test_a_broken_search(proof, mutate, signals, component, old, new):
    mutate(component, old, new)
    config = Config(fft=64, max_signals=signals)
    SearchProof(proof, config).p.refute(depth=config.schedule.clocks + 10)
