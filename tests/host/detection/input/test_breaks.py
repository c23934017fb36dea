"""Gaps and retunes."""

import io

import numpy as np
import pytest

from dyadscan.detection.input.stretches import file_stretches, live_stretches
from dyadscan.recordings import Recording, SampleType
from dyadscan.recordings.layout import Layout
from dyadscan.synthetic import Scene

N = 1024


def frames(rows):
    """The radio profile's fold carries a burst into one more frame."""
    return [(row["sample_start"] / N, row["sample_stop"] / N) for row in rows]


@pytest.mark.parametrize(
    ("key", "first", "second", "expected"),
    [
        ("global_index", 0, 60_000_000, [(95, 100), (100, 106)]),
        ("datetime", "2024-01-01T00:00:00Z", "2024-01-01T00:01:00Z", [(95, 100), (100, 106)]),
        ("global_index", 0, 100 * N, [(95, 106)]),
        ("datetime", "2024-01-01T00:00:00.000Z", "2024-01-01T00:00:00.100Z", [(95, 106)]),
    ],
)
def test_events_end_at_a_gap_and_only_there(cli, captured, key, first, second, expected):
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


@pytest.mark.parametrize("piece", [8, 24, 200])
def test_a_stream_is_cut_where_its_file_would_be(piece):
    samples, gaps = np.arange(200, dtype=np.complex64), [3, 24, 50, 52, 72, 73, 130]

    def pieces():
        for at in range(0, len(samples), piece):
            stream.gaps += [gap for gap in gaps if at <= gap < at + piece]
            yield samples[at : at + piece].tobytes()

    stream = Recording("stream", io.BytesIO(), Layout(SampleType("f", 32)), pieces=pieces())
    cut = []
    for stretch in live_stretches(stream, 8, stream.blocks(frame=8)):
        if got := [value for block in stretch.blocks(frame=8) for value in block.real]:
            assert got == list(range(stretch.start, stretch.start + len(got)))
            cut.append(range(stretch.start // 8, (stretch.start + len(got)) // 8))
    assert cut == [range(1, 3), range(3, 6), range(7, 9), range(10, 16), range(17, 25)]
    assert "is not searched" in stream.warnings[0]
    stream.sample_count = len(samples)
    assert file_stretches(stream, 8) == cut
