import tracemalloc

import numpy as np
import pytest

from dyadscan.events import Joiner
from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.records import RECORD
from dyadscan.golden.settings import Settings
from dyadscan.studies import situations
from dyadscan.synthetic import Scene


def records(*signals):
    """One record a frame for each (start, stop, low, high, SNR in dB)."""
    rows = [(f, f + 1, *rest) for start, stop, *rest in signals for f in range(start, stop)]
    made = np.zeros(len(rows), RECORD)
    made[["frame_start", "frame_stop", "bin_start", "bin_stop", "snr_db"]] = sorted(rows)
    return made


def boxes(events):
    return sorted(
        (e.sample_start // 1024, e.sample_stop // 1024, e.bin_start, e.bin_stop) for e in events
    )


def join(*signals, gap=None):
    joiner = Joiner(Config(), gap=gap)
    return boxes(joiner.push(records(*signals), 1000) + joiner.flush())


def test_splatter_neither_widens_a_box_nor_links_two_signals():
    signals = (10, 11, 100, 700, 10), (11, 30, 300, 320, 30), (11, 40, 500, 520, 29)
    assert join(*signals, (30, 31, 200, 420, 8)) == [(11, 30, 300, 320), (11, 40, 500, 520)]


def test_a_pulse_does_not_cut_a_narrow_signal():
    signals = (10, 20, 300, 320, 20), (20, 25, 0, 1024, 20), (25, 40, 300, 320, 20)
    assert join(*signals) == [(10, 40, 300, 320), (20, 25, 0, 1024)]


def test_a_burst_that_is_found_in_one_band_with_a_station_is_what_lies_beyond_it():
    station = [(start, stop, 300, 340, 20) for start, stop in ((0, 100), (130, 1000))]
    joiner = Joiner(Config())
    burst, steady = joiner.push(records(*station, (100, 130, 300, 400, 20)), 1000) + joiner.flush()
    assert boxes([burst, steady]) == [(0, 1000, 300, 340), (100, 130, 340, 400)]
    assert burst.snr_db == pytest.approx(20, abs=0.5)


def test_a_skirt_is_dropped_and_a_weak_neighbour_is_not():
    signals = (10, 20, 280, 320, 35), (12, 18, 340, 400, 1), (15, 30, 600, 640, 14)
    assert join(*signals) == [(10, 20, 280, 320), (15, 30, 600, 640)]


@pytest.mark.parametrize("low", [40, 330, 704, 980])
def test_what_keeps_a_far_stronger_signals_time_is_its_by_product_anywhere(low):
    assert join((50, 90, 300, 320, 35), (50, 90, low, low + 20, 22)) == [(50, 90, 300, 320)]


def test_signals_that_one_clock_starts_do_not_explain_each_other():
    signals = [(50, 190, 100 + 90 * n, 110 + 90 * n, 40 - 4 * n) for n in range(7)]
    assert join(*signals) == [signal[:4] for signal in signals]


def test_a_track_that_slid_onto_a_side_lobe_and_that_of_the_carrier_are_one():
    signals = (10, 14, 557, 584, 32), (11, 17, 503, 561, 28)
    assert join(*signals) == [(10, 17, 503, 584)]


def test_a_spur_that_a_burst_drowns_is_steady():
    spur = [(start, stop, 700, 704, 10) for start, stop in ((0, 300), (500, 1000))]
    assert join(*spur, (300, 500, 200, 240, 40)) == [(0, 1000, 700, 704), (300, 500, 200, 240)]


@pytest.mark.parametrize(
    "signals",
    [
        [(50, 200, 200, 300, 30), (70, 120, 312, 322, 20)],
        [(50, 200, 200, 600, 45), (70, 180, 780, 800, 20)],
        [(50, 200, 300, 320, 40), (90, 199, 704, 724, 20)],
        [(50, 200, 611, 615, 50), (70, 180, 208, 212, 30), (90, 170, 850, 854, 30)],
        [(50, 200, 200, 230, 45), (100, 102, 600, 630, 20)],
        [(0, 1000, 600, 700, 30), (70, 80, 760, 776, 20)],
        [(0, 1000, 600, 700, 30), (70, 120, 790, 806, 3)],
    ],
    ids=["beside", "far", "mirror", "harmonic", "brief", "short by a station", "faint by one"],
)
def test_a_signal_that_keeps_its_own_time_is_no_by_product(signals):
    assert join(*signals) == [signal[:4] for signal in signals]


@pytest.mark.parametrize(
    ("start", "stop", "width", "count"),
    [(10, 60, 10, 1), (0, 1000, 10, 2), (10, 60, 24, 2), (0, 1000, 24, 2), (0, 1000, 3, 2)],
)
def test_two_tones_are_one_signal_and_two_channels_are_two(start, stop, width, count):
    assert len(join(*((start, stop, low, low + width, 25) for low in (600, 660)))) == count


@pytest.mark.parametrize(
    ("width", "snr_db", "longest"), [(16, 4, 8), (16, 20, 3), (400, 20, 0)], ids=str
)
def test_the_pause_that_is_bridged_depends_on_the_signal(width, snr_db, longest):
    def count(pause, **options):
        band = 100, 100 + width, snr_db
        return len(join((10, 20, *band), (20 + pause, 40, *band), **options))

    assert [count(longest), count(longest + 1)] == [1, 2]
    assert [count(5, gap=5), count(6, gap=5), count(1, gap=0)] == [1, 2, 2]


def test_an_event_comes_out_soon_after_it_ends():
    joiner = Joiner(Config())
    assert joiner.push(records((10, 20, 300, 320, 20)), 22) == []
    (event,) = joiner.push(records(), 70)
    assert event.kind == "burst" and event.snr_db == pytest.approx(20)


def test_events_come_as_soon_after_many_bursts_as_after_the_first():
    joiner = Joiner(Config())
    for start in range(100, 60_000, 3000):
        assert joiner.push(records((start, start + 20, 300, 320, 20)), start + 22) == []
        assert len(joiner.push(records(), start + 90)) == 1


def test_lone_bursts_of_words_come_out_within_100_frames():
    config, scene = Config.radio(), Scene(2400, seed=3)
    scene.tone(0, 2400, 150.3, 25)
    for start in range(100, 2200, 300):
        scene.tone(start + 0.4, start + scene.random.uniform(5, 150), 300.3 + start // 4, 45)
    iq = np.rint(scene.samples.view(np.float32) * 100).astype(np.int16).reshape(-1, 8192, 2)
    model, joiner = Model(config, Settings.known_noise(config, 100**2)), Joiner(config)
    delays = [
        8 * n - event.sample_stop // 1024
        for n, block in enumerate(iq, 1)
        for event in joiner.push(model.process(block), 8 * n)
    ]
    assert len(delays) == 7 and max(delays) <= 100


def test_no_event_starts_before_the_horizon():
    joiner, bounds = Joiner(Config()), []
    for at in range(0, 3000, 100):
        horizon = joiner.horizon
        events = joiner.push(random_records(at, at, 100), at + 100)
        assert all(event.sample_start >= 1024 * horizon for event in events)
        bounds.append(horizon)
    assert bounds[-1] > 500


def test_what_is_on_from_one_flush_to_the_next_is_steady():
    joiner = Joiner(Config())
    for first in 0, 100:
        signals = (first, first + 100, 300, 320, 20), (first + 30, first + 100, 600, 620, 20)
        assert joiner.push(records(*signals), first + 100) == []
        assert [event.kind for event in joiner.flush()] == ["burst", "steady"]


def random_records(seed, first, frames):
    random = np.random.default_rng(seed)
    signals = []
    for lane in range(0, 1024, 256):
        start = first
        while (start := start + random.integers(0, 14)) < first + frames:
            stop, low = (
                min(start + random.integers(1, 9), first + frames),
                lane + random.integers(60),
            )
            signals.append((start, stop, low, low + random.integers(1, 150), random.uniform(0, 40)))
            start = stop
    return records(*signals)


@pytest.mark.parametrize("size", [1, 7, 256])
def test_events_do_not_depend_on_the_blocks(size):
    every = random_records(0, 0, 600)
    whole, parts = Joiner(Config()), Joiner(Config())
    events = []
    for at in range(0, 600, size):
        block = every[(every["frame_start"] >= at) & (every["frame_start"] < at + size)]
        events += parts.push(block, min(at + size, 600))
    assert boxes(events + parts.flush()) == boxes(whole.push(every, 600) + whole.flush())


def test_memory_is_bounded():
    joiner, sizes = Joiner(Config()), []
    tracemalloc.start()
    for n in range(12):
        joiner.push(random_records(n, 400 * n, 400), 400 * (n + 1))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] < max(sizes[:4]) + 100_000


@pytest.mark.parametrize("size", [13, 400])
def test_the_events_of_words_do_not_depend_on_the_blocks(size):
    config, scene = Config.radio(), situations.make("fm_broadcast")
    iq = np.rint(scene.samples.view(np.float32) * 100).astype(np.int16).reshape(-1, 1024, 2)
    iq = np.concatenate([iq, iq])

    def events(size):
        model, joiner, found = Model(config), Joiner(config), []
        for at in range(0, len(iq), size):
            words = model.process(iq[at : at + size].reshape(-1, 2))
            found += joiner.push(words, min(at + size, len(iq)))
        return found + joiner.flush()

    assert events(size) == events(len(iq)) != []


def test_a_strong_burst_within_a_weak_station_is_its_own_event():
    station = [(start, stop, 600, 800, 8) for start, stop in ((0, 300), (340, 1000))]
    assert join(*station, (300, 340, 700, 710, 29), (300, 340, 600, 690, 8)) == [
        (0, 1000, 600, 800),
        (300, 340, 700, 710),
    ]


@pytest.mark.parametrize("frames", [300, 5000])
def test_a_mirror_image_is_a_by_product_however_long_it_lasts(frames):
    burst = 100, 100 + frames, 200, 240
    image = 100, 100 + frames, 784, 824
    joiner = Joiner(Config())
    events = joiner.push(records((*burst, 45), (*image, 15)), frames + 500) + joiner.flush()
    assert boxes(events) == [burst]
