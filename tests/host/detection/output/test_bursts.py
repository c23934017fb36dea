import json
import tracemalloc

import numpy as np
import pytest
import sigmf

from dyadscan import find_events
from dyadscan.bursts import BurstWriter
from dyadscan.bursts.channel import Channel
from dyadscan.recordings import Recording, Segment, open_recording
from dyadscan.recordings.layout import Layout
from dyadscan.recordings.sampletype import lookup
from dyadscan.report import Event
from dyadscan.synthetic import Scene

N, RATE, CENTRE = 1024, 1_024_000, 433_920_000
AXES = "--rate", RATE, "--freq", CENTRE


def saved(folder):
    """Each pair's metadata and samples, as the `sigmf` library reads them."""
    pairs = [sigmf.fromfile(path) for path in sorted(folder.glob("*.sigmf-meta"))]
    assert len(list(folder.iterdir())) == 2 * len(pairs)
    for pair in pairs:
        pair.validate()
    return [(pair, pair.read_samples()) for pair in pairs]


def bursts_scene(count=3):
    scene = Scene(40 * count + 20)
    for n in range(count):
        scene.band(20 + 40 * n, 30 + 40 * n, 300, 360, 15)
    return scene


@pytest.mark.parametrize("live", [False, True])
def test_a_packet_is_decoded_from_its_saved_burst(detect, detect_stream, tmp_path, live):
    message, sync = b"every bit of this packet must come back", b"\xaa\xaa\x2d\xd4"
    baud, shift, offset, start = 8000, 8000, -187_300, 50_321
    bits = np.unpackbits(np.frombuffer(sync + message, np.uint8))
    hertz = offset + np.repeat(2.0 * bits - 1, RATE // baud) * shift
    scene = Scene(200)
    scene.samples[start : start + len(hertz)] += 1.5 * np.exp(2j * np.pi * hertz.cumsum() / RATE)
    scene.band(40, 100, 800, 830, 35)  # a far stronger neighbour, which must not fold in
    result = (detect_stream if live else detect)(scene, *AXES, "--save-bursts", tmp_path / "out")
    assert len(result.rows) == 2

    # The decoder knows the protocol, and what the pair itself says.
    ((pair, samples),) = (
        each
        for each in saved(tmp_path / "out")
        if each[0].get_captures()[0]["core:frequency"] < CENTRE
    )
    rate, tuned = pair.sample_rate, pair.get_captures()[0]["core:frequency"]
    assert rate <= RATE / 3
    samples = samples * np.exp(
        -2j * np.pi * (CENTRE + offset - tuned) / rate * np.arange(len(samples))
    )
    phase, per_bit = np.unwrap(np.angle(samples)), rate / baud
    decoded = []
    for first in range(int(len(samples) - len(bits) * per_bit)):
        edges = np.interp(first + np.arange(len(bits) + 1) * per_bit, np.arange(len(phase)), phase)
        if np.packbits(np.diff(edges) > 0).tobytes() == sync + message:
            decoded.append(first)
    place = pair.get_global_field("dyadscan:burst")
    began = place["first_sample"] + np.median(decoded) * place["decimation"]
    assert abs(began - start) < RATE / baud / 4
    assert start - place["first_sample"] >= 3 * N


@pytest.mark.parametrize(("low", "high"), [(700, 701), (100, 160), (0, 300), (400, 850)])
def test_a_channel_passes_its_band_undelayed_and_nothing_else(low, high):
    channel = Channel.around([Event("burst", 0, N, low, high, 9.0)], N, 20e6, CENTRE)
    start, stop = 5000, 150_000
    times = np.arange(start, stop, channel.decimation)

    def output(frequency):
        def read(first, count):
            return np.exp(
                2j * np.pi * (channel.centre + frequency) * np.arange(first, first + count)
            )

        return np.concatenate(list(channel.blocks(read, start, stop)))

    assert (high - low) / N * 1.5 <= channel.flat <= 0.75 / channel.decimation
    for frequency in -channel.flat / 2, 0, channel.flat / 2:
        expected = np.exp(2j * np.pi * frequency * times)
        np.testing.assert_allclose(output(frequency), expected, atol=1e-3)
    for frequency in np.linspace(channel.flat / 1.5, min(channel.flat, 0.5), 9):
        assert np.abs(output(frequency)).max() < 10 ** (-70 / 20)


@pytest.mark.parametrize("kind", ["cu8", "cs16", "cf32"])
def test_raw_bursts_are_the_recordings_own_bytes(cli, save, tmp_path, kind):
    path = save(bursts_scene(1), kind, 6)
    assert cli("detect", path, "--save-bursts", tmp_path / "out", "--raw-bursts").status == 0
    ((pair, _),) = saved(tmp_path / "out")
    size = pair.get_sample_size()
    assert pair.data_file.read_bytes() == path.read_bytes()[16 * N * size : 35 * N * size]
    (annotation,) = pair.get_annotations()
    assert (annotation["core:sample_start"], annotation["core:sample_count"]) == (4 * N, 11 * N)


def test_a_clipped_input_is_not_turned_down_and_does_not_wrap(tmp_path):
    (tmp_path / "loud.cu8").write_bytes(b"\xff" * 40 * N)
    with open_recording(tmp_path / "loud.cu8", rate=250e3) as source:
        writer = BurstWriter(tmp_path / "out", source, N, pytest.fail, format="cu8")
        writer.take_file([Event("burst", 0, 20 * N, 500, 540, 9.0)])
        writer.close()
    (path,) = (tmp_path / "out").glob("*.cu8")
    values = np.fromfile(path, np.uint8).astype(int)[::2]
    assert (values.min(), values.max()) == (0, 255) and np.abs(np.diff(values)).max() < 12


@pytest.mark.filterwarnings("ignore:.*steady signals? w")
def test_a_burst_has_its_time_and_takes_nothing_from_across_a_gap(captured, tmp_path):
    scene = Scene(200)
    scene.band(90, 110, 600, 640, 15)
    scene.tone(0, 200, 200, 25)
    times = {0: "2024-01-31T23:59:59.950Z", 100 * N: "2024-02-01T00:01:00.000Z"}
    path = captured(scene, {at: {"datetime": t, "frequency": 1e8} for at, t in times.items()})
    events = list(find_events(path, save_bursts=tmp_path / "out"))
    assert [event.time_utc for event in events if event.kind == "burst"] == [
        "2024-02-01T00:00:00.040000Z",
        "2024-02-01T00:01:00.000000Z",
    ]
    (first, before), (second, _) = saved(tmp_path / "out")
    assert first.get_captures()[0]["core:datetime"] == "2024-02-01T00:00:00.028000Z"
    assert len(before) / first.sample_rate == pytest.approx(0.022, abs=2e-5)
    assert second.get_captures()[0]["core:datetime"] == "2024-02-01T00:01:00.000000Z"
    assert second.data_file.name.startswith("20240201T000100_000000Z_10010")


@pytest.mark.parametrize(
    ("rate", "freq", "width", "saved_rate"),
    [
        (20e6, 434e6, 1, 250e3),
        (2.4e6, 434e6, 4, 2.4e6 / 9),
        (2.4e6, 868e6, 4, 800e3),
        (2.4e6, 434e6, 50, 800e3),
        (20e6, 2.4e9, 50, 2e6),
        (2.4e6, 868e6, 110, 1.2e6),
        (250e3, 434e6, 4, 250e3),
    ],
)
def test_the_rate_is_what_a_decoder_needs(rate, freq, width, saved_rate):
    channel = Channel.around([Event("burst", 0, N, 100, 100 + width, 9.0)], N, rate, freq)
    assert rate / channel.decimation == saved_rate


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("options", "files"), [((), [3, 1]), (("--raw-bursts",), [4])])
def test_no_burst_is_saved_twice(detect, detect_stream, tmp_path, live, options, files):
    scene = Scene(1600)
    scene.fsk(1100, 1500, 300, 320, 20)
    scene.band(1110, 1120, 360, 380, 25)  # ends long before the first is known to
    scene.band(1510, 1520, 250, 270, 20)  # needs the first one's tail for its lead-in
    scene.band(1200, 1230, 800, 820, 20)  # lies outside the others' filter
    run = detect_stream if live else detect
    assert len(run(scene, *AXES, "--save-bursts", tmp_path / "out", *options).rows) == 4
    assert [len(pair.get_annotations()) for pair, _ in saved(tmp_path / "out")] == files


def scanned(live, samples, segments, gaps=(), lost=()):
    """A source with these breaks, as a file or as a stream."""
    source = open_recording(samples, rate=RATE)
    source.segments, source.gaps, source.lost = segments, list(gaps), dict(lost)
    source.sample_count = None if live else source.sample_count
    return source


def save_one(folder, source, samples, event):
    writer = BurstWriter(folder, source, N, pytest.fail, raw=True)
    if source.sample_count is None:
        writer.take_stream(samples, len(samples), [event], [])
    else:
        writer.take_file([event])
    writer.close()
    return saved(folder)


@pytest.mark.parametrize("live", [False, True])
def test_each_of_a_scanners_visits_is_saved_without_the_other_centre(tmp_path, live):
    samples, dwell = np.arange(100 * N).astype(np.complex64), 10_000
    segments = [Segment(n * dwell, 145e6 + n % 2 * 1e6) for n in range(10)]
    event = Event("burst", 2 * dwell + 480, 7 * dwell - 368, 600, 610, 9.0)
    pairs = save_one(tmp_path, scanned(live, samples, segments), samples, event)
    for n, (pair, got) in zip((2, 4, 6), pairs, strict=True):
        assert pair.get_captures()[0]["core:frequency"] == 145e6
        np.testing.assert_array_equal(got, samples[n * dwell : (n + 1) * dwell])


@pytest.mark.parametrize("live", [False, True])
def test_gaps_are_marked_and_filled_where_their_length_is_known(tmp_path, live):
    samples = np.arange(1, 100 * N + 1).astype(np.complex64)
    early, known, unknown = 17_000, 30_000, 40_000
    source = scanned(live, samples, [Segment(0, 145e6)], [early, known, unknown], {known: 360})
    ((pair, got),) = save_one(tmp_path, source, samples, Event("burst", 20 * N, 50 * N, 6, 9, 9.0))
    np.testing.assert_array_equal(
        got, np.r_[samples[early:known], [0] * 360, samples[known : 50 * N + 10_000]]
    )
    assert [each["core:sample_start"] for each in pair.get_captures()] == [0, 13_360, 23_360]
    assert pair.get_global_field("dyadscan:burst")["gaps"] == [
        {"sample_start": 13_000, "zeros": 360, "input_sample": known, "lost_samples": 360},
        {"sample_start": 23_360, "zeros": 0, "input_sample": unknown, "lost_samples": None},
    ]
    assert pair.get_annotations()[0]["core:sample_count"] == 30 * N + 360


def test_nothing_is_overwritten_and_the_folder_keeps_to_its_cap(detect, tmp_path):
    folder, scene = tmp_path / "out", bursts_scene()
    assert detect(scene, "--save-bursts", folder).err == ""
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert len(before) == 6
    scene.samples *= 2
    result = detect(scene, "--save-bursts", folder, "--force", "--burst-disk", "700k")
    assert len(result.rows) == 3 and "2 of 3 bursts were not saved" in result.err
    assert all(path.read_bytes() == data for path, data in before.items())
    assert len(saved(folder)) == 4
    assert sum(path.stat().st_size for path in folder.iterdir()) <= 700_000


@pytest.mark.parametrize("name", ["cu8", "ci16_be", "ci24", "cf32"])
def test_a_stream_keeps_a_bounded_past_and_says_what_is_missing(tmp_path, name):
    kind = lookup(name)[0]
    stream = Recording("stream", None, Layout(kind), pieces=iter([]))
    samples = ((np.arange(400 * N) % 101 - 50 + kind.zero % 1) * (1 - 1j)).astype(kind.dtype)
    size = 100 * N * (8 if kind.bits == 24 else kind.size)
    said = []
    writer = BurstWriter(tmp_path, stream, N, said.append, raw=True, memory=size)
    writer.take_stream(samples, len(samples), [], [])
    frames = (10, 20), (250, 325), (340, 350), (390, 400)
    events = [Event("burst", a * N, b * N, 0, 9, 9.0) for a, b in frames]
    writer.take_stream(samples[:0], len(samples), events, [])
    writer.close()
    kept = []
    for path in sorted(tmp_path.glob("*.sigmf-meta")):
        place = json.loads(path.read_text())["global"]["dyadscan:burst"]
        with open_recording(path) as burst:
            first, got = place["first_sample"], burst.read(0, 400 * N)
        expected = samples[first : first + len(got)] * (256 if kind.bits == 24 else 1)
        np.testing.assert_array_equal(got, expected)
        kept.append((first / N, (first + len(got)) / N, place["missing_samples"] / N))
    assert kept == [(300, 332, 50), (336, 354, 0), (386, 400, 0)]
    assert "--burst-memory" in said[0] and "2 of 4" in said[1]


def test_a_long_burst_is_saved_in_little_memory(tmp_path):
    (tmp_path / "long.cs8").write_bytes(bytes(8_000_000))
    with open_recording(tmp_path / "long.cs8", rate=RATE) as source:
        writer = BurstWriter(tmp_path / "out", source, N, pytest.fail, format="cu8")
        tracemalloc.start()
        writer.take_file([Event("burst", 0, 3900 * N, 500, 540, 9.0)])
        writer.close()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert len(saved(tmp_path / "out")) == 1
    assert peak < 8_000_000  # as complex64 it would take 32 MB


def test_what_cannot_be_saved_is_refused_before_the_run(cli, detect, tmp_path):
    np.save(tmp_path / "powers.npy", np.ones((4, 64)))
    (tmp_path / "file").touch()
    scene, folder = Scene(4), ("--save-bursts", tmp_path / "out")
    for result, cause in [
        (cli("detect", tmp_path / "powers.npy", *folder), "needs IQ samples"),
        (detect(scene, "--save-bursts", tmp_path / "file"), "needs a folder"),
        (detect(scene, "--save-bursts", tmp_path / "file" / "in"), "cannot save bursts"),
        (detect(scene, *folder, "--burst-disk", "lots"), "--burst-disk must be a size"),
        (detect(scene, "--raw-bursts"), "goes with --save-bursts"),
    ]:
        assert (result.status, result.out) == (2, "") and cause in result.err
    assert not (tmp_path / "out").exists()
