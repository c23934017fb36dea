"""Apply the rules to a set of pieces, to find which signal each belongs to."""

import numpy as np

from dyadscan.events import rules
from dyadscan.events.boxes import Boxes, Column, between, components, least, most, near
from dyadscan.events.pieces import LINE, measured, subtract, summed
from dyadscan.events.rules import Pairs, TimedPairs
from dyadscan.golden.radio import PERIOD_FRAMES

_ROUNDS, _EVIDENCE = 6, 64  # of joining; frames for which a by-product is kept
_CROWD = 7  # signals in step, among which a likeness in frequency comes by chance
_PULSES, _PULSE_PAUSE, _UNEVEN = 6, 12, 3  # of a keyed message; the last two in frames


class Grouping:
    """`gap` is the user's longest pause, and the core has been searching since frame `begin`.

    `labels` gives each piece's row in `signals`. Of those, `own` marks the ones that are no
    by-product, and `last` is the frame up to which more may join one or its by-products.
    """

    def __init__(self, pieces: Boxes, fft: int, gap: int | None, begin: int) -> None:
        self._pieces, self._fft, self._gap, self._begin = measured(pieces), fft, gap, begin
        self.labels = self._linked(self._timed(pieces, fades=False))
        self._sum()
        # Far weaker by-products join nothing, lest they grow into what looks like a signal.
        self._free = self.signals.seen.copy()
        for pairs, claimed in self._by_products(weaker_db=15):
            slight = (pairs.b.snr_db < 15) & pairs.in_step | (pairs.bins > -pairs.a.width)
            self._free[pairs.j[claimed & slight]] = False
        for _ in range(_ROUNDS):
            if not self._join(*self._joins()):
                break
        if gap is None:
            self._join(*self._trains())
        (by, beside), (during, caused) = self._by_products(weaker_db=-np.inf)
        hosts = np.arange(len(self.signals))
        hosts[by.j[beside]], hosts[during.j[caused]] = by.i[beside], during.i[caused]
        self.own = (hosts == np.arange(len(hosts))) & (self._free | ~self.signals.seen)
        # The core tells of a lasting track only now and then, and what lies beside it must wait.
        known = least(self.labels, len(hosts), pieces.known)[by.i]
        waits = (by.b.stop > known) & (-by.bins <= by.a.width) & (by.b.length <= 32)
        self.last[by.j[waits]] = known[waits] + PERIOD_FRAMES
        # By-products stay a while with their hosts, as evidence of more, and those wait for them.
        stays = np.clip(self.last[hosts], self.signals.stop, self.signals.stop + _EVIDENCE)
        self.last: Column = np.where(self.own, self.last, stays)
        for _ in range(2):
            np.maximum.at(self.last, hosts, self.last.copy())
        flanks = by.flank() & (by.a.width < by.b.width) & (2 * by.frames > by.b.length)
        subtract(self.signals, by.i[flanks], by.j[flanks])

    def _timed(self, boxes: Boxes, *, fades: bool) -> Boxes:
        """Add the frames `since` and `until` which each is on, and how long it may `pause`."""
        boxes.since, boxes.until = boxes.start, boxes.stop
        boxes.narrow, boxes.whole = 8 * boxes.width <= self._fft, 16 * boxes.width > 15 * self._fft
        boxes.outer = np.abs(boxes.centre / self._fft - 0.5) > 5 / 12
        boxes.age = boxes.start - self._begin
        boxes.always = (boxes.age <= 3 + 16 * boxes.faint) & (boxes.length >= 40)
        boxes.pause = np.maximum(rules.keying(boxes), rules.fading(boxes) * fades) * boxes.seen
        if self._gap is not None:
            boxes.pause = np.full(len(boxes), self._gap)
        return boxes

    def _linked(self, pieces: Boxes) -> Column:
        """Labels for the pieces that plainly continue each other."""
        numbers, tracks = np.unique(pieces.track, return_inverse=True)
        pairs = Pairs(pieces, *near(pieces, pieces.seen, 0, pieces.pause), self._fft)
        linked = pairs.same_band()
        # Only what does not go on in its own band can have moved to another.
        pieces.opens, pieces.closes = ~pieces.continues, ~pieces.continued
        for n, a, b in (pairs.i, pairs.a, pairs.b), (pairs.j, pairs.b, pairs.a):
            pieces.opens[n[linked & (b.start < a.start)]] = False
            pieces.closes[n[linked & (b.stop > a.stop)]] = False
        pieces.tone = (pieces.width <= 2 * LINE) & (pieces.snr_db > 16)
        bins = np.where(pieces.tone, self._fft // 16, 1 + pieces.width // 4)
        loose = pieces.seen & (pieces.opens | pieces.closes)
        moves = Pairs(pieces, *near(pieces, loose, bins, pieces.pause.clip(0, 2)), self._fft)
        swept = moves.sweep()
        i, j = np.r_[pairs.i[linked], moves.i[swept]], np.r_[pairs.j[linked], moves.j[swept]]
        return components(len(numbers), tracks[i], tracks[j])[tracks]

    def _sum(self) -> None:
        self.signals = signals = self._timed(summed(self._pieces, self.labels), fades=True)
        # A signal that vanishes just as another appears may be hidden by it, and the reverse.
        hidden = np.flatnonzero(~signals.brief & signals.seen & (self._gap is None))
        covers = (~signals.faint | ~signals.seen) & (signals.length <= 2 * PERIOD_FRAMES)
        slack, reaches = np.where(signals.faint, 8, 2)[hidden], []
        for ends, starts in (signals.stop, signals.start), (-signals.start, -signals.stop):
            j, i = between(starts, covers, ends[hidden] - slack, ends[hidden] + slack)
            hides = Pairs(signals, i, hidden[j], self._fft).hiding()
            reaches.append(ends.copy())
            np.maximum.at(reaches[-1], hidden[j[hides]], ends[i[hides]] + 2)
        signals.until, signals.since = reaches[0], -reaches[1]
        self.last = signals.until + signals.pause

    def _join(self, i: Column, j: Column) -> bool:
        if len(i):
            joined, last = components(len(self.signals), i, j), self.last
            self.labels = joined[self.labels]
            self._sum()
            self._free = np.bincount(joined, self._free) > 0
            self.last = np.maximum(self.last, most(joined, len(self.last), last))
        return bool(len(i))

    def _joins(self) -> tuple[Column, Column]:
        """Each signal joins one other at most, so that a small one never ties two together."""
        signals, fft = self.signals, self._fft
        bins = np.where(signals.brief, np.where(signals.narrow, 1, fft), fft // 16)
        pairs = TimedPairs(signals, *near(signals, self._free, bins, signals.pause), fft)
        joins = pairs.same_band() | pairs.part() | pairs.widening() | pairs.pulse() | pairs.halves()
        joins &= ~pairs.flank()
        i, j = pairs.i[joins], pairs.j[joins]
        order = np.lexsort((-signals.excess[i], j))
        strongest = order[np.unique(j[order], return_index=True)[1]]
        return i[strongest], j[strongest]

    def _trains(self) -> tuple[Column, Column]:
        """The pulses of keyed messages. Evenly timed bursts, as of a time slot, stay apart."""
        signals, count, fft = self.signals, len(self.signals), self._fft
        pulses = self._free & ~signals.faint & (signals.length > 1) & (signals.width <= fft // 4)
        pairs = Pairs(signals, *near(signals, pulses, 0, _PULSE_PAUSE), fft)
        alike = pairs.train() & ~pairs.flank()
        i, j = pairs.i[alike], pairs.j[alike]
        chains = components(count, i, j)
        order = np.lexsort((signals.start, chains))
        follows = np.diff(chains[order]) == 0
        periods = chains[order][1:][follows], count, np.diff(signals.start[order])[follows]
        lengths = chains, count, signals.length
        uneven = np.maximum(most(*periods) - least(*periods), most(*lengths) - least(*lengths))
        # Pulses that came close together are one box already, which is off for part of its time.
        sizes = np.bincount(chains, 1 + signals.off // 2, count)
        undecided = sizes[chains] < 3 * _PULSES
        self.last = np.where(undecided, most(chains, count, self.last)[chains], self.last)
        keyed = ((sizes >= _PULSES) & (uneven >= _UNEVEN))[chains[i]]
        return i[keyed], j[keyed]

    def _by_products(self, weaker_db: float) -> list[tuple[TimedPairs, Column]]:
        """Pairs nearby and anywhere, and in which of them a `b` so much weaker is a by-product."""
        signals, fft, every = self.signals, self._fft, np.ones(len(self.signals), bool)
        i, j = near(signals, every, (LINE + signals.width) * ~signals.brief, 2)
        i, j = np.r_[i, j], np.r_[j, i]
        weaker = signals.strength_db[i] > signals.strength_db[j] + weaker_db
        by = TimedPairs(signals, i[weaker], j[weaker], fft)
        beside = by.skirt() & ~by.flank() | by.click() | by.raised_level()
        strong = np.flatnonzero(signals.seen & ~signals.brief & ~signals.faint)
        i, j = between(signals.start, signals.seen, signals.start[strong] - 8, signals.stop[strong])
        weaker = signals.strength_db[strong[i]] > signals.strength_db[j] + max(weaker_db, 10)
        during = TimedPairs(signals, strong[i[weaker]], j[weaker], fft)
        clear = signals.seen & (signals.snr_db > 15)
        clear[by.j[beside]] = False
        together = between(signals.start, clear, signals.start - 4, signals.start + 4)[0]
        crowd = during.in_step & (np.bincount(together, minlength=len(clear)) > _CROWD)[during.i]
        placed = during.image() | during.harmonic() | during.overload()
        return [(by, beside), (during, placed & ~crowd | during.debris())]
