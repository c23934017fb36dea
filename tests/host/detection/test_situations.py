"""Each situation from real radio gives its right answer, and the right warnings."""

import warnings

import numpy as np
import pytest

from dyadscan import find_events
from dyadscan.report import Event
from dyadscan.studies.situations import SITUATIONS, make
from dyadscan.synthetic import Scene

GAIN = {"gain_follows_bursts", "gain_hunts", "gain_steps", "gain_steps_with_an_offset"}
LOSSES = {"zeros_for_lost_samples", "a_long_loss", "losses_that_cut_an_offset"}
LOSSES |= {"packets_with_only_zeros_between"}
# Overload and a station in the centre move the level too, so either answer is right for them.
EITHER = {"clipping", "clipping_that_lowers_the_noise", "station_in_the_centre"}
CLIPPED = {"pulses_with_a_far_harmonic", "clipped_repeats_that_drift"}
DOUBTED = {"tuned_to_a_station"}
LIMITS = {
    "weak_in_step_with_strong": "a signal that keeps a far stronger one's time is its by-product",
    "a_pulsing_spur": "the running sums add its pulses up to a faint burst",
}
STANDALONE = ["fourteen_channels", "fm_broadcast", "gain_hunts", "lora_slow", "weak_bursts"]


def run(samples, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        events = list(find_events(samples, **options))
    lines = [e for e in events if e.kind == "steady" and e.bin_stop - e.bin_start <= 8]
    return events, lines, " ".join(str(each.message) for each in caught)


def spans(event):
    """Its frames and its bins, as the benchmark counts them: at least 3 and 8."""
    edges = np.array([[event.sample_start, event.sample_stop], [event.bin_start, event.bin_stop]])
    sizes = np.maximum(edges[:, 1] - edges[:, 0], [3 * 1024, 8])
    return edges.mean(axis=1) - sizes / 2, edges.mean(axis=1) + sizes / 2


def iou(a, b):
    (a_from, a_to), (b_from, b_to) = spans(a), spans(b)
    shared = (np.minimum(a_to, b_to) - np.maximum(a_from, b_from)).clip(0).prod()
    return shared / ((a_to - a_from).prod() + (b_to - b_from).prod() - shared)


def assert_right(scene, events, lines):
    left = list(events)
    for place, true in enumerate(scene.truth):
        of_its_kind = [event for event in left if event.kind == true.kind]
        fits = [e for e in of_its_kind if max(iou(e, box) for box in scene.boxes(place)) >= 0.5]
        assert fits, (true, events)
        left.remove(fits[0])
    assert [event for event in left if event not in lines] == []


def with_limits(names):
    """A situation that the manual lists as a limit must stay one, or the manual is wrong."""
    return [
        pytest.param(name, marks=[pytest.mark.xfail(reason=LIMITS[name])] if name in LIMITS else [])
        for name in names
    ]


@pytest.mark.parametrize("name", with_limits(SITUATIONS))
def test_detect(name):
    scene = make(name)
    events, lines, said = run(scene.samples)
    assert_right(scene, events, lines)
    assert ("constant" in said) == (name in LOSSES)
    assert name in EITHER or bool(said) == (name in GAIN | LOSSES | CLIPPED | DOUBTED), said
    assert name not in CLIPPED or "clipped" in said
    assert name not in GAIN or "receiver's gain" in said


def test_pulses_right_after_a_loss_are_no_clicks():
    scene = Scene(300)
    for start in 158.1, 161.1:
        scene.band(start, start + 0.3, 300, 330, 30)
    scene.samples[150 * 1024 : 158 * 1024] = 0
    (event,), _, _ = run(scene.samples)
    assert event.bin_start < 315 < event.bin_stop


@pytest.mark.parametrize("name", STANDALONE)
def test_the_core_on_its_own_once_it_has_learned(name):
    scene = make(name)
    count = len(scene.samples)
    events, lines, _ = run(scene.samples[None].repeat(2, axis=0).ravel(), standalone=True)
    second = [e for e in events if e.sample_stop > count + 2048]
    shifted = [
        Event(
            e.kind,
            max(e.sample_start - count, 0),
            e.sample_stop - count,
            e.bin_start,
            e.bin_stop,
            0,
        )
        for e in second
        if e not in lines
    ]
    assert_right(scene, shifted, [])
