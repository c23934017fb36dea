"""Pieces of signals, as the core sends them, and the signals that groups of them make."""

import numpy as np

from dyadscan.events.boxes import Boxes, Column, least, most, occupied
from dyadscan.golden.radio import START_FRAMES, Kind
from dyadscan.golden.records import WORD, Records

FAINT_DB = 5.0  # under this SNR the core sees a signal only in part, or now and then
BRIEF = 3  # frames that a click may touch
LINE = 8  # bins that a carrier may take
SURE = 50  # a score of twice that at which the core begins to report

PIECE = (
    *("start", "stop", "low", "high", "centre", "kind"),
    *("frames", "energy", "excess"),  # while on: its frames, and its power and SNR summed over them
    *("track", "continues", "continued"),  # the core's track; whether it has more before and after
    *("open", "rises"),  # what comes after is yet to be heard of; the whole band's level went up
)


def as_pieces(records: Records, noise_dbfs: Column | None) -> Boxes:
    """Words or plain records. For those, `noise_dbfs` gives each bin's noise, if it is known."""
    start, stop, low, high = (records[name] for name in (WORD.names or ())[:4])
    count, snr = len(records), 10 ** (records["snr_db"] / 10)
    pieces = Boxes(start=start, stop=stop, low=low, high=high, track=np.full(count, -1))
    pieces.frames, pieces.excess = stop - start, snr * (high - low) * (stop - start)
    if records.dtype == WORD:
        pieces.energy = np.maximum(10 ** (records["power_dbfs"] / 10) * pieces.frames, 1e-300)
        pieces.centre, pieces.kind = records["centre"], records["kind"]
        pieces.continues, pieces.rises = ~records["first"], records["change_db"] > 0
        pieces.continued = pieces.open = ~records["last"]
    else:
        noise = 1 if noise_dbfs is None else 10 ** (noise_dbfs[(low + high) // 2] / 10)
        pieces.energy = np.maximum(pieces.excess * noise, 1e-300)
        pieces.centre, pieces.kind = (low + high) // 2, np.full(count, Kind.SIGNAL)
        pieces.continues = pieces.continued = pieces.open = pieces.rises = np.zeros(count, bool)
    return pieces


def measured(boxes: Boxes) -> Boxes:
    boxes.width, boxes.length = boxes.high - boxes.low, boxes.stop - boxes.start
    boxes.off, boxes.sparse = boxes.length - boxes.frames, 3 * boxes.frames < boxes.length
    snr = boxes.excess / boxes.frames / boxes.width
    boxes.snr_db, boxes.power_db = 10 * np.log10([snr, boxes.energy / boxes.frames])
    boxes.strength_db = boxes.snr_db + 10 * np.log10(boxes.width)
    boxes.score = boxes.frames * boxes.width * (snr - np.log1p(snr))
    boxes.faint, boxes.brief = boxes.snr_db < FAINT_DB, boxes.length <= BRIEF
    boxes.meagre = (boxes.snr_db < 2 * FAINT_DB) & (boxes.score < 2 * SURE * boxes.frames)
    boxes.seen = boxes.kind <= Kind.WEAK  # in its bins, and not in the level
    return boxes


def summed(pieces: Boxes, labels: Column) -> Boxes:
    """One box for each label, of the pieces that have it. Labels count from 0, with none unused."""
    count = int(labels.max(initial=-1)) + 1
    kind, weak = most(labels, count, pieces.kind), pieces.kind == Kind.WEAK
    # A weak signal shows in single frames and in the running sums, and must count only once.
    energy, excess, frames = (
        np.bincount(2 * labels + weak, column, 2 * count).reshape(count, 2)
        for column in (pieces.energy, pieces.excess, pieces.frames)
    )
    best = np.arange(count), excess.argmax(axis=1)
    signals = Boxes(energy=energy[best], excess=excess[best])
    signals.kind = np.where(kind > Kind.WEAK, kind, best[1])
    signals.rises = np.bincount(labels, pieces.rises) > 0
    signals.continues = signals.continued = signals.open = np.zeros(count, bool)
    # The running sums blur the ends of a signal that single frames show well.
    clear = (best[1] == 0) & (most(labels, count, pieces.snr_db) > 2 * FAINT_DB)
    timed = ~weak | ~clear[labels] | (pieces.length > 16)
    signals.start = least(labels[timed], count, pieces.start[timed])
    signals.stop = most(labels[timed], count, pieces.stop[timed])
    signals.frames = np.minimum(frames[best], signals.stop - signals.start)
    # A piece that is far wider than the rest of its signal is a click, or holds a neighbour.
    usual = np.bincount(labels, pieces.excess * np.log(pieces.width)) / excess.sum(axis=1)
    widest = np.where(pieces.length <= START_FRAMES, 1.3, 2.5) * np.exp(usual)[labels]
    weight = pieces.excess * np.where(weak, 1, np.minimum(widest / pieces.width, 1)) ** 6
    signals.low, signals.high = occupied(labels, count, pieces.low, pieces.high, weight)
    centre = np.bincount(labels, weight * pieces.centre) / np.bincount(labels, weight)
    signals.centre = np.clip(centre, signals.low, signals.high - 1)
    return measured(signals)


def subtract(signals: Boxes, i: Column, j: Column) -> None:
    """Take the band and the power of each of `i` out of `j`, at one edge of which it lies."""
    a, b = signals[i], signals[j]
    below, share = a.low + a.high < b.low + b.high, 10 ** ((a.strength_db - b.strength_db) / 10)
    np.maximum.at(signals.low, j[below], a.high[below])
    np.minimum.at(signals.high, j[~below], np.maximum(a.low, signals.low[j] + 1)[~below])
    left = np.maximum(1 - np.bincount(j, share, len(signals)), 0.1)
    signals.energy, signals.excess = left * signals.energy, left * signals.excess
    signals.centre[j] = (signals.low + signals.high)[j] // 2
    measured(signals)
