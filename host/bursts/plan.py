"""Decide which samples go into which file, so that each burst is saved once and only once."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from dyadscan.bursts.breaks import visits, widened
from dyadscan.bursts.channel import Channel
from dyadscan.recordings import Source
from dyadscan.report import Event

# In saved samples. rtl_433 skips the first 1,024 of a file, and its estimate of the noise takes a
# few times as many to settle. The tail is its shortest pause between messages, 10 ms at 250 kS/s.
_LEAD_IN, _TAIL = 4096, 2500
# The detector may miss a burst's faint ends, so each side also gets a tenth of its length.
_LEAST_MARGIN_FRAMES, _MOST_MARGIN_FRAMES = 4, 64


@dataclass(eq=False)
class Burst:
    """An event, or if `ongoing` as much as is known of one, and what has become of its samples."""

    event: Event
    ongoing: bool = False
    has_loss: bool = False
    lacks_start: bool = False


@dataclass(eq=False)
class Cut:
    """What goes into one file: `channel` over the samples `span`, taken at the centre `tuned`.

    If a signal is too long for one file, `part` counts from 1 and all but the last `continue`.
    """

    bursts: list[Burst]
    span: range
    tuned: float | None
    channel: Channel
    part: int = 1
    continues: bool = False
    missing: int = 0
    """How many samples from the start of a burst were forgotten before they could be saved."""

    @property
    def events(self) -> list[Event]:
        return [burst.event for burst in self.bursts]

    def shares_a_signal(self, other: "Cut") -> bool:
        """Whether some of a burst's band would be in both files, for the same time."""
        if self.tuned != other.tuned or not overlap(self.span, other.span):
            return False
        mine_in_theirs = any(other.channel.touches(event) for event in self.events)
        return mine_in_theirs or any(self.channel.touches(event) for event in other.events)


@dataclass
class _Taken:
    """A cut that has left the plan, when the search had come to sample `when`."""

    cut: Cut
    when: int


class Plan:
    """Gathers bursts into cuts, and holds each until no later burst can belong in it.

    With `raw`, every cut has the input's whole band.
    """

    def __init__(self, source: Source, fft: int, *, raw: bool) -> None:
        self._source, self._fft, self._raw = source, fft, raw
        self.waiting: list[Cut] = []
        self._taken: deque[_Taken] = deque()

    def cuts_for(self, burst: Burst, oldest: int) -> list[Cut]:
        """The cuts that would save what is not yet saved of `burst`, from sample `oldest` on."""
        event = burst.event
        tuned = self._source.freq_at(event.sample_start)
        earlier = [
            cut
            for cut in self._taken_since(event.sample_start - self.margins(event)[0])
            if cut.tuned == tuned and cut.channel.holds(event)
        ]
        airtime = _airtime(event)
        own = [cut for cut in earlier if overlap(cut.span, airtime)]
        burst.has_loss |= any(each.has_loss for cut in own for each in cut.bursts)
        is_begun = any(each.ongoing for cut in own for each in cut.bursts)
        kept = range(max(airtime.start, oldest), airtime.stop)
        missing = 0 if is_begun else len(airtime) - len(kept)
        if missing:
            burst.has_loss = burst.lacks_start = True

        cuts: list[Cut] = []
        channel = self._channel([event], tuned)
        for visit in visits(self._source, kept, tuned):
            span = widened(self._source, visit, *self.margins(event))
            span = range(max(span.start, oldest), span.stop)
            for rest in _without(span, (cut.span for cut in earlier)):
                if overlap(rest, visit):
                    cuts.append(Cut([burst], rest, tuned, channel, missing=0 if cuts else missing))
        return cuts

    def margins(self, event: Event) -> tuple[int, int]:
        """How many of the input's samples are saved before `event`, and how many after it."""
        tenth = (event.sample_stop - event.sample_start) // self._fft // 10
        least = min(max(tenth, _LEAST_MARGIN_FRAMES), _MOST_MARGIN_FRAMES) * self._fft
        tuned = self._source.freq_at(event.sample_start)
        step = Channel.around([event], self._fft, self._source.rate, tuned).decimation
        return max(_LEAD_IN * step, least), max(_TAIL * step, least)

    def add(self, cut: Cut) -> None:
        """Put `cut` among the waiting ones, joined with all that share a signal with it."""
        while other := next(filter(cut.shares_a_signal, self.waiting), None):
            self.waiting.remove(other)
            cut = self._joined(other, cut)
        self.waiting.append(cut)

    def stop_at_breaks(self, start: int) -> None:
        """Shorten the tails that reach past a break which a stream has told of since `start`."""
        for cut in self.waiting:
            if cut.span.stop > start:
                busy = range(cut.span.start, max(start, cut.span.start + 1))
                cut.span = widened(self._source, busy, 0, cut.span.stop - busy.stop)

    def take(self, cut: Cut, now: int) -> Cut:
        """Take `cut` out of the plan to be saved, without any samples from `now` on."""
        self.waiting.remove(cut)
        cut.span = range(cut.span.start, min(cut.span.stop, now))
        self._taken.append(_Taken(cut, now))
        return cut

    def split(self, cut: Cut, length: int) -> Cut:
        """Make a part of the first `length` samples of `cut`, if a burst goes on after them."""
        # A part holds whole output samples, so that the parts can be laid end to end.
        step = cut.channel.decimation
        at = cut.span.start + max(length // step, 1) * step
        if at >= cut.span.stop or all(event.sample_stop <= at for event in cut.events):
            return cut
        part = replace(_within(cut, range(cut.span.start, at)), continues=True)
        rest = replace(_within(cut, range(at, cut.span.stop)), part=cut.part + 1, missing=0)
        self.waiting.remove(cut)
        self.waiting += [part, rest]
        return part

    def forget(self, sample: int) -> None:
        """Stop remembering the cuts that were taken before the search came to `sample`."""
        while self._taken and self._taken[0].when < sample:
            self._taken.popleft()

    def _taken_since(self, sample: int) -> Iterator[Cut]:
        for taken in reversed(self._taken):
            if taken.when < sample:
                return
            yield taken.cut

    def _channel(self, events: list[Event], tuned: float | None) -> Channel:
        if self._raw:
            return Channel(self._fft)
        return Channel.around(events, self._fft, self._source.rate, tuned)

    def _joined(self, old: Cut, new: Cut) -> Cut:
        bursts = [burst for burst in old.bursts if not _is_outdated(burst, new.bursts)]
        bursts += [burst for burst in new.bursts if not _is_outdated(burst, bursts)]
        events = [burst.event for burst in bursts]
        first = min(old, new, key=lambda cut: (cut.span.start, -cut.part))
        # The parts of a long signal keep one centre and one rate for as long as it fits them.
        if first.part > 1 and all(first.channel.holds(event) for event in events):
            channel = first.channel
        else:
            channel = self._channel(events, old.tuned)
        span = range(first.span.start, max(old.span.stop, new.span.stop))
        missing = max(old.missing, new.missing)
        return Cut(bursts, span, old.tuned, channel, first.part, missing=missing)


def overlap(a: range, b: range) -> range:
    """The values that are in both."""
    return range(max(a.start, b.start), min(a.stop, b.stop))


def _without(samples: range, holes: Iterable[range]) -> list[range]:
    """The runs of `samples` that lie in none of the `holes`."""
    runs, start = [], samples.start
    for hole in sorted(holes, key=lambda hole: hole.start):
        runs.append(range(start, min(hole.start, samples.stop)))
        start = max(start, hole.stop)
    return [run for run in [*runs, range(start, samples.stop)] if run]


def _within(cut: Cut, span: range) -> Cut:
    """`cut` for only `span`, with the bursts of that time. A mere margin keeps them all."""
    bursts = [burst for burst in cut.bursts if overlap(_airtime(burst.event), span)]
    return replace(cut, span=span, bursts=bursts or cut.bursts)


def _airtime(event: Event) -> range:
    return range(event.sample_start, event.sample_stop)


def _is_outdated(burst: Burst, others: list[Burst]) -> bool:
    """Whether one of `others` is `burst` itself, or a later report of the same signal."""
    if burst in others:
        return True
    event = burst.event
    return burst.ongoing and any(
        overlap(_airtime(event), _airtime(other.event))
        and overlap(_band(event), _band(other.event))
        and (not other.ongoing or other.event.sample_stop >= event.sample_stop)
        for other in others
    )


def _band(event: Event) -> range:
    return range(event.bin_start, event.bin_stop)
