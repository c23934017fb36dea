"""The places at which a move tries an edge: the paper's a' = a + δ l, from the inside out."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dyadscan.golden.config import Config
from dyadscan.golden.schedule import WALK_STEP
from dyadscan.hdl import layouts
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.pipeline import delay, delay_flag, gate, hold


class Places(wiring.Component):
    """Gives a box to try every `schedule.clocks_per_box` clocks, from three clocks after `start`.

    box, move
        The box under search, and the move to make on it.
    start, running, done
        The move's first clock, its later ones, and its last.
    valid, tried
        A pulse for each new box to try, which stands until the next. With one frame, the edge that
        does not move is in `tried` a clock before the first pulse.

    These come with `valid`:

    edge
        Where the moved edge is.
    home
        It is where the move found it.
    empty
        It is at or past the opposite edge.
    beyond
        The place before this one was the last: at the end of the band or of the move's reach.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "box": In(layouts.box(config)),
                "move": In(layouts.move(config)),
                "start": In(1),
                "running": In(1),
                "done": In(1),
                "valid": Out(1),
                "tried": Out(layouts.box(config)),
                "edge": Out(range(max(config.fft, config.span) + 1)),
                "home": Out(1),
                "empty": Out(1),
                "beyond": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, box, move = self._config, self.box, self.move
        # An edge's number says whether it is the upper one of its axis, and whether that is time.
        upper = move.edge[0]
        in_time = move.edge[1] if config.span > 1 else Const(0)
        low = Mux(in_time, box.first, box.left)
        high = Mux(in_time, box.last, box.right)
        moving = Mux(upper, high, low)
        home_edge = hold(m, moving, self.start)
        opposite_edge = hold(m, Mux(upper, low, high), self.start)

        # The first place lies `lead` from the edge. A walk starts a quarter of the box further in,
        # in whole steps.
        lead_place = delay(m, moving + move.lead)
        quarter = gate(m, (high - low)[2:-1], move.walk)
        step_bits = exact_log2(WALK_STEP)
        inset = Cat(Mux(in_time, quarter[:step_bits], 0), quarter[step_bits:])
        # Inward is down for an upper edge. As ~inset + 1, subtracting needs no second adder.
        first_place = lead_place + Mux(upper, ~Cat(inset, 0).as_signed(), inset) + upper

        started = delay_flag(m, self.start)
        issuing = delay_flag(m, self.running & ~self.done)
        phase = Signal(range(config.schedule.clocks_per_box), reset_less=True)
        m.d.sync += phase.eq(Mux(started, 0, phase + 1))
        issue = issuing & (phase == 0)

        # The band's size is a power of two, so a place's high bits show that it has got there.
        place = Signal(move.step.shape(), reset_less=True)
        negative = place[-1]
        at_size = Mux(in_time, place[config.log2_span :].any(), place[config.log2_fft :].any())
        outside = Mux(upper, at_size & ~negative, negative)

        places_left = Signal(move.places.shape(), reset_less=True)
        past_last = Signal(reset_less=True)
        past_zero = Signal(reset_less=True)  # a wide test, and so a register of its own
        with m.If(started):
            m.d.sync += [place.eq(first_place), places_left.eq(move.places)]
            m.d.sync += [past_last.eq(0), past_zero.eq(0)]
        with m.Elif(issue):
            out_of_reach = ~move.walk & (places_left == 1)
            m.d.sync += [place.eq(place + move.step), places_left.eq(places_left - 1)]
            m.d.sync += [past_last.eq(outside | out_of_reach), past_zero.eq(place == 0)]

        # The step that would cross the end of the band stops at it.
        end_of_band = Mux(upper, Mux(in_time, config.span, config.fft), 0)
        clamped = Mux(outside, end_of_band, place)[: len(self.edge)]
        next_box = Signal(layouts.box(config), reset_less=True)
        with m.If(phase == 0):
            for n, name in enumerate(layouts.EDGES):
                is_moving = Cat(upper, in_time) == n
                m.d.sync += next_box[name].eq(Mux(is_moving, clamped, box[name]))

        holds_bins = Mux(upper, less(opposite_edge, place), less(place, opposite_edge))
        beyond = past_last | (past_zero & ~upper)
        m.d.comb += [
            self.tried.eq(next_box),
            self.valid.eq(delay(m, issue & self.running, name="issued")),
            self.edge.eq(delay(m, clamped, name="issued_edge")),
            self.home.eq(delay(m, place == home_edge, name="issued_home")),
            self.empty.eq(delay(m, ~holds_bins, name="issued_empty")),
            self.beyond.eq(delay(m, beyond, name="issued_beyond")),
        ]
        return m
