"""Turn what one backend sends into records and events that are numbered as in the source.

The backend counts all the frames that it takes. Each series has a joiner of its own, which sees the
frames of that series alone, laid end to end. So to a joiner, gaps and retunes do not exist.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dyadscan.detection.input.stretches import MAX_CENTRES, Series
from dyadscan.detection.running.live_joiner import LiveJoiner
from dyadscan.detection.running.steps import Step
from dyadscan.detection.running.timeline import Timeline
from dyadscan.golden.config import Config
from dyadscan.golden.radio import FLUSH_FRAMES
from dyadscan.golden.records import Records
from dyadscan.report import Event

_TELLING_FRAMES = 32  # a shorter series may miss a station, so it does not show that none is there


class Found(NamedTuple):
    """One backend's records, and the events that it has completed.

    `sent` are the records as they left the core, whereas `records` are on the source's axes.
    """

    records: Records
    events: list[Event]
    sent: Records


class _OpenSeries:
    """A series' joiner, with its events numbered as in the source."""

    def __init__(self, config: Config, gap: int | None) -> None:
        self._joiner, self._fft = LiveJoiner(config, gap), config.fft
        self.timeline = Timeline()
        # A scanner has many series, and these change only for the one that it is visiting.
        self._horizon: int | None = None
        self._ongoing: list[Event] | None = None

    @property
    def warnings(self) -> list[str]:
        return self._joiner.warnings

    def push(self, records: Records, done: int, noise_dbfs: np.ndarray | None) -> list[Event]:
        self._horizon = self._ongoing = None
        return self._placed(self._joiner.push(records, done, noise_dbfs))

    def stall(self) -> list[Event]:
        self._ongoing = None
        return self._placed(self._joiner.stall())

    def flush(self) -> list[Event]:
        return self._placed(self._joiner.flush())

    def horizon(self) -> int:
        if self._horizon is None:
            self._horizon = int(self.timeline.start(self._joiner.horizon))
        return self._horizon

    def ongoing(self) -> list[Event]:
        if self._ongoing is None:
            self._ongoing = self._placed(self._joiner.ongoing())
        return self._ongoing

    def bound_timeline(self) -> None:
        if self.timeline.is_full:
            ends = ((event.sample_start, event.sample_stop) for event in self._joiner.ongoing())
            self.timeline.forget(sample // self._fft for pair in ends for sample in pair)

    def _placed(self, events: list[Event]) -> list[Event]:
        if not events:
            return []
        fft = self._fft
        starts = self.timeline.start([event.sample_start // fft for event in events]) * fft
        stops = self.timeline.stop([-(-event.sample_stop // fft) for event in events]) * fft
        return [
            replace(event, sample_start=start, sample_stop=stop)
            for event, start, stop in zip(events, starts.tolist(), stops.tolist(), strict=True)
        ]


class Joining:
    """Serves one backend, whose core is `config`. Without `events`, records are not joined."""

    def __init__(self, config: Config, gap: int | None, *, events: bool) -> None:
        self._config, self._gap, self._makes_events = config, gap, events
        self._open: dict[Series, _OpenSeries] = {}
        self._step: Step | None = None  # the latest of the present visit that had frames
        self._taken = 0  # the frames that the backend has counted
        self._visit_start = 0  # in the joiner's frames
        self._stations: dict[float | None, NDArray[np.bool_]] = {}  # steady bins, by centre
        self.warnings: set[str] = set()

    def add(self, step: Step, sent: Records) -> Found:
        """Take what the backend has sent for `step`."""
        events = [event for series in step.ended for event in self._end(series)]
        if not len(step.places):
            return Found(sent, events, sent)
        if step.series not in self._open:
            self._open[step.series] = _OpenSeries(self._config, self._gap)
        timeline = self._open[step.series].timeline
        if self._step is None:
            self._visit_start = timeline.frames
        self._step = step
        self._taken += len(step.places) + (step.lead_in is not None)
        timeline.extend(step.places)
        found = self._join(step, sent, timeline.frames - self._unfinished_tile(timeline))
        return found._replace(events=events + found.events)

    def end_visit(self, sent: Records) -> Found:
        """Take what the backend has sent on being emptied."""
        if not (step := self._step):
            return Found(sent[:0], [], sent)
        timeline = self._open[step.series].timeline
        found = self._join(step, sent, timeline.frames)
        # A backend counts the zeros with which it fills a last tile or empties itself.
        self._taken += -self._unfinished_tile(timeline) % self._config.span
        self._taken += FLUSH_FRAMES if self._config.is_radio else 0
        self._step = None
        return found

    def stall(self) -> list[Event]:
        """The bursts that have finished, though the frames that would settle that have not come."""
        return [event for each in self._open.values() for event in each.stall()]

    def flush(self) -> list[Event]:
        """End every series, and return the last events."""
        return [event for series in list(self._open) for event in self._end(series)]

    def ongoing(self) -> list[Event]:
        """The signals that have not been given out yet, as they are known so far."""
        each_series = self._open.items()
        return [self._judged(e, series) for series, each in each_series for e in each.ongoing()]

    def horizon(self) -> int:
        """No event that is yet to come starts before this frame of the source."""
        return min((each.horizon() for each in self._open.values()), default=0)

    def _unfinished_tile(self, timeline: Timeline) -> int:
        """How many frames of the visit the backend holds until their tile is whole."""
        return (timeline.frames - self._visit_start) % self._config.span

    def _join(self, step: Step, sent: Records, done: int) -> Found:
        series = self._open[step.series]
        timeline, first = series.timeline, self._visit_start
        records = sent.copy()
        records["frame_start"] += timeline.frames - self._taken
        records["frame_stop"] += timeline.frames - self._taken
        # The lead-in before a visit, and the zeros after it, are not the source's.
        is_inside = (records["frame_stop"] > first) & (records["frame_start"] < timeline.frames)
        records = records[is_inside]
        records["frame_start"] = np.maximum(records["frame_start"], first)
        records["frame_stop"] = np.minimum(records["frame_stop"], timeline.frames)
        if self._config.is_radio:
            records["power_dbfs"] += step.scale_db
            records["noise_dbfs"] += step.scale_db

        events = series.push(records, done, step.noise_dbfs) if self._makes_events else []
        self.warnings.update(series.warnings)
        placed = records.copy()
        placed["frame_start"] = timeline.start(records["frame_start"])
        placed["frame_stop"] = timeline.stop(records["frame_stop"])
        series.bound_timeline()
        return Found(placed, events, sent)

    def _end(self, series: Series) -> list[Event]:
        """End `series`, and return its last events."""
        if not (ending := self._open.pop(series, None)):
            return []
        events = [self._judged(event, series) for event in ending.flush()]
        self.warnings.update(ending.warnings)
        if series.centre not in self._stations and ending.timeline.frames >= _TELLING_FRAMES:
            stations = self._stations[series.centre] = np.zeros(self._config.fft, bool)
            for event in events:
                stations[event.bin_start : event.bin_stop] |= event.kind == "steady"
            if len(self._stations) > MAX_CENTRES:
                del self._stations[next(iter(self._stations))]
        return events

    def _judged(self, event: Event, series: Series) -> Event:
        """The joiner calls a signal steady if it fills its series. But one that was not there in
        the first series at that centre has started since, and so is a burst."""
        stations = self._stations.get(series.centre)
        if stations is None or stations[event.bin_start : event.bin_stop].any():
            return event
        return replace(event, kind="burst")
