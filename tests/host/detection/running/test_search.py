"""The order of a file's events, the signals that are still on, and the advice on crowding."""

import numpy as np
import pytest

from dyadscan import DyadscanWarning, find_events
from dyadscan.detection.running import ordering
from dyadscan.detection.running.search import Search
from dyadscan.detection.settings.options import Options
from dyadscan.synthetic import Scene

N = 1024


@pytest.fixture(scope="module")
def nested():
    """A long burst that ends after three short ones, which start after it."""
    scene = Scene(1500)
    scene.band(20, 1300, 200, 230, 15)
    for start in 50, 300, 600:
        scene.band(start, start + 10, 600, 660, 15)
    return scene


def test_a_files_events_come_in_order_of_their_start(nested, detect):
    starts = [20 * N, 50 * N, 300 * N, 600 * N]
    assert [row["sample_start"] for row in detect(nested).rows] == starts
    assert [event.sample_start for event in find_events(nested.samples)] == starts


def test_past_the_bound_no_event_is_lost_and_the_disorder_is_told(nested, monkeypatch):
    monkeypatch.setattr(ordering, "MAX_WAITING", 2)
    with pytest.warns(DyadscanWarning, match="out of time order"):
        assert [e.sample_start // N for e in find_events(nested.samples)] == [50, 20, 300, 600]


@pytest.mark.parametrize(("options", "expected"), [({}, [20]), ({"min_width": "50bins"}, [])])
def test_a_batch_tells_which_wanted_signals_are_still_on(nested, options, expected):
    with Search(nested.samples, Options(**options)) as search:
        ongoing = {batch.stop: batch.ongoing for batch in search.batches() if batch.step}
    assert [event.sample_start // N for event in ongoing[1024]] == expected
    assert all(event.sample_stop == 1024 * N for event in ongoing[1024])


def test_the_splatter_of_one_transmitter_is_not_called_crowding(detect):
    scene = Scene(400)
    symbols = np.array([[1.0, 0, 0, 0], [1, 1, 1, 0]])[scene.random.integers(2, size=1280)]
    scene.add(symbols.ravel().repeat(40), 100, 600, 601, 55)
    assert any("more" in row for row in detect(scene, "--frames").rows)
    assert "held more than" not in detect(scene).err


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ((), "held more than 16 signals\n"),
        (("--profile", "plain"), "held more than 4 signals; --max-signals raises that\n"),
        (("--min-snr", 40), "held more than 16 signals\n"),
        (("--frames",), "held more than 16 records\n"),
    ],
)
def test_separate_signals_that_crowd_the_core_are_told_of(detect, options, advice):
    scene = Scene(200)
    for n in range(22):
        scene.tone(40 + n, 160 - n, 40 + 44 * n, 25 + n % 4)
    assert advice in detect(scene, *options).err
