"""How the events of one real recording are judged: by its labels, or else by a decoder."""

import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import rtl_433
from event_scores import Box, N, Truth, _iou
from recording_manifest import Entry, Labels
from scipy.optimize import linear_sum_assignment

from dyadscan import DyadscanWarning, find_events
from dyadscan.report import PlacedEvent

LEAST_IOU = 0.3
"""Lower than for generated scenes, since a label drawn on a spectrogram has uncertain edges."""
LEAST_FRAMES, LEAST_BINS = 3, 8
"""No box counts as smaller than this, which is about the detector's resolution."""
WITHIN = 0.8
"""A burst lies within another if they share more than this part of its time."""
EARLY_S, OFF_HZ = 0.012, 3e3
"""How far before an event, and beside it, rtl_433 may place a message that the event holds."""

Counts = Counter[str]


def _matched(signals: Truth, events: list[Box]) -> set[int]:
    """The events that get a signal, when as many as possible are paired one to one."""
    fits = np.zeros((len(signals), len(events)), bool)
    for row, boxes in enumerate(signals):
        for column, event in enumerate(events):
            fits[row, column] = any(
                box.kind == event.kind and _iou(box, event) >= LEAST_IOU for box in boxes
            )
    pairs = zip(*linear_sum_assignment(fits, maximize=True), strict=True)
    return {column for row, column in pairs if fits[row, column]}


def _covered(start: float, stop: float, by_start: float, by_stop: float, least: float) -> float:
    """The part of an interval, taken as at least `least` long, that another covers."""
    middle, length = (start + stop) / 2, max(stop - start, least)
    shared = min(middle + length / 2, by_stop) - max(middle - length / 2, by_start)
    return max(shared, 0) / length


def _is_judged(event: Box, labels: Labels) -> bool:
    """Not if it is a spur or DC, which are real, or lies mostly where the labels say nothing."""
    if event.kind == "steady" and event.high - event.low <= LEAST_BINS:
        return False
    return all(
        _covered(event.start, event.stop, place.start, place.stop, LEAST_FRAMES)
        * _covered(event.low, event.high, place.low, place.high, LEAST_BINS)
        < 0.5
        for place in labels.unjudged
    )


def against_labels(events: list[Box], labels: Labels) -> Counts:
    matched = _matched(labels.signals, events)
    left = [event for number, event in enumerate(events) if number not in matched]
    others = sum(_is_judged(event, labels) for event in left)
    bursts = [event for event in events if event.kind == "burst"]
    quiet = [frame for stretch in labels.quiet for frame in stretch]
    return Counter(
        labelled=1,
        right=int(len(matched) == len(labels.signals) and others <= labels.allowed_others),
        signals=len(labels.signals),
        matched=len(matched),
        others=others,
        quiet=len(quiet),
        disturbed=sum(
            any(x.start < frame + 1 and frame < x.stop for x in bursts) for frame in quiet
        ),
    )


def _lies_within(burst: PlacedEvent, other: PlacedEvent) -> bool:
    if burst.power_dbfs is None or other.power_dbfs is None or other.power_dbfs <= burst.power_dbfs:
        return False
    times = burst.sample_start, burst.sample_stop, other.sample_start, other.sample_stop
    return _covered(*times, least=1) > WITHIN


def clutter(events: list[PlacedEvent]) -> Counts:
    """Bursts that are probably no transmission: within a stronger one's time, or under 0 dB.

    Splatter and the products of clipping last just as long as their cause. A real signal that
    happens to fall within a stronger one is counted too.
    """
    bursts = [event for event in events if event.kind == "burst"]
    doubtful = [x for x in bursts if x.snr_db < 0 or any(_lies_within(x, y) for y in bursts)]
    return Counter(unlabelled=1, bursts=len(bursts), clutter=len(doubtful))


def _holds(event: PlacedEvent, message: rtl_433.Message) -> bool:
    if event.time_s is None or event.duration_s is None:
        return False
    if event.freq_low_hz is None or event.freq_high_hz is None:
        return False
    in_time = event.time_s - EARLY_S <= message.time_s <= event.time_s + event.duration_s
    return in_time and event.freq_low_hz - OFF_HZ <= message.hertz <= event.freq_high_hz + OFF_HZ


def against_the_decoder(
    events: list[PlacedEvent], messages: list[rtl_433.Message], saved_bursts: Path
) -> Counts:
    different = {message.content for message in messages}
    from_bursts = {
        message.content
        for path in saved_bursts.glob("*.sigmf-meta")
        for message in rtl_433.decode(path, {})
    }
    return Counter(
        messages=len(messages),
        heard=sum(any(_holds(event, message) for event in events) for message in messages),
        different=len(different),
        again=len(different & from_bursts),
    )


def _events(path: Path, **options: object) -> list[PlacedEvent]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DyadscanWarning)
        return list(find_events(path, **options))


def judge(path: Path, entry: Entry) -> Counts:
    """Run `detect` on a recording, with only the options that open it, and count the results."""
    if entry.labels is not None:
        boxes = [
            Box(x.kind, x.sample_start / N, x.sample_stop / N, x.bin_start, x.bin_stop)
            for x in _events(path, **entry.options)
        ]
        return against_labels(boxes, entry.labels)

    messages = rtl_433.decode(path, entry.options) if rtl_433.is_installed() else []
    with tempfile.TemporaryDirectory() as folder:
        events = _events(path, **entry.options, save_bursts=folder if messages else None)
        counts = clutter(events)
        counts.update(against_the_decoder(events, messages, Path(folder)))
    return counts
