"""Decide whether to tell the user that the band holds more signals than the core can report."""

import numpy as np

from dyadscan.golden.config import Config
from dyadscan.golden.radio import MOST_SIGNALS
from dyadscan.golden.records import Records
from dyadscan.report import Event

_MOST_PROBES = 4096
_LEAST_SHARE = 0.1  # of the frames, for crowding to be worth a warning


class Crowding:
    """The core flags a frame in which it ran out of places for records. That alone means little,
    since the splatter of one strong transmitter can take them all. So a frame counts as crowded
    only if separate events, in which by-products are already merged, fill over half of the places.

    To bound memory, only evenly spaced frames are looked at, the *probes*.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._spacing = 1  # frames from one probe to the next
        self._is_full = np.zeros(_MOST_PROBES, bool)
        self._events_on = np.zeros(_MOST_PROBES, np.int64)

    def add(self, stop: int, records: Records, events: list[Event]) -> None:
        """Take records, and events before any filter, that lie before frame `stop`."""
        while stop > self._spacing * _MOST_PROBES:
            self._spacing *= 2
            self._is_full = np.pad(self._is_full[::2], (0, _MOST_PROBES // 2))
            self._events_on = np.pad(self._events_on[::2], (0, _MOST_PROBES // 2))
        fft, span = self._config.fft, self._config.span
        for start, end in records[records["more"]][["frame_start", "frame_stop"]].tolist():
            # The flag is on one record, but is about that record's whole tile.
            self._is_full[self._probes(start - start % span, end + -end % span)] = True
        for event in events:
            self._events_on[self._probes(event.sample_start // fft, event.sample_stop // fft)] += 1

    def warnings(self, frames: int, *, joined: bool) -> list[str]:
        """For a search of `frames`. If records were not `joined`, they are what the user counts."""
        most = self._config.max_signals
        crowded = self._is_full & (self._events_on > most / 2) if joined else self._is_full
        share = float(crowded[self._probes(0, max(frames, 1))].mean())
        if share <= _LEAST_SHARE:
            return []
        what = "signals" if joined else "records"
        advice = "; --max-signals raises that" if most < MOST_SIGNALS else ""
        # A track is flagged as a whole if one of its frames was full, so the share may be high.
        return [f"up to {share:.0%} of the frames held more than {most} {what}{advice}"]

    def _probes(self, start: int, stop: int) -> slice:
        return slice(-(-start // self._spacing), -(-stop // self._spacing))
