"""The binary-search state machine: Algorithm 2 of the paper, "Binary Interval Estimation".

It has the equivalent form of the paper's last appendix, which moves the edges of S = [a, b):

    S ← [0, N)
    for step = N/2, N/4, ... 1:
        a ← whichever of a - step, a, a + step gives the best score J(S)      a move
        b ← whichever of b - step, b, b + step gives the best score J(S)      a move

`golden.schedule` lists the moves, and `move.py` makes each one. Method `paper` has just those
above. Method `scan` starts from a hit of the sum tree, walks each edge outward, and then goes
round again for the next signal. Both run on this machine:

                  no seed is left, or no round
         ┌───────────────────────┐
         ▼                       │    a seed
    ┌──────────┐             ┌───┴──┐        ┌────────────┐        ┌──────┐
    │ NEW_TILE ├────────────►│ PICK ├───────►│ START_MOVE ├───────►│ MOVE │
    └──────────┘             └──────┘        └────────────┘        └─┬──┬─┘
                                 ▲                  ▲   more moves   │  │
                             ┌───┴───┐              └────────────────┘  │
                             │ CLAIM │◄─────────────────────────────────┘
                             └───────┘            the last move
"""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.config import Config
from dyadscan.golden.schedule import LAST, RIGHT, WALK_LEAD, Move
from dyadscan.hdl import layouts
from dyadscan.hdl.pipeline import delay, flow
from dyadscan.hdl.plain.search.move import Mover
from dyadscan.hdl.plain.search.pick import Pick


class Engine(wiring.Component):
    """Searches the tiles that it is given, each in at most `schedule.clocks` clocks.

    It stores two tiles, so that one can arrive while the other is searched.

    sums
        Each tile's prefix sums.
    seeds
        Each tile's seeds, a little later.
    split
        The fall in score that ends a move.
    o
        The boxes. Each goes out after the next pick, which tells whether it is the tile's last. A
        tile with no box gives one word with `end` set and `found` clear.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "sums": In(flow(layouts.sums(config))),
                "seeds": In(flow(layouts.seed(config))),
                "split": In(16),
                "o": Out(flow(layouts.result(config))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, schedule = self._config, self._config.schedule
        m.submodules.pick = pick = Pick(config)
        m.submodules.mover = mover = Mover(config)

        side = Signal()  # which of the two stored tiles is being searched
        boxes_found = Signal(range(schedule.rounds + 1))
        claimed = [  # the tile's boxes so far, the latest first
            Signal(layouts.box(config), reset_less=True, name=f"claimed_{n}")
            for n in range(schedule.rounds)
        ]
        moves_started = Signal(range(len(schedule.moves) + 1))
        # These two are ready well before the move under way ends, so they can be registers.
        next_move = delay(m, self._look_up_move(m, moves_started))
        no_more_moves = delay(m, moves_started == len(schedule.moves))

        any_box = boxes_found != 0
        tile_ends = ~pick.found | (boxes_found == schedule.rounds)

        with m.FSM(name="search"):
            with m.State("NEW_TILE"):
                m.d.sync += boxes_found.eq(0)
                # A box whose right edge is 0 overlaps nothing.
                m.d.sync += [box.right.eq(0) for box in claimed]
                m.d.comb += [mover.refill.eq(1), pick.start.eq(1)]
                m.next = "PICK"

            with m.State("PICK"):
                with m.If(pick.done):
                    # Report the box of the round before, and take the seed for this one.
                    m.d.comb += [self.o.valid.eq(any_box | tile_ends), mover.load.eq(1)]
                    m.d.sync += mover.move.eq(next_move)
                    with m.If(tile_ends):
                        m.d.sync += side.eq(~side)
                        m.next = "NEW_TILE"
                    with m.Else():
                        m.next = "START_MOVE"

            with m.State("START_MOVE"):
                m.d.comb += mover.start.eq(1)
                m.d.sync += moves_started.eq(moves_started + 1)
                m.next = "MOVE"

            with m.State("MOVE"):
                with m.If(mover.done):
                    m.d.sync += mover.move.eq(next_move)
                    with m.If(no_more_moves):
                        m.next = "CLAIM"
                    with m.Else():
                        m.next = "START_MOVE"

            with m.State("CLAIM"):
                # Later seeds and moves keep out of this box.
                for box, newer in zip(claimed, [mover.box, *claimed[:-1]], strict=True):
                    m.d.sync += box.eq(newer)
                m.d.sync += [boxes_found.eq(boxes_found + 1), moves_started.eq(0)]
                m.d.comb += pick.start.eq(1)
                m.next = "PICK"

        self._connect(m, pick, mover, side, claimed)
        result = self.o.payload
        m.d.comb += [
            result.box.eq(mover.box),
            result.sum.eq(mover.total),
            result.flags.eq(pick.flags),
            result.found.eq(any_box),
            result.end.eq(tile_ends),
        ]
        if not schedule.paper:
            m.d.comb += result.more.eq(tile_ends & (pick.found | mover.spent))
        return m

    def _connect(self, m: Module, pick: Pick, mover: Mover, side: Any, claimed: list[Any]) -> None:
        config = self._config
        wiring.connect(m, wiring.flipped(self.seeds), pick.i)
        wiring.connect(m, wiring.flipped(self.sums), mover.i)
        m.d.comb += [pick.side.eq(side), mover.side.eq(side), mover.split.eq(self.split)]
        m.d.comb += [port.eq(box) for port, box in zip(pick.claimed, claimed, strict=True)]
        # No move follows the last round's claim.
        m.d.comb += [port.eq(box) for port, box in zip(mover.claimed, claimed[:-1], strict=True)]
        # In the paper a hit only says that there is a signal, and the search starts from [0, N).
        whole_band = layouts.box(config).const({"right": config.fft, "last": 1})
        m.d.comb += mover.seed.eq(whole_band if config.schedule.paper else pick.box)

    def _look_up_move(self, m: Module, number: Any) -> Any:
        layout = layouts.move(self._config)
        scheduled_move = Signal(layout)
        with m.Switch(number):
            for n, move in enumerate(self._config.schedule.moves):
                with m.Case(n):
                    m.d.comb += scheduled_move.eq(layout.const(_fields(move)))
        return scheduled_move


def _fields(move: Move) -> dict[str, int]:
    outward = move.step if move.edge in (RIGHT, LAST) else -move.step
    steps_inside = WALK_LEAD if move.reach is None else move.reach
    return {
        "edge": move.edge,
        "walk": int(move.reach is None),
        "places": 2 * steps_inside + 1,
        "step": outward,
        "lead": -steps_inside * outward,
    }
