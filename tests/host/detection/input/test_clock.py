import numpy as np
import pytest

from dyadscan.detection.input import clock
from dyadscan.recordings import Source, Stamp

RATE, BLOCK, START_NS = 1000, 100, 1_700_000_000 * 10**9


class Time:
    """Stands in for the `time` module."""

    def __init__(self):
        self.now = self.worked = 0.0

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.worked

    def time_ns(self):
        return START_NS + round(self.now * 1e9)


@pytest.fixture
def run(monkeypatch):
    """Pass a source blocks of 0.1 s, each after so many seconds of waiting and of work."""

    def play(source, waits, work=0.0):
        monkeypatch.setattr(clock, "time", time := Time())

        def blocks():
            for wait in waits:
                time.now, time.worked = time.now + wait + work, time.worked + work
                yield np.zeros(BLOCK)

        assert len(list(clock.LiveClock(source).timed(blocks()))) == len(waits)
        return source

    return play


def test_a_pipe_at_the_pace_of_its_rate_gets_the_time(run):
    source = run(Source("a", rate=RATE), [0.1, 0.12, 0.08, 0.1, 0.11, 0.09])
    assert source.utc_ns(500) == pytest.approx(START_NS + 0.5e9, abs=1e6)


@pytest.mark.parametrize(("wait", "work"), [(0, 0.001), (0, 0.1), (0.04, 0), (0.3, 0)])
def test_a_recording_that_is_piped_in_gets_none(run, wait, work):
    assert run(Source("a", rate=RATE), [wait] * 300, work).stamps == []


def test_the_sources_own_time_is_kept(run):
    own = [Stamp(0, 10**18)]
    assert run(Source("a", rate=RATE, stamps=own), [0.101] * 300).stamps == own


def test_the_time_recovers_from_lost_samples(run):
    source = run(Source("a", rate=RATE), [0.1] * 50 + [2.1] + [0.1] * 249)
    assert source.utc_ns(1000) == pytest.approx(START_NS + 1e9, abs=1e6)
    assert source.utc_ns(29_000) == pytest.approx(START_NS + 31e9, abs=1e6)
