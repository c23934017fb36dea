"""Take a source through one backend or several, and give their records and events."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple, Self

import numpy as np

from dyadscan.detection.input.clock import LiveClock
from dyadscan.detection.input.sources import Input, open_source
from dyadscan.detection.input.stretches import Stretch, file_stretches, live_stretches
from dyadscan.detection.running.ahead import ahead
from dyadscan.detection.running.backends import backend_name, open_backend, software_backend
from dyadscan.detection.running.steps import Step, StepMaker
from dyadscan.detection.settings.event_filter import EventFilter
from dyadscan.detection.settings.options import Options
from dyadscan.detection.settings.overrides import default_profile, overrides, wanted_core
from dyadscan.events import Joiner
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.radio import FLUSH_FRAMES, MOST_SIGNALS
from dyadscan.golden.records import Records, no_records
from dyadscan.golden.settings import Settings
from dyadscan.recordings import PowerFrames, Recording
from dyadscan.report import Event

_ARRIVAL_SAMPLES = 1 << 18


class Found(NamedTuple):
    """One backend's records, and the events that it has completed.

    `sent` are the records as they left the core, whereas `records` are on the source's axes.
    """

    records: Records
    events: list[Event]
    sent: Records


class Batch(NamedTuple):
    """What has become known with the frames before `stop`, numbered as in the source.

    `found` has an entry for each backend. `step` holds the frames themselves, if there are any.
    """

    stop: int
    found: Sequence[Found]
    step: Step | None = None
    warnings: Sequence[str] = ()

    @property
    def events(self) -> list[Event]:
        """Those of the first backend."""
        return self.found[0].events


class Search:
    """Opens `source` and the backend that `options` name, and refuses whatever is wrong with them.

    `beside` names software backends that get the same steps. With `raw`, a radio core sends each
    frame's records and not its tracks. Close a search, or use `with`.
    """

    def __init__(
        self, source: Input, options: Options, beside: Sequence[str] = (), *, raw: bool = False
    ) -> None:
        with ExitStack() as stack:
            self.source = open_source(source, options)
            stack.enter_context(self.source)
            self.names = [backend_name(options), *beside]
            core = wanted_core(options, self.source), default_profile(options, self.source)
            first = stack.enter_context(open_backend(self.names[0], *core, options.port))
            self.config = config = first.config
            others = [stack.enter_context(software_backend(name, config)) for name in beside]
            self.backends = [first, *others]
            self.event_filter = EventFilter(self.source, config.fft, options)
            self._options = options
            self._live = self.source.sample_count is None
            self._stretches = [] if self._live else file_stretches(self.source, config.fft)
            # Later warnings count what has been read, and so wait for the end.
            self._first_warnings = self.source.warnings + self.event_filter.warnings
            self._joiners = self._new_joiners()
            chosen = replace(overrides(options, self.source, config), raw=raw)
            self._step_maker = StepMaker(config, chosen)
            self._open = stack.pop_all()
        self.frames = 0
        """The search has come up to this frame."""
        self.complete = False
        """It has come to the source's end."""
        self._first = 0  # the source's frame at which the present stretch starts
        self._taken = [0] * len(self.backends)  # the frames that each backend took before it
        self._step: Step | None = None  # its latest
        self._searched_frames = self._crowded = 0
        self._said: set[str] = set()

    def close(self) -> None:
        self._open.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def batches(
        self, stopped: Callable[[], bool] = lambda: False, *, events: bool = True
    ) -> Generator[Batch, None, None]:
        """Search to the end, or until `stopped()`. Without `events`, records are not joined.

        Events that are open come out last, also before an error of the input or the backend.
        """
        yield self._remark(self._first_warnings)
        for first, stretch in self._each_stretch(stopped):
            self._first, self._step = first, None
            self._joiners = self._new_joiners() if events else []
            try:
                for step, records in self._searched(self._step_maker.steps(stretch), stopped):
                    yield self._batch(step, records)
            except (DyadscanError, OSError):
                last = [no_records(backend.config) for backend in self.backends]
                with suppress(DyadscanError, OSError):
                    last = self._finish()
                yield self._ending(last)
                yield self._remark(self.source.warnings)
                raise
            if self._step:
                yield self._ending(self._finish())
            if stopped() and not self._live:
                break
        self.complete = not stopped() if self._live else self.frames == self._stretches[-1].stop
        yield self._remark(self._last_doubts() + self.source.warnings)

    def _new_joiners(self) -> list[Joiner]:
        return [Joiner(backend.config, gap=self._options.gap) for backend in self.backends]

    def _each_stretch(
        self, stopped: Callable[[], bool]
    ) -> Iterator[tuple[int, Recording | PowerFrames]]:
        source, fft = self.source, self.config.fft
        if isinstance(source, PowerFrames):
            yield 0, source
        elif self._live:
            for stretch in live_stretches(source, fft, self._arrivals(source, stopped)):
                yield stretch.start // fft, stretch
        else:
            for frames in self._stretches:
                yield frames.start, Stretch(source, frames.start * fft, len(frames) * fft)

    def _arrivals(self, stream: Recording, stopped: Callable[[], bool]) -> Iterator[np.ndarray]:
        """A stream that is stopped just ends, so that all that has been read is still searched."""
        blocks = stream.blocks(_ARRIVAL_SAMPLES, frame=self.config.fft, idle=True)
        for samples in LiveClock(stream).timed(blocks) if stream.rate else blocks:
            yield samples
            if stopped():
                return

    def _searched(
        self, each: Iterable[Step], stopped: Callable[[], bool]
    ) -> Iterator[tuple[Step, list[Records]]]:
        """Each step with every backend's records. A stream that is stopped ends by itself."""

        def run(step: Step) -> tuple[Step, list[Records]]:
            return step, [step.run(backend) for backend in self.backends]

        # A stream's next step may be long in coming, and its last records must not wait for that.
        if self._live or self.names != ["model"]:
            yield from map(run, takewhile(lambda _: self._live or not stopped(), each))
            return
        # NumPy and the model work outside Python's lock, so reading, searching and joining overlap.
        with closing(ahead(each)) as steps, closing(ahead(map(run, steps), stopped)) as done:
            yield from done

    def _batch(self, step: Step, sent: list[Records]) -> Batch:
        self._step, self.frames = step, self._first + step.stop
        self._searched_frames += len(step.data if step.samples is None else step.samples)
        found = [self._found(n, step, each, last=False) for n, each in enumerate(sent)]
        return Batch(self.frames, found, step, self._doubts(step.doubts, found[0].records))

    def _finish(self) -> list[Records]:
        return [backend.finish() for backend in self.backends]

    def _ending(self, sent: list[Records]) -> Batch:
        """A stretch's last batch, with no frames, in which the open events end."""
        if not (step := self._step):
            return self._remark([])
        found = [self._found(n, step, each, last=True) for n, each in enumerate(sent)]
        # A backend counts the zeros with which it fills a last tile or empties itself.
        for n, config in enumerate(backend.config for backend in self.backends):
            self._taken[n] += step.stop + -step.stop % config.span + FLUSH_FRAMES * config.is_radio
        return Batch(self.frames, found, None, self._doubts([], found[0].records))

    def _remark(self, warnings: list[str]) -> Batch:
        nothing = (no_records(backend.config) for backend in self.backends)
        found = [Found(records, [], records) for records in nothing]
        return Batch(self.frames, found, None, self._unsaid(warnings))

    def _found(self, n: int, step: Step, sent: Records, *, last: bool) -> Found:
        """What backend `n` has sent by the end of `step`."""
        config, records = self.backends[n].config, _renumbered(sent, -self._taken[n])
        # The zeros before and after a stretch are not the source's.
        inside = records[(records["frame_stop"] > 0) & (records["frame_start"] < step.stop)]
        inside["frame_start"] = np.maximum(inside["frame_start"], 0)
        inside["frame_stop"] = np.minimum(inside["frame_stop"], step.stop)
        if config.is_radio:
            inside["power_dbfs"] += step.scale_db
            inside["noise_dbfs"] += step.scale_db
            records = inside
        events = []
        if self._joiners:
            done = step.stop if last else step.stop - step.stop % config.span
            events = self._joiners[n].push(inside, done, noise_dbfs=step.noise_dbfs)
            events += self._joiners[n].flush() if last else []
        return Found(_renumbered(records, self._first), self._chosen(events), sent)

    def _chosen(self, events: list[Event]) -> list[Event]:
        """The wanted ones of a stretch's `events`, with samples numbered as in the source."""
        if shift := self._first * self.config.fft:
            events = [
                replace(e, sample_start=e.sample_start + shift, sample_stop=e.sample_stop + shift)
                for e in events
            ]
        return self.event_filter.choose(events)

    def _doubts(self, doubts: Iterable[str], records: Records) -> list[str]:
        self._crowded += int(records["more"].sum())
        return self._unsaid([*doubts, *(self._joiners[0].warnings if self._joiners else [])])

    def _last_doubts(self) -> list[str]:
        lines, learning = [], Settings().learn_frames
        if (share := self._crowded * self.config.span / max(self.frames, 1)) > 0.1:
            most = self.config.max_signals
            advice = "; --max-signals raises that" if most < MOST_SIGNALS else ""
            lines.append(f"{min(share, 1):.0%} of the frames held more than {most} signals{advice}")
        if self._options.standalone and 0 < self._searched_frames <= learning:
            lines.append(f"the input ended within the {learning} frames that the core learns from")
        return lines

    def _unsaid(self, warnings: Iterable[str]) -> list[str]:
        new = [line for line in dict.fromkeys(warnings) if line not in self._said]
        self._said.update(new)
        return new


def _renumbered(records: Records, frames: int) -> Records:
    if frames:
        records = records.copy()
        records["frame_start"] += frames
        records["frame_stop"] += frames
    return records
