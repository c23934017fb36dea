"""A row's bands lie in the row, come in order, do not overlap, and are no more than its places."""

from dataclasses import replace

import pytest
from amaranth import Cat, Mux, Signal, signed
from amaranth.utils import exact_log2

from dyadscan.golden.config import Config
from dyadscan.golden.radio import QUAD
from dyadscan.hdl.layouts import NO_LEVEL
from dyadscan.hdl.radio.search.bands import Bands

QUADS, SIGNALS = 16, 3
PLAN = Config.radio().plan
PATHS = {
    "frames": replace(PLAN.frame_path, cells=QUAD * QUADS, signals=SIGNALS),
    "sums": replace(PLAN.long_path, cells=QUADS, signals=SIGNALS),
}


def bands_proof(proof, path):
    bands = Bands(path, quads=QUADS)
    p = proof(bands)
    m, hit, out = p.m, bands.i.payload.hit, bands.o.payload

    quads_in = Signal(range(QUADS))
    m.d.sync += quads_in.eq(quads_in + bands.i.valid)
    last_cell = Cat(hit.offset[: exact_log2(path.cells // QUADS)], quads_in)
    with m.If(bands.i.valid & (hit.level != NO_LEVEL)):
        p.assume((hit.run > 0) & (hit.run << hit.level <= last_cell + 1))

    # Each quad gives one word, and the row's last has `end`.
    valid, quad = bands.i.valid, quads_in
    for _ in range(Bands.latency):
        quads_out, valid, quad = quad, p.past(valid), p.past(quad)
    # A dip adds a word that cuts the band before it back. It may fall between the quads' words.
    cut_back = p.probe("cuts_back")
    p.claim(bands.o.valid == (valid | cut_back))
    p.claim(~bands.o.valid | (out.end == (valid & (quad == QUADS - 1))))
    found, row_ends = bands.o.valid & out.found, valid & out.end

    # A word either extends the row's latest band, or begins the next one above it.
    latest = Signal(out.band.shape())
    count = Signal(range(SIGNALS + 2))
    begins = out.place == count
    with m.If(found):
        p.claim((out.band.start < out.band.stop) & (out.band.stop <= QUADS))
        p.claim(cut_back | (out.band.stop == quad + 1))
        p.claim(out.place < SIGNALS)
        p.claim(~out.band.more | (out.place == SIGNALS - 1))
        with m.If(begins):
            p.claim(~cut_back & ((count == 0) | (out.band.start >= latest.stop)))
        with m.Else():
            p.claim((out.place == count - 1) & (out.band.start == latest.start))
            p.claim(cut_back | (out.band.stop > latest.stop))
        m.d.sync += latest.eq(out.band)
    next_count = Mux(row_ends, 0, count + (found & begins))
    m.d.sync += count.eq(next_count)

    begun = p.probe("begun", range(SIGNALS + 1))
    taken_up_to = p.probe("taken_up_to", range(QUADS + 1))
    reach = p.probe("reach", signed(exact_log2(QUADS) + 3))
    p.lemma(p.probe("quad", range(QUADS)) == quads_in)
    p.lemma(p.probe("last_quad_due") == (quads_in == QUADS - 1))
    p.lemma((begun == next_count) & (begun <= SIGNALS) & (taken_up_to <= quads_out))
    p.lemma((reach < 0) | (begun > 0) | p.probe("found"))
    growing = p.probe("growing", out.shape())
    with m.If(begun > 0):
        p.lemma((growing.place == begun - 1) & (~growing.band.more | (begun == SIGNALS)))
        p.lemma((growing.band.start < growing.band.stop) & (growing.band.stop == taken_up_to))
        p.lemma((valid & growing.found) | (growing.band == latest))
    bottom = p.probe("bottom", range(QUADS))
    with m.If(p.probe("holds_bottom")):
        p.lemma((bottom <= quads_out) & ((begun == 0) | (growing.band.start < bottom)))

    p.cover(found & out.band.more)
    p.cover(found & begins & (count > 0) & (out.band.start == latest.stop))
    p.cover(cut_back & ~valid & (out.band.stop < latest.stop))
    p.cover(found & row_ends & (out.band.start == 0))
    return p


@pytest.mark.parametrize("path", PATHS.values(), ids=PATHS)
def test_the_bands(proof, path):
    bands_proof(proof, path).prove(depth=7, cover_depth=QUADS + 6)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Mux(less(hit.start, taken_up_to), taken_up_to, hit.start)", "hit.start"),
        ("begun != self._path.signals", "1"),
        ("reach_ends | (cut & ~counts)", "cut & ~counts"),
        ("late_quad + 1", "late_quad + 2"),
        ("self.o.payload.band.stop.eq(dip.bottom),", ""),
    ],
    ids=[
        "bands overlap",
        "a band too many",
        "a band reaches the next row",
        "a band is too long",
        "a band is not cut back at a dip",
    ],
)
def test_broken_bands(proof, mutate, old, new):
    mutate(Bands, old, new)
    bands_proof(proof, PATHS["frames"]).refute(depth=QUADS + 8)
