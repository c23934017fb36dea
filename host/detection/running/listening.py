"""Events from a board that listens by itself, in the same batches as a search gives."""

import time
from collections.abc import Iterable, Iterator

from dyadscan.detection.input.clock import LiveClock
from dyadscan.detection.running.search import Batch, Found
from dyadscan.detection.settings.event_filter import EventFilter
from dyadscan.events import Joiner
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.records import Records, no_records
from dyadscan.recordings import Source
from dyadscan.report import Event


def live_batches(
    polls: Iterable[tuple[Records, int]], axes: Source, config: Config, event_filter: EventFilter
) -> Iterator[Batch]:
    """Join `polls`, each records and the frames done, from a board that has only just started.

    Events that are open come out last, also before an error of the link.
    """
    clock = LiveClock(axes, start_ns=time.time_ns()) if axes.rate else None
    joiner, frames, said = Joiner(config), 0, 0

    def batch(records: Records, events: list[Event]) -> Batch:
        nonlocal said
        warnings, said = joiner.warnings[said:], len(joiner.warnings)
        return Batch(frames, [Found(records, event_filter.choose(events), records)], None, warnings)

    try:
        for records, frames in polls:
            if clock:
                clock.arrived(frames * config.fft)
            yield batch(records, joiner.push(records, frames))
    except (DyadscanError, OSError):
        yield batch(no_records(config), joiner.flush())
        raise
    yield batch(no_records(config), joiner.flush())
