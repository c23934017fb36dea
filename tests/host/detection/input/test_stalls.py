"""A source that stops sending for a while, without ending."""

import io
import warnings

import pytest

from dyadscan import DyadscanWarning, find_events
from dyadscan.detection.input import stalls
from dyadscan.detection.running.listening import live_batches
from dyadscan.detection.settings.event_filter import EventFilter
from dyadscan.detection.settings.options import Options
from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.settings import Settings
from dyadscan.recordings import Source
from dyadscan.synthetic import Scene

N = 1024


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(stalls, "STALL_SECONDS", 0.15)


class Stalling(io.RawIOBase):
    """A stream that does not block, and has nothing for five reads at each of the `frames`."""

    def __init__(self, scene, *frames):
        self._data, self.at = scene.samples.tobytes(), 0
        self._stalls = [frame * N * 8 for frame in frames for _ in range(5)]

    def read(self, size):
        if self._stalls and self.at == self._stalls[0]:
            del self._stalls[0]
            return None
        start, self.at = self.at, min(self.at + size, len(self._data), *self._stalls[:1])
        return self._data[start : self.at]


def events_and_warnings(stream, **options):
    """Each event's kind and frames, with the frames that had been read when it came."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = [
            (event.kind, event.sample_start // N, event.sample_stop // N, stream.at // (8 * N))
            for event in find_events(stream, format="cf32", **options)
        ]
    return found, [str(each.message) for each in caught]


@pytest.mark.parametrize(("profile", "spill"), [("radio", 1), ("plain", 0)])
def test_finished_bursts_come_out_once_and_the_others_stay_whole(profile, spill):
    scene = Scene(500)
    scene.tone(0, 500, 100, 25)
    scene.band(180, 190, 300, 360, 20)
    scene.band(185, 260, 600, 660, 20)
    found, said = events_and_warnings(Stalling(scene, 200), profile=profile)
    assert found[0] == ("burst", 180, 190 + spill, 200)
    assert [each[:3] for each in found[1:]] == [("burst", 185, 260 + spill), ("steady", 0, 500)]
    assert said == [
        "the input has stalled after 204,800 samples; waiting for more",
        "the input has resumed after its stall",
    ]


def test_a_signal_that_returns_after_stalls_is_neither_lost_nor_given_twice():
    scene = Scene(400)
    for start in 180, 202, 224:
        scene.band(start, start + 10, 300, 360, 20)
    found, _ = events_and_warnings(Stalling(scene, 200, 222), gap=20)
    assert [(start, stop) for _, start, stop, _ in found] == [(180, 191), (199, 213), (221, 235)]


def test_a_burst_is_saved_during_the_stall(tmp_path):
    scene = Scene(300)
    scene.band(95, 195, 300, 360, 20)  # its usual trailing samples have not all come by the stall
    stream = Stalling(scene, 200)
    with pytest.warns(DyadscanWarning, match="stall"):
        events = find_events(stream, format="cf32", save_bursts=tmp_path)
        next(events)
        assert (stream.at, len(list(tmp_path.glob("*.sigmf-meta")))) == (200 * N * 8, 1)
        assert list(events) == []
    assert len(list(tmp_path.glob("*.sigmf-meta"))) == 1


def test_a_board_that_stalls_gives_its_finished_burst_once():
    scene, config = Scene(300), Config()
    scene.band(180, 190, 300, 360, 20)
    model = Model(config, Settings.known_noise(config, 100**2))
    iq = (100 * scene.samples.view("f4")).round().astype("i2").reshape(-1, 2)

    def polls():
        yield model.process(iq[: 200 * N]), 200
        while not any(batch.stalled for batch in batches):
            yield model.process(iq[:0]), 200
        yield model.process(iq[200 * N :]), 300

    axes, batches = Source("board"), []
    for batch in live_batches(polls(), axes, config, EventFilter(axes, N, Options())):
        batches.append(batch)
    (batch,) = [batch for batch in batches if batch.events]
    assert batch.stalled and "stalled" in batch.warnings[0]
    assert [event.sample_start for event in batch.events] == [180 * N]
