"""The bands: the runs of quads that the sum tree's hits cover.

The plain profile searches outward from one hit at a time, which costs some 200 clocks a signal.
Here the hits are joined as they stream by, so that a frame takes the same time whatever is in it:

    hits     ─ ── ─   ───        ────────            ─ ─ ─│─ ──
    bands    ════════════        ════════            ═════│════      │ is a cut

A strong signal gives a short hit in every quad. A weak one gives wide hits with gaps between them,
so the wider a hit, the further its band reaches for the next. A cut ends a band at once. A dip is
known only on its far side, and then parts the band at its bottom.
"""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dyadscan.golden.radio import Path
from dyadscan.hdl.arithmetic import less
from dyadscan.hdl.layouts import NO_LEVEL
from dyadscan.hdl.pipeline import counter, delay, delay_flag, ends, flow, hold
from dyadscan.hdl.radio import layouts

_NOWHERE = -1


class _Hit(NamedTuple):
    """If `found`, a hit of quads `start` to `stop` - 1. It is `apart` if no band reaches it."""

    found: Any
    apart: Any
    start: Any
    stop: Any
    row_ends: Any


class _Dip(NamedTuple):
    """The latest `bottom` of a dip, whether that is this quad, and whether this has `risen`."""

    bottom: Any
    new_bottom: Any
    risen: Any


class Bands(wiring.Component):
    """Joins the hits of rows of `quads` quads into at most `path.signals` bands each.

    i
        A word for each quad, in ascending order.
    o
        A word for each quad, `latency` clocks later. If `found`, the quad has begun or extended a
        band. When all places are taken, the last band takes in the rest, and has `more`.
        A clock before a band begins at a dip, the band before it is sent again with its final
        `stop`. That word takes the place of any other in its clock.
    """

    latency = 5

    def __init__(self, path: Path, *, quads: int) -> None:
        self._path, self._quads = path, quads
        super().__init__(
            {
                "i": In(flow(layouts.TESTED_QUAD)),
                "o": Out(flow(layouts.growing_band(quads, path.signals))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, path, hit = Module(), self._path, self.i.payload.hit
        quad_bits, cell_bits = exact_log2(self._quads), exact_log2(path.cells // self._quads)
        quad = counter(m, self.i.valid, self._quads)
        last_quad = ends(m, self.i.valid, quad)

        # Clocks 1 and 2: the quad in which the hit starts.
        hit_width = delay(m, (hit.run << hit.level)[: quad_bits + cell_bits])
        hit_stop = delay(m, Cat(hit.offset[:cell_bits], quad) + 1)
        hit_start = delay(m, (hit_stop - hit_width)[cell_bits:][:quad_bits])
        hit_quad = delay(m, quad, 2)
        is_hit = delay_flag(m, self.i.valid & (hit.level != NO_LEVEL), 2)
        row_ends = delay_flag(m, last_quad, 2)

        # Clock 3. A hit that holds an earlier one may owe all to it, and says nothing new.
        latest_start = Signal(signed(quad_bits + 1), init=_NOWHERE)
        says_more = is_hit & less(latest_start, hit_start)
        with m.If(row_ends):
            m.d.sync += latest_start.eq(_NOWHERE)
        with m.Elif(says_more):
            m.d.sync += latest_start.eq(hit_start)
        counts = delay_flag(m, says_more)
        start = delay(m, hit_start)
        # The last quad in which a hit may start to join this one: past its stop, `hit_quad` + 1, by
        # the path's reach and by `hit_quad` - `hit_start`.
        own_reach = delay(m, (2 * hit_quad + 1 + path.reach - hit_start)[: quad_bits + 2])
        cut = delay_flag(m, self.i.valid & self.i.payload.cut, 3)
        reach_ends = delay_flag(m, row_ends)

        # Clock 4: does the open band reach the hit?
        reach = Signal(signed(quad_bits + 3), init=_NOWHERE)
        apart = delay(m, cut | less(reach, start))
        with m.If(reach_ends | (cut & ~counts)):
            m.d.sync += reach.eq(_NOWHERE)
        with m.Elif(counts & (cut | less(reach, own_reach))):
            m.d.sync += reach.eq(own_reach)
        found = delay_flag(m, counts)
        found_start = delay(m, start)
        late_quad = delay(m, hit_quad)
        found_stop = delay(m, late_quad + 1)
        band_ends = delay_flag(m, reach_ends)

        at_bottom = delay_flag(m, self.i.valid & self.i.payload.dip.bottom, 3)
        bottom = hold(m, late_quad, at_bottom)
        new_bottom = delay_flag(m, at_bottom)
        risen = delay(m, self.i.payload.dip.risen, 4)

        hit_found = _Hit(found, apart, found_start, found_stop, band_ends)
        self._grow(m, hit_found, _Dip(bottom, new_bottom, risen))
        return m

    def _grow(self, m: Module, hit: _Hit, dip: _Dip) -> None:
        """Clock 5: begin a band or extend one."""
        out = Signal(self.o.payload.shape(), reset_less=True, name="growing")
        begun = Signal(range(self._path.signals + 1))
        taken_up_to = Signal(range(self._quads + 1))
        holds_bottom = Signal()  # no band has begun since the dip's bottom
        has_place = begun != self._path.signals
        parted = dip.risen & holds_bottom & ~hit.apart
        # After a cut the hit may reach back into the band before.
        free_start = Mux(less(hit.start, taken_up_to), taken_up_to, hit.start)

        with m.If(dip.new_bottom):
            m.d.sync += holds_bottom.eq(1)
        with m.If(hit.found):
            m.d.sync += [out.band.stop.eq(hit.stop), taken_up_to.eq(hit.stop)]
            with m.If((hit.apart | parted) & has_place):
                m.d.sync += [
                    out.band.start.eq(Mux(hit.apart, free_start, dip.bottom)),
                    out.band.more.eq(0),
                    out.place.eq(begun),
                    begun.eq(begun + 1),
                    holds_bottom.eq(0),
                ]
            with m.Elif(hit.apart | parted):
                m.d.sync += out.band.more.eq(1)
        with m.If(hit.row_ends):
            m.d.sync += [begun.eq(0), taken_up_to.eq(0), holds_bottom.eq(0)]
        m.d.sync += [out.found.eq(hit.found), out.end.eq(hit.row_ends)]
        valid = delay_flag(m, self.i.valid, self.latency)
        m.d.comb += [self.o.payload.eq(out), self.o.valid.eq(valid)]

        # The band before a dip has grown past its bottom by now, and must be cut back. `out` still
        # shows that band in this clock, so doing it here needs no word and no write of its own.
        cuts_back = Signal()
        m.d.comb += cuts_back.eq(hit.found & parted & has_place)
        with m.If(cuts_back):
            m.d.comb += [
                self.o.payload.band.stop.eq(dip.bottom),
                self.o.payload.found.eq(1),
                self.o.valid.eq(1),
            ]
