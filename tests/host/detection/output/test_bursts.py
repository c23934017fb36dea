import json
import tracemalloc

import numpy as np
import pytest
import sigmf

from dyadscan import find_events
from dyadscan.bursts import BurstWriter
from dyadscan.bursts.channel import Channel
from dyadscan.recordings import Recording, open_recording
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
    assert rate < RATE / 8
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
    channel, start, stop = Channel(low, high, N), 5000, 150_000
    times = np.arange(start, stop, channel.decimation)

    def output(frequency):
        def read(first, count):
            return np.exp(
                2j * np.pi * (channel.centre + frequency) * np.arange(first, first + count)
            )

        return np.concatenate(list(channel.blocks(read, start, stop)))

    assert (high - low) / N * 1.5 <= channel.flat <= 0.75 / channel.decimation
    for frequency in -channel.flat / 2, 0, channel.flat / 2:
        expected = np.exp(2j * np.pi * (frequency * times + channel.centre * start))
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
    assert first.get_captures()[0]["core:datetime"] == "2024-02-01T00:00:00.036000Z"
    assert len(before) / first.sample_rate == pytest.approx(0.014, abs=2e-5)
    assert second.get_captures()[0]["core:datetime"] == "2024-02-01T00:01:00.000000Z"
    assert second.data_file.name.startswith("20240201T000100_000000Z_10010")


def test_nothing_is_overwritten_and_the_folder_keeps_to_its_cap(detect, tmp_path):
    folder, scene = tmp_path / "out", bursts_scene()
    assert detect(scene, "--save-bursts", folder).err == ""
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert len(before) == 6
    scene.samples *= 2
    result = detect(scene, "--save-bursts", folder, "--force", "--burst-disk", "110k")
    assert len(result.rows) == 3 and "2 of 3 bursts were not saved" in result.err
    assert all(path.read_bytes() == data for path, data in before.items())
    assert len(saved(folder)) == 4
    assert sum(path.stat().st_size for path in folder.iterdir()) <= 110_000


@pytest.mark.parametrize("name", ["cu8", "ci16_be", "ci24", "cf32"])
def test_a_stream_keeps_a_bounded_past_and_says_what_is_missing(tmp_path, name):
    kind = lookup(name)[0]
    stream = Recording("stream", None, Layout(kind), pieces=iter([]))
    samples = ((np.arange(400 * N) % 101 - 50 + kind.zero % 1) * (1 - 1j)).astype(kind.dtype)
    size = 100 * N * (8 if kind.bits == 24 else kind.size)
    writer = BurstWriter(tmp_path, stream, N, raw=True, memory=size)
    for stop in range(40 * N, 401 * N, 40 * N):
        writer.remember(samples[stop - 40 * N : stop], stop)
    frames = (10, 20), (250, 330), (340, 350), (390, 400)
    writer.write(*(Event("burst", a * N, b * N, 0, 9, 9.0) for a, b in frames))
    writer.close()
    kept = []
    for path in sorted(tmp_path.glob("*.sigmf-meta")):
        place = json.loads(path.read_text())["global"]["dyadscan:burst"]
        with open_recording(path) as burst:
            first, got = place["first_sample"], burst.read(0, 400 * N)
        expected = samples[first : first + len(got)] * (256 if kind.bits == 24 else 1)
        np.testing.assert_array_equal(got, expected)
        kept.append((first / N, (first + len(got)) / N, place["missing_samples"] / N))
    assert kept == [(300, 338, 50), (336, 354, 0), (386, 400, 0)]
    assert "--burst-memory" in writer.warnings[0] and "1 of 4" in writer.warnings[1]


def test_a_long_burst_is_saved_in_little_memory(tmp_path):
    (tmp_path / "long.cs8").write_bytes(bytes(8_000_000))
    with open_recording(tmp_path / "long.cs8") as source:
        writer = BurstWriter(tmp_path / "out", source, N)
        tracemalloc.start()
        writer.write(Event("burst", 0, 3900 * N, 500, 540, 9.0))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert writer.saved == 1 and peak < 8_000_000  # as complex64 it would take 32 MB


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
