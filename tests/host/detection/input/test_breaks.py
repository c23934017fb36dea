"""Gaps and retunes."""

import io
from itertools import pairwise

import numpy as np
import pytest

from dyadscan import find_events
from dyadscan.detection.input import stretches
from dyadscan.detection.input.blocks import crossfade
from dyadscan.detection.running import search, timeline
from dyadscan.detection.settings.options import Options
from dyadscan.recordings import Recording, SampleType, Segment
from dyadscan.recordings.layout import Layout
from dyadscan.recordings.source import Stamp
from dyadscan.synthetic import Scene

pytestmark = pytest.mark.filterwarnings("ignore::dyadscan.DyadscanWarning")

N = 1024
EPOCH_NS = 1_700_000_000 * 10**9


def frames(rows):
    """The radio profile's fold carries a burst into one more frame."""
    return [(row["sample_start"] / N, row["sample_stop"] / N) for row in rows]


@pytest.mark.parametrize(
    ("key", "first", "second", "expected"),
    [
        ("global_index", 0, 60_000_000, [(95, 100), (100, 106)]),
        ("datetime", "2024-01-01T00:00:00Z", "2024-01-01T00:01:00Z", [(95, 100), (100, 106)]),
        ("global_index", 0, 150 * N, [(95, 106)]),
        ("datetime", "2024-01-01T00:00:00.000Z", "2024-01-01T00:00:00.150Z", [(95, 106)]),
        ("global_index", 0, 100 * N, [(95, 106)]),
        ("datetime", "2024-01-01T00:00:00.000Z", "2024-01-01T00:00:00.100Z", [(95, 106)]),
    ],
)
def test_events_end_at_a_long_gap_and_only_there(cli, captured, key, first, second, expected):
    scene = Scene(200)
    scene.band(95, 105, 600, 640, 15)
    path = captured(scene, {0: {key: first}, 100 * N: {key: second}})
    assert frames(cli("detect", path, "--json").rows) == expected


@pytest.mark.parametrize("span", [1, 16])
def test_nothing_crosses_a_retune_within_a_frame_or_a_tile(cli, captured, tmp_path, span):
    scene, retune = Scene(200), 90 * N + 200
    scene.band(85, retune / N, 600, 640, 20)
    scene.band(150, 160, 200, 240, 20)
    path = captured(scene, {0: {"frequency": 1e8}, retune: {"frequency": 2e8}})
    rows = cli("detect", path, "--json", "--span", span, "--plot", tmp_path / "a.png").rows
    assert frames(rows) == [(85, 90), (150, 160)]
    assert [round(row["freq_low_hz"] / 1e8) for row in rows] == [1, 2]
    records = cli("detect", path, "--json", "--span", span, "--frames").rows
    covered = {f for row in records for f in range(row["frame_start"], row["frame_stop"])}
    assert covered == {*range(85, 90), *range(150, 160)}


def test_the_jump_of_a_carrier_is_no_pulse(cli, captured):
    scene, gap = Scene(200), 100 * N + 500
    scene.tone(0, 200, 700, 45)
    scene.samples[gap:] *= -1
    path = captured(scene, {0: {"global_index": 0}, gap: {"global_index": 10**6}})
    assert [row["kind"] for row in cli("detect", path, "--json").rows] == ["steady", "steady"]


def test_offsets_never_stand_among_frequencies(cli, captured, tmp_path):
    scene = Scene(200)
    scene.band(50, 60, 600, 640, 15)
    scene.band(150, 160, 600, 640, 15)
    path = captured(scene, {100 * N: {"frequency": 2e8}})
    early, late = cli("detect", path, "--json", "--sigmf", tmp_path / "out").rows
    assert (early["freq_low_hz"], early["freq_high_hz"]) == (None, None)
    assert late["freq_low_hz"] == pytest.approx(200.088e6, abs=3e3)
    assert cli("detect", path).out.splitlines()[1].split()[3:5] == ["-", "-"]


@pytest.mark.parametrize("span", [1, 16])
def test_a_recording_with_many_gaps_still_gives_its_burst(cli, captured, span):
    scene, starts = Scene(60), [0, N, 3 * N + 9, 5 * N, 9 * N - 1, 20 * N, 45 * N + 500]
    scene.band(30, 34, 600, 640, 20)
    path = captured(scene, {at: {"global_index": 2 * at} for at in starts})
    assert frames(cli("detect", path, "--json", "--span", span).rows) == [(30, 34)]


@pytest.mark.parametrize("within", [0, 200])
def test_a_frame_that_is_left_out_gets_a_warning(cli, captured, within):
    path = captured(Scene(60), {0: {"frequency": 1e8}, 30 * N + within: {"frequency": 2e8}})
    assert ("is not searched" in cli("detect", path).err) == bool(within)


def test_captures_shorter_than_a_frame_are_refused(cli, captured):
    path = captured(Scene(4), {n * 512: {"frequency": 1e8 + n} for n in range(8)})
    assert "lower --fft" in cli("detect", path).err


def as_stream(samples, *, gaps=(), segments=(), piece=50_000):
    """A stream that tells of each gap and retune only as it comes."""
    layout = Layout(SampleType("f", 32), rate=1024e3)
    layout.segments = list(segments[:1])

    def pieces():
        for at in range(0, len(samples), piece):
            layout.gaps += [gap for gap in gaps if at <= gap < at + piece]
            layout.segments += [each for each in segments[1:] if at <= each.start < at + piece]
            yield samples[at : at + piece].tobytes()

    return Recording("stream", io.BytesIO(), layout, pieces=pieces())


@pytest.fixture(params=["file", "pipe"])
def search_broken(request, captured, monkeypatch):
    """The batches of a scene that has short `gaps`, or retunes at the start of `segments`."""

    def run(scene, *, gaps=(), segments=(), **options):
        if request.param == "file":
            captures = {at: {"global_index": at + 360 * n} for n, at in enumerate([0, *gaps])}
            source = captured(scene, {at: {"frequency": hz} for at, hz in segments} or captures)
        else:
            source = as_stream(scene.samples, gaps=gaps, segments=segments)
            monkeypatch.setattr(search, "open_source", lambda given, options: given)
        with search.Search(source, Options(**options)) as running:
            batches = list(running.batches())
        # Whoever saves bursts gets every sample, also those of the frames that are not searched.
        passed_on = np.concatenate([batch.step.samples for batch in batches if batch.step])
        assert np.array_equal(passed_on.ravel(), scene.samples[: passed_on.size])
        assert len(passed_on) == len(scene.samples) // N
        events = [event for batch in batches for event in batch.events]
        return [event.placed(running.source, N) for event in events]

    return run


def lose_packets(scene, every):
    """Take one packet of 360 samples in `every` out of `scene`. Return the gaps, and the old
    number of each sample that is left."""
    kept = np.flatnonzero(np.arange(len(scene.samples)) // 360 % every != every - 1)
    scene.samples = scene.samples[kept]
    return (np.flatnonzero(np.diff(kept) > 1) + 1).tolist(), kept


@pytest.mark.parametrize(("every", "profile"), [(100, "radio"), (100, "plain"), (20, "radio")])
def test_lost_packets_split_no_burst_and_cost_no_airtime(search_broken, every, profile):
    scene = Scene(1000)
    for n in range(8):
        scene.band(40.4 + 117 * n, 89.2 + 117 * n, 600, 640, 15)
    gaps, kept = lose_packets(scene, every)
    events = search_broken(scene, gaps=gaps, profile=profile)
    assert [event.kind for event in events] == ["burst"] * 8
    for event, true in zip(events, scene.truth, strict=True):
        start, stop = np.searchsorted(kept, [true.sample_start, true.sample_stop])
        assert start - 3 * N < event.sample_start < start + N
        assert stop - N < event.sample_stop < stop + 4 * N


@pytest.mark.parametrize("snr_db", [30, 60])
def test_lost_packets_make_no_burst_of_a_carrier_or_an_offset(search_broken, snr_db):
    scene = Scene(600)
    scene.tone(0, 600, 700.3, snr_db)
    scene.samples += 10 + 5j
    gaps, _ = lose_packets(scene, 100)
    (event,) = search_broken(scene, gaps=gaps)
    assert event.kind == "steady" and 690 < event.bin_start < event.bin_stop < 711


def dwells(count, frames=64, centres=2):
    return [Segment(int(n * frames * N), 145e6 + n % centres * 1e6) for n in range(count)]


@pytest.mark.parametrize("options", [{}, {"span": 16}])
def test_a_transmission_that_fills_a_scanners_visits_is_one_burst(search_broken, options):
    scene = Scene(16 * 64)
    for n in 4, 6, 8:
        scene.band(64 * n, 64 * n + 64, 600, 640, 15)
    (event,) = search_broken(scene, segments=dwells(16), **options)
    assert (event.kind, event.sample_start, event.sample_stop) == ("burst", 256 * N, 576 * N)
    assert event.freq_centre_hz == pytest.approx(145.108e6, abs=5e3)


def test_a_baseline_behind_the_radio_window_carries_nothing_over_a_retune(search_broken):
    scene = Scene(4 * 32)
    scene.band(64, 96, 600, 640, 20)
    options = {"profile": "radio", "method": "exhaustive"}
    (event,) = search_broken(scene, segments=dwells(4, 32), **options)
    assert (event.sample_start, event.sample_stop) == (64 * N, 96 * N)


def test_each_visit_of_a_scanners_burst_is_saved(captured, tmp_path):
    scene = Scene(6 * 64)
    for n in 2, 4:
        scene.band(64 * n, 64 * n + 64, 600, 640, 15)
    path = captured(scene, {start: {"frequency": hertz} for start, hertz in dwells(6)})
    list(find_events(path, save_bursts=tmp_path / "out", raw_bursts=True))
    saved = [np.fromfile(file, "c8") for file in sorted(tmp_path.glob("out/*.sigmf-data"))]
    assert np.array_equal(saved, scene.samples.reshape(6, -1)[[2, 4]])


def test_an_event_has_the_centre_of_its_own_visits(search_broken):
    scene = Scene(8 * 64)
    for n in 3, 5:  # so that the middle of the event lies at the other centre
        scene.band(64 * n, 64 * n + 64, 600, 640, 15)
    (event,) = search_broken(scene, segments=dwells(8))
    assert event.freq_centre_hz == pytest.approx(146.108e6, abs=5e3)


@pytest.mark.parametrize("frames", [64, 40.3])
def test_a_station_is_one_steady_event_and_retunes_make_no_burst(search_broken, frames):
    scene, segments = Scene(int(12 * frames)), dwells(12, frames, centres=3)
    for n in range(1, 12, 3):
        scene.tone(n * frames, (n + 1) * frames, 700.3, 55)
    for n in range(2, 12, 3):  # The third centre has more gain, and an offset.
        visit = slice(int(n * frames * N), int((n + 1) * frames * N))
        scene.samples[visit] = scene.samples[visit] * 30 + 300
    (event,) = search_broken(scene, segments=segments)
    assert event.kind == "steady"
    assert event.freq_centre_hz == pytest.approx(146.188e6, abs=2e3)


@pytest.mark.parametrize(("name", "limit"), [("ABSENCE_SECONDS", 0.1), ("MAX_CENTRES", 1)])
def test_events_end_when_the_receiver_stays_away(search_broken, monkeypatch, name, limit):
    monkeypatch.setattr(stretches, name, limit)
    scene = Scene(4 * 64)
    scene.band(50, 64, 600, 640, 15)
    scene.band(192, 200, 600, 640, 15)
    events = search_broken(scene, segments=dwells(4, centres=3))
    assert [(e.sample_start // N, e.sample_stop // N) for e in events] == [(50, 64), (192, 201)]


def test_a_transmission_that_fills_the_time_between_long_gaps_is_a_burst(captured):
    scene = Scene(300)
    scene.tone(0, 300, 300, 25)
    scene.band(100, 200, 600, 640, 15)
    path = captured(scene, {100 * n * N: {"global_index": n * 10**7} for n in range(3)})
    found = [(e.kind, e.sample_start // N, e.bin_start > 500) for e in find_events(path)]
    stations = [("steady", start, False) for start in (0, 100, 200)]
    assert sorted(found) == [("burst", 100, True), *stations]


@pytest.mark.slow
def test_a_long_event_keeps_its_start_when_old_jumps_are_forgotten(search_broken, monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_JUMPS", 64)
    monkeypatch.setattr(timeline, "NEAR_FRAMES", 20)
    scene = Scene(2400)
    scene.band(300, 2200, 600, 640, 15)
    gaps, kept = lose_packets(scene, 100)
    (event,) = search_broken(scene, gaps=gaps)
    assert abs(event.sample_start - np.searchsorted(kept, 300 * N)) < 3 * N


def lossy_stream(scene, gaps, lost=360):
    """A stream that loses `lost` samples at each of the `gaps`, and tells the time after it."""
    layout = Layout(SampleType("f", 32), rate=1e6)
    layout.starts_at(EPOCH_NS)

    def pieces():
        for n, (start, stop) in enumerate(pairwise([0, *gaps, len(scene.samples)])):
            if n:
                layout.add_gap(start, lost)
                layout.stamps.append(Stamp(start, EPOCH_NS + (start + n * lost) * 1000))
            yield scene.samples[start:stop].tobytes()

    return Recording("stream", io.BytesIO(), layout, pieces=pieces())


def test_an_endless_stream_forgets_old_gaps_but_not_a_long_events_time(monkeypatch):
    monkeypatch.setattr("dyadscan.recordings.source.MOST_BREAKS", 32)
    monkeypatch.setattr(search, "NEAR_FRAMES", 20)
    monkeypatch.setattr(search, "open_source", lambda given, options: given)
    scene = Scene(2400)
    scene.band(1300, 2350, 600, 640, 15)
    gaps = range(20 * N, 2400 * N, 20 * N)
    stream = lossy_stream(scene, gaps)
    with search.Search(stream, Options()) as running:
        (event,) = [event for batch in running.batches() for event in batch.events]
    assert max(len(stream.gaps), len(stream.lost), len(stream.stamps)) <= 32 < len(gaps)
    start = event.sample_start
    assert abs(start - 1300 * N) <= 2 * N
    assert stream.utc_ns(start) == EPOCH_NS + (start + 360 * (start // (20 * N))) * 1000


def test_forgetting_keeps_the_centres_that_are_needed(monkeypatch):
    monkeypatch.setattr("dyadscan.recordings.source.MOST_BREAKS", 8)
    stream = as_stream(np.zeros(N, np.complex64), segments=[Segment(0, 0.0)])
    stream.layout.segments += [Segment(10 * n, float(n)) for n in range(1, 100)]
    assert stream.is_full
    stream.forget(1000, [range(305, 315)])
    assert [segment.freq for segment in stream.segments] == [0, 30, 31, 96, 97, 98, 99]
    assert not stream.is_full


@pytest.mark.slow
def test_the_rtl_agrees_with_the_model_across_gaps_and_retunes(cli, captured):
    scene = Scene(96)
    scene.tone(0, 96, 700.3, 45)
    scene.band(20, 80, 300, 340, 15)
    captures = {start: {"frequency": hertz} for start, hertz in dwells(3, 32)}
    captures[80 * N + 99] = {"frequency": 145e6, "global_index": 81 * N}
    (result,) = cli("compare", captured(scene, captures), "--against", "reference", "--json").rows
    assert result["identical"] and result["records"]


def test_the_crossfade_keeps_the_noise_and_the_offset():
    before, after = (Scene(64).samples.reshape(2, -1) + 100).astype(np.complex64)
    quarters = crossfade(before, after).reshape(4, -1)
    assert quarters.mean(axis=1) == pytest.approx(100, abs=0.05)
    assert quarters.var(axis=1) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("piece", [1, 3, 25])
def test_the_stretches_do_not_depend_on_how_the_frames_arrive(piece):
    stream = as_stream(np.zeros(200, np.complex64))
    stream.gaps += [3, 24, 50, 52, 72, 73, 130]
    cutter, cut = stretches.Cutter(stream, 8), []
    for start in range(0, 25, piece):
        for stretch in cutter.stretches(start, min(start + piece, 25)):
            before = cut.pop() if cut and not stretch.after_gap else stretch.frames
            cut.append(range(before.start, stretch.frames.stop))
    assert cut == [range(1, 3), range(3, 6), range(7, 9), range(10, 16), range(17, 25)]
    assert "is not searched" in stream.warnings[0]
