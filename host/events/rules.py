"""The rules that make signals of pieces. docs/how/events.md says what each is worth."""

import numpy as np

from dyadscan.events.boxes import Boxes, Column
from dyadscan.events.pieces import BRIEF, LINE, SURE
from dyadscan.golden.radio import Kind

_EDGE = 4  # frames by which two edges in time may differ and be the same moment
_SAME_DB = 3.0  # likewise for two powers


def keying(boxes: Boxes) -> Column:
    """A narrow signal may pause for 3 frames, or a 16th of its length up to 12."""
    return np.clip(boxes.length // 16, 3, 12) * boxes.narrow


def fading(boxes: Boxes) -> Column:
    """A faint signal may be missed for 8 frames, weak pulses for 32, and a weak line for 96."""
    line = np.where(boxes.faint, 96, np.minimum(boxes.length // 2, 96))
    other = np.where(boxes.meagre & (boxes.sparse | (boxes.frames <= 2)), 32, 8 * boxes.faint)
    return np.where((boxes.snr_db < 16) & (boxes.width <= LINE), np.maximum(line, other), other)


def lump(boxes: Boxes) -> Column:
    """Real noise has lumps: barely found in a frame or two, or faint over the whole band."""
    brief = (boxes.frames <= 2) & ((boxes.score < SURE) | (boxes.snr_db < 2.5))
    # The fold sees zeros before the first frame, and so a click.
    first = boxes.brief & (boxes.age <= 1) & ((boxes.length == 1) | (boxes.snr_db < 12))
    return brief | first | (boxes.faint & boxes.whole & (~boxes.seen | (boxes.snr_db < -3)))


def glimmer(boxes: Boxes) -> Column:
    """A faint line is a spur, and a weak box that is mostly empty is chance or a pulsing spur."""
    line = (boxes.width <= np.where(boxes.score < SURE, LINE, 6)) & (boxes.snr_db < 3.5)
    echo = boxes.snr_db < np.where(boxes.length <= 4, -2, -7)  # of what else the running sums hold
    return line | echo | (boxes.sparse & (boxes.faint | boxes.meagre))


def roll_off(boxes: Boxes) -> Column:
    """In the band's outer twelfths the noise follows gain badly, so a large box needs 0 dB."""
    return boxes.outer & (boxes.snr_db < 0) & ((boxes.width > 2 * LINE) | (boxes.length > 48))


def sunken_edges(boxes: Boxes) -> Column:
    """A box under 10 dB is widened by up to 30% a side, for the skirts under the noise."""
    share = np.interp(boxes.snr_db, [0, 10], [0.3, 0]) * (boxes.width > 4)
    return np.rint(share * np.minimum(boxes.width, 64)).astype(np.int64)


def sunken_ends(boxes: Boxes) -> Column:
    """A box that the running sums only just found is lengthened toward the 20 frames they need."""
    barely = (boxes.kind == Kind.WEAK) & (boxes.snr_db < 2)
    return np.clip(20 - boxes.length, 0, 12) // 2 * barely


class Pairs:
    """Rows `i` and `j` of `boxes`, as `a` and `b`. A rule says for which pairs it holds."""

    def __init__(self, boxes: Boxes, i: Column, j: Column, fft: int) -> None:
        self.i, self.j, self._fft = i, j, fft
        self.a, self.b = a, b = boxes[i], boxes[j]
        # What they share; negative by the gap, if there is one between them.
        self.bins = np.minimum(a.high, b.high) - np.maximum(a.low, b.low)
        self.frames = np.minimum(a.stop, b.stop) - np.maximum(a.start, b.start)
        self.narrower, self.wider = np.minimum(a.width, b.width), np.maximum(a.width, b.width)
        # In power and in SNR. Both are taken over the noise, so that gain does not count.
        self.weaker, self.lower = a.strength_db - b.strength_db, a.snr_db - b.snr_db
        self.equal = np.abs(self.weaker) < _SAME_DB

    def _near(self) -> Column:
        """No more parts them in time than both may pause for."""
        a, b = self.a, self.b
        return np.maximum(a.since - b.until, b.since - a.until) <= np.minimum(a.pause, b.pause)

    def hiding(self) -> Column:
        """A signal goes on unseen under a stronger one, a rise of the band, or lost samples."""
        a, b = self.a, self.b
        covers = (self.bins >= b.width / 2) & (self.weaker > 0) & (a.width > b.width)
        return covers | (~a.seen & (b.narrow | (a.kind == Kind.SILENCE)))

    def same_band(self) -> Column:
        """A signal goes on in the same band at a like power."""
        alike = (self.bins + 3 >= 0.6 * (self.wider + 3)) & (np.abs(self.weaker) < 12)
        return alike & self._near() & ((self.a.kind == self.b.kind) | self.a.narrow)

    def sweep(self) -> Column:
        """A chirp or a tone stops, and goes on at the same power in the bins nearby."""
        a, b = self.a, self.b
        a_first = a.closes & b.opens & (a.start < b.start) & (a.stop < b.stop)
        b_first = b.closes & a.opens & (b.start < a.start) & (b.stop < a.stop)
        takes_over = (a_first | b_first) & (np.abs(self.frames) <= 2) & self.equal
        beside = (-self.bins <= 2 + self.narrower / 2) & (self.bins < self.narrower)
        chirp = beside & (np.minimum(a.length, b.length) <= 2 * BRIEF) & ~a.faint & ~b.faint
        return takes_over & (chirp | (a.tone & b.tone & (-self.bins <= self._fft // 8)))

    def flank(self) -> Column:
        """What overhangs a longer signal on one side is a neighbour, found in one band with it."""
        a, b = self.a, self.b
        lows, highs, sign = abs(a.low - b.low), abs(a.high - b.high), np.sign(a.width - b.width)
        flush = (3 * np.minimum(lows, highs) <= self.narrower) & (self.narrower > 2 * LINE)
        overhangs = np.maximum(lows, highs) > LINE + self.narrower / 2
        # The wider of the two holds both, so it is the shorter and the stronger. A chirp's is not.
        holds = (sign * (b.until - b.since) > sign * (a.until - a.since)) & (sign * self.weaker > 1)
        last = (np.minimum(a.frames, b.frames) > 2) & (np.where(sign > 0, b.frames, a.frames) > 6)
        return flush & overhangs & holds & last & ~a.faint & ~b.faint

    def pulse(self) -> Column:
        """A pulse is wide, and the core may find it in several parts."""
        brief = (self.a.frames <= BRIEF) & self.b.brief & (self.frames > 0)
        return brief & ~self.a.narrow & (self.lower > -10)

    def train(self) -> Column:
        """Six or more like pulses, unevenly timed and up to 12 frames apart, are one message."""
        a, b = self.a, self.b
        alike = (2 * self.bins >= self.narrower) & (self.wider <= 4 * self.narrower + LINE)
        keyed = (np.minimum(a.length, b.length) <= 16) | (np.minimum(a.off, b.off) >= 2)
        return alike & keyed & (np.abs(self.weaker) < 6)


class TimedPairs(Pairs):
    """Adds how `b` lies within `a` in time. From `skirt` on, a rule makes `b` a by-product."""

    def __init__(self, boxes: Boxes, i: Column, j: Column, fft: int) -> None:
        super().__init__(boxes, i, j, fft)
        a, b = self.a, self.b
        # `b` is on only while `a` is. The running sums blur the ends of a faint skirt.
        slack = _EDGE + _EDGE * (b.faint & (self.bins > -a.width))
        self.within = (b.start >= a.since - slack) & (b.stop <= a.until + slack)
        # But not by chance, as is a clear signal nearby that neither starts nor stops with `a`.
        lags, strong = np.abs([a.start - b.start, a.stop - b.stop]), b.snr_db > 14
        solid = strong | ((b.snr_db > 3) & (8 * b.off <= b.length) & (b.length > 24))
        self.lead, self.lag = lags.min(axis=0), lags.max(axis=0)
        self.clear = solid & (b.length > 16) & (self.bins < np.where(a.always, 3, -2))
        aloof = a.always & (-self.bins > LINE + a.width / 4) & ~b.brief & (strong | (b.length > 32))
        self.within &= ~(self.clear | aloof) | (self.lead <= slack)
        self.in_step = self.within & (2 * b.length >= a.length)

    def part(self) -> Column:
        """What lies in a signal's band and meets it in time is part of it."""
        a, b = self.a, self.b
        sliver = (4 * b.width <= a.width) & (np.abs(self.lower) < 6)
        small = sliver | (b.brief & (b.width <= 2 * a.width + LINE))
        inside = (small & (-self.bins <= 2 + a.width / 16)) | (self.bins + 2 >= b.width / 2)
        # A clear signal of its own is not swallowed by a box that is full of others.
        inside &= (self.lower > -4) | self.equal | self.in_step | (b.length < 16) | b.meagre
        during = self.within & (self.frames + b.brief > 0)
        peers = ((a.width <= 3 * b.width + LINE) & (self.weaker < 12)) | (self.equal & ~a.faint)
        follows = self._near() & peers & (2 * a.length >= b.length)
        return inside & (self.weaker >= -2 * _SAME_DB) & (during | follows)

    def widening(self) -> Column:
        """A signal spreads out at the same power: its modulation changes, or it clicks."""
        covers = (4 * self.bins >= 3 * self.a.width) & (self.frames >= 0) & ~self.a.faint
        return covers & self.equal & ~self.b.faint & (self.within | self.b.narrow)

    def halves(self) -> Column:
        """Two equal halves that start and stop together are two tones, or flank a notch."""
        a, b, gap = self.a, self.b, -self.bins
        together = (self.lag <= np.where(b.faint, 2 * _EDGE, 2)) & (np.abs(self.lower) < _SAME_DB)
        notch = gap <= np.where(a.faint, self.narrower, a.width / 12)
        tones = (gap >= np.maximum(3 * self.wider, LINE)) & (gap <= self._fft // 8)
        tones &= together & self.equal & ~b.brief & ~b.faint & (~a.always | (self.wider > 4))
        # Wider ones are channels, as are two with a third in step; steady lines are carriers.
        peers = np.bincount(np.r_[self.i, self.j], np.tile((self.lag < 2 * _EDGE) & ~b.faint, 2))
        tones &= peers[self.i] + peers[self.j] == 2
        return tones | (together & notch & (a.faint | ~a.narrow))

    def skirt(self) -> Column:
        """Something far weaker beside a signal is its skirt or its side lobe."""
        a, b, gap = self.a, self.b, -self.bins
        short = (b.length <= 16) & (a.length > 2 * b.length)
        far_under = self.lower > np.where(a.always, 25, 15)
        ragged = b.faint | (short & ((b.length <= 2) | (2 * b.width <= a.width) | far_under))
        reach = np.where(ragged & (self.weaker > 10), LINE + a.width, 3 + a.width / 8)
        reach = np.maximum(reach, a.width / 2 * (self.in_step & (self.lower > 20)))
        slight = (self.lower > 3) & (self.weaker > np.where(gap < 0, -_SAME_DB, 8))
        inside = (gap < 0) & (a.length > 16)
        slight |= (b.frames <= BRIEF) & (self.weaker > np.where(inside, -2 * _SAME_DB, 8))
        beside = (gap <= reach) & slight & a.seen & b.seen
        # The running sums make one skirt of those of several bursts.
        shared = np.bincount(self.j, beside * (self.weaker > 15) * np.maximum(self.frames, 0))
        summed = (b.snr_db < 10) & (b.length <= 64) & (5 * shared[self.j] >= b.length)
        return beside & (self.within | (summed & (self.frames > 0) & ~a.always & ~self.clear))

    def raised_level(self) -> Column:
        """A strong or wide signal raises the whole band, which is then no burst and no gain."""
        a, b = self.a, self.b
        wide = a.width > self._fft // 4
        burst = (b.kind == Kind.FULL_BAND) & (2 * self.frames + 2 >= b.length)
        burst &= (a.power_db > b.power_db) & (wide | ~a.always)
        # Automatic gain, by contrast, falls as a burst starts.
        gain = (b.kind == Kind.GAIN) & (b.start >= a.start + np.where(b.rises, -2, _EDGE))
        gain &= (b.start <= a.stop + 2) & ~a.always & (wide | (a.snr_db > 20))
        return a.seen & (burst | gain)

    def click(self) -> Column:
        """Signals, noise and DC splatter where the samples start or stop, or the gain steps."""
        a, b, dc = self.a, self.b, (abs(self.b.centre - self._fft / 2) <= 2) & (self.b.length <= 2)
        at_edge = (np.abs(b.start + 1 - a.start) <= 1) | (np.abs(b.start - a.stop + 0.5) < 1)
        both_edges = (b.start < a.start) & (b.stop > a.stop) & (b.length <= a.length + 4)
        lost = (a.kind == Kind.SILENCE) & (both_edges | (b.length == 1) | b.brief & ~b.narrow)
        slight = (a.kind > Kind.FULL_BAND) & b.brief & ((b.snr_db < 12) | dc & b.narrow)
        at_edge |= (a.kind == Kind.GAIN) & (self.frames > 0)
        return at_edge & (lost | slight & (b.kind != Kind.GAIN)) & (b.kind != Kind.SILENCE)

    def image(self) -> Column:
        """Unequal I and Q mirror a signal about the centre, 15 to 45 dB down."""
        a, b = self.a, self.b
        off = np.abs(a.centre + b.centre - self._fft)
        there = off <= 2 + np.maximum(a.width / 16, (a.width / 2 - b.width / 4) * ~a.always)
        there &= np.where(a.always, self.in_step & (self.lower > 20), self.within)
        there &= ~self.clear | (self.lag <= _EDGE)
        return there & (b.width <= 2 * a.width) & (self.lower > 15) & (self.lower < 45)

    def harmonic(self) -> Column:
        """Clipping repeats a burst at odd multiples of its frequency; a weak copy shows in part."""
        a, b, half = self.a, self.b, self._fft / 2
        off = np.outer([-3, 3, 5], a.centre - half) - (b.centre - half)
        there = abs((off + half) % self._fft - half) <= 2 + a.width * np.where(b.meagre, 1, 0.25)
        return there.any(0) & (a.snr_db > 15) & ~a.always & (self.lag <= _EDGE) & (self.weaker < 45)

    def overload(self) -> Column:
        """Where a burst has several side lobes or distortion products, it has more."""
        a, gap = self.a, -self.bins
        under, far_under = (self.within & ~a.always & (self.weaker > db) for db in (15, 20))
        lobes = np.bincount(self.i, far_under & ~self.b.faint & (gap <= a.width))[self.i]
        products = np.bincount(self.i, far_under & ~self.b.faint & (gap > a.width))[self.i]
        product = far_under & ((self.b.snr_db < 12) | (self.lead <= _EDGE))
        return (product & (products >= 6)) | (under & (lobes >= 3) & (gap <= 3 * a.width))

    def debris(self) -> Column:
        """What is brief, or faint and about as long, goes with a burst 20 dB stronger."""
        a, b = self.a, self.b
        brief = b.brief & (a.length > 2 * b.length) & (self.lower > 10)
        brief &= ~b.narrow | (b.snr_db < 15)
        faint = b.faint & (4 * b.length >= a.length) & (self.lead <= 2 * _EDGE)
        return (brief | faint | (self.lower > 55)) & self.within & ~a.always & (self.weaker > 20)
