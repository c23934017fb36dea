"""Join what the core sends into events, as it comes and in bounded memory."""

from collections import defaultdict
from copy import copy
from dataclasses import replace

import numpy as np

from dyadscan.events import rules
from dyadscan.events.boxes import Boxes, Column, least
from dyadscan.events.grouping import Grouping
from dyadscan.events.pieces import PIECE, as_pieces, measured, summed
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.radio import FLUSH_FRAMES, PERIOD_FRAMES, Kind
from dyadscan.golden.records import Records, no_records
from dyadscan.report import Event

MAX_GAP = 4096
# Pieces are judged at frames that depend on them alone, and not on the blocks in which they come.
_HOLD = 40  # frames after which whatever follows a signal at once has made itself known
_TICK, _COST, _CREDIT = 16, (448, 1408), 4096  # in frames; a busy band is judged less often
_OLD, _CROWD = 128, 256  # frames after which pieces are summed up; pieces that cost the more
_NOTICES = {
    Kind.GAIN: "the level of the whole band changes, which was taken for the receiver's gain",
    Kind.SILENCE: "some samples are constant, as when a receiver fills a loss with zeros",
}


class Joiner:
    """Takes records or words in the core's order, and returns each event soon after it ends.

    With `gap`, a signal may pause for that many frames and no more. Without it, the pause depends
    on the signal's strength and width, and keyed trains are joined. `warnings` grows as it goes.
    """

    def __init__(self, config: Config, *, gap: int | None = None) -> None:
        if gap is not None and not 0 <= gap <= MAX_GAP:
            raise DyadscanError(f"the gap must be from 0 to {MAX_GAP} frames, not {gap}")
        self._config, self._gap, self._powers_known = config, gap, config.is_radio
        self._done = self._tracks = 0
        self.warnings: list[str] = []
        self._restart()

    def _restart(self) -> None:
        self._begin = self._now = self._paid = self._done
        self._due = self._done + PERIOD_FRAMES
        self._pieces = self._waiting = as_pieces(no_records(self._config), None)

    def push(
        self, records: Records, frames_done: int, *, noise_dbfs: Column | None = None
    ) -> list[Event]:
        """Add `records`, which are all that the core has sent for the frames before `frames_done`.

        Plain records give events a power only with `noise_dbfs`, the noise in each bin.
        """
        self._powers_known |= noise_dbfs is not None
        if len(records):
            self._waiting = Boxes.stacked(PIECE, self._waiting, as_pieces(records, noise_dbfs))
        self._done, events = frames_done, list[Event]()
        while True:
            due = int(min(self._due, self._waiting.stop.min(initial=self._due) + _HOLD + 3))
            now = -(-max(due, self._now + 1, self._paid - _CREDIT) // _TICK) * _TICK
            if now > frames_done:
                return events
            self._now, self._paid = now, max(self._paid, now) + _COST[len(self._pieces) > _CROWD]
            late = np.where(self._waiting.kind == Kind.WEAK, FLUSH_FRAMES, 2)
            self._admit(self._waiting.stop + late < now)
            events += self._judge(final=False)

    def flush(self) -> list[Event]:
        """End all events, as at a retune. Those on ever since the last flush are `steady`."""
        self._now = self._done
        self._admit(np.ones(len(self._waiting), bool))
        events = self._judge(final=True)
        self._restart()
        return events

    def ongoing(self) -> list[Event]:
        """The signals that have not been given out yet, as bursts, and as they are known so far."""
        trial = copy(self)
        trial.warnings = []
        return [replace(event, kind="burst") for event in trial.flush()]

    @property
    def horizon(self) -> int:
        """No event that is yet to come starts before this frame."""
        starts = np.concatenate([self._pieces.start, self._waiting.start])
        return max(int(starts.min(initial=self._done - PERIOD_FRAMES)) - _HOLD, 0)

    def _admit(self, due: Column) -> None:
        new, self._waiting = self._waiting[due], Boxes.stacked(PIECE, self._waiting[~due])
        continuing = len(self._pieces) + np.flatnonzero(new.continues)
        new.track, self._tracks = self._tracks + np.arange(len(new)), self._tracks + len(new)
        pieces, ends = Boxes.stacked(PIECE, self._pieces, new), defaultdict(list)
        for n in np.flatnonzero(pieces.open).tolist():
            ends[pieces.kind[n], pieces.stop[n]].append(n)
        # A word that continues a track starts where the last one stopped.
        for n in continuing.tolist():
            if there := ends[pieces.kind[n], pieces.start[n]]:
                before = there.pop(np.abs(pieces.centre[there] - pieces.centre[n]).argmin())
                pieces.track[n], pieces.open[before] = pieces.track[before], False
                # It has the band of its last frames, and a drifting signal came from elsewhere.
                half, source = (pieces.high[n] - pieces.low[n]) // 2, pieces.centre[before]
                if abs(pieces.centre[n] - source) > half and pieces.kind[n] == Kind.SIGNAL:
                    pieces.low[n] = max(min(pieces.low[n], source - half), 0)
                    pieces.high[n] = min(max(pieces.high[n], source + half), self._config.fft)
        self._begin = int(pieces.stop[pieces.kind == Kind.LEARNING].max(initial=self._begin))
        self._pieces = Boxes.stacked(PIECE, pieces[pieces.kind != Kind.LEARNING])

    def _judge(self, *, final: bool) -> list[Event]:
        """Group the pieces, and give up those of the signals that are over."""
        pieces, now, self._due = self._pieces, self._now, self._now + PERIOD_FRAMES
        if not len(pieces):
            self._due = 1 << 62  # nothing is held, so sleep until a piece is due
            return []
        # An open track is still on, unless the link has lost the word that ended it.
        pieces.open &= now - pieces.stop < PERIOD_FRAMES + 2 * _HOLD
        present = Boxes.stacked(PIECE, pieces)
        present.stop = np.where(pieces.open, np.maximum(now, pieces.stop), pieces.stop)
        present.known = np.where(pieces.open, pieces.stop, now)
        growth = (present.stop - pieces.start) / (pieces.stop - pieces.start)
        for name in "frames", "energy", "excess":
            setattr(present, name, getattr(pieces, name) * growth)

        found = Grouping(present, self._config.fft, self._gap, self._begin)
        signals = found.signals
        # The core tells of lost samples only when they end, and a station should outlast them.
        ends = found.last + _HOLD + PERIOD_FRAMES * signals.always
        over = final | (ends <= now)
        self._due = int(ends[~over & (found.last < now - _TICK)].min(initial=self._due))
        self._pieces = self._remaining(found.labels, over)
        for kind, line in _NOTICES.items():
            told = over & found.own & (signals.kind == kind) & (signals.stop > self._begin)
            self.warnings += [line] if told.any() and line not in self.warnings else []
        return self._events(signals[over & found.own & (signals.kind <= Kind.FULL_BAND)], final)

    def _remaining(self, labels: Column, over: Column) -> Boxes:
        pieces, stays = self._pieces, ~over[labels]
        old = stays & ~pieces.open & (pieces.stop < self._now - _OLD)
        signals, old_labels = np.unique(labels[old], return_inverse=True)
        tracks = least(labels, len(over), pieces.track)
        # A join is settled once all words of its time are in, and before the reason for it leaves.
        settled = np.isin(pieces.track, pieces.track[pieces.stop + FLUSH_FRAMES <= self._now])
        pieces.track = np.where(settled, tracks[labels], pieces.track)
        sums = summed(measured(pieces[old]), old_labels)
        sums.track = tracks[signals]
        return Boxes.stacked(PIECE, sums, pieces[stays & ~old])

    def _events(self, signals: Boxes, final: bool) -> list[Event]:
        fft, begin, done = self._config.fft, self._begin, self._done
        most_slack = (done - begin) // np.where(signals.faint, 4, 8)
        slack = np.clip(signals.pause, 3 + 16 * signals.faint, most_slack)
        onset = np.where(signals.snr_db < 10, slack, np.minimum(slack, 3))
        steady = final & (signals.since <= begin + onset) & (signals.until >= done - slack)
        ends = rules.sunken_ends(signals)
        edges = rules.sunken_edges(signals) * ~steady * self._config.is_radio
        columns = (
            np.where(steady, "steady", "burst"),
            np.where(steady, begin, np.maximum(signals.start - ends, begin)) * fft,
            np.where(steady, done, np.minimum(signals.stop + ends, done)) * fft,
            np.maximum(signals.low - edges, 0),
            np.minimum(signals.high + edges, fft),
            signals.snr_db,
            signals.centre,
            signals.power_db if self._powers_known else np.full(len(signals), None),
        )
        order = np.lexsort((signals.low, signals.start, steady))
        # Whoever has asked for more false alarms gets all that the core finds.
        if self._config.is_radio and self._config.pfa <= Config.pfa:
            noise = rules.lump(signals) | rules.roll_off(signals) | rules.glimmer(signals) & ~steady
            order = order[~noise[order]]
        return list(map(Event, *(column[order].tolist() for column in columns)))
