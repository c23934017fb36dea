"""What real receivers do to their noise neither floods nor blinds the detector."""

import json

import numpy as np
import pytest

from dyadscan.synthetic import Scene


def change_gain(scene, frame, decibels):
    scene.samples[int(frame * scene.fft) :] *= 10 ** (decibels / 20)


def test_white_noise_gives_next_to_nothing(detect):
    scene = Scene(20_000)
    assert len(detect(scene, "--frames", kind="cu8", rms=8).rows) <= 1


@pytest.mark.parametrize(
    "options",
    [(), ("--noise", "0:65536"), ("--noise-power", 1), ("--window", "hann")],
    ids=["auto", "range", "known", "hann"],
)
def test_the_false_alarm_rate_is_the_target(detect, options):
    scene = Scene(12_000, fft=256)
    count = len(detect(scene, "--frames", "--fft", 256, "--pfa", 0.01, *options).rows)
    assert 120 / 4 <= count <= 120


@pytest.mark.parametrize("frames", [1, 2, 3, 8, 40])
def test_a_very_short_file_of_noise(detect, frames):
    result = detect(Scene(frames))
    assert result.rows == []
    assert ("doubtful" in result.err) == (frames < 4)


@pytest.mark.parametrize(("frames", "start", "stop"), [(5, 2, 3), (12, 0, 8), (200, 0, 10)])
def test_a_burst_in_a_short_file_or_at_sample_zero(detect, check, frames, start, stop):
    scene = Scene(frames)
    scene.band(start, stop, 300, 360, 20)
    check(scene, detect(scene), iou=0.4)


@pytest.mark.parametrize("decibels", [10, -10, 2, -1])
@pytest.mark.parametrize("frames", [300, 2600])
def test_a_gain_step(detect, check, with_bursts, frames, decibels):
    scene = with_bursts(Scene(frames))
    scene.tone(0, frames, 800.4, 30)
    change_gain(scene, 0.47 * frames + 0.5, decibels)
    result = detect(scene)
    check(scene, result, iou=0.45)
    assert ("receiver's gain" in result.err) == (abs(decibels) > 3)


@pytest.mark.parametrize(
    ("shape", "start", "stop", "low", "high", "snr_db"),
    [
        ("ofdm", 200, 1400, 90, 934, 10),
        ("ofdm", 0, 1200, 40, 984, 30),
        ("band", 400, 900, 0, 1024, 30),
        ("band", 0, 20, 0, 1024, 10),
    ],
)
def test_a_long_wide_burst_is_no_gain_step(detect, check, shape, start, stop, low, high, snr_db):
    scene = Scene(1500)
    getattr(scene, shape)(start, stop, low, high, snr_db)
    check(scene, detect(scene), iou=0.9)


@pytest.mark.parametrize("change", ["wander", "ramp", "start", "dips"])
def test_a_level_that_moves(detect, check, with_bursts, change):
    scene = with_bursts(Scene(1000))
    decibels = np.zeros(1000)
    if change == "wander":
        decibels = scene.random.normal(0, 0.5, 1000)
    elif change == "ramp":
        decibels = np.linspace(0, 4, 1000)
    elif change == "start":
        decibels[:3] = -20
    else:
        decibels[np.arange(1000) % 300 > 295] = -10
    scene.samples *= 10 ** (decibels.repeat(1024) / 20)
    check(scene, detect(scene))


def test_automatic_gain_that_lowers_the_noise_in_a_burst(detect, check):
    scene = Scene(400)
    for start in 100, 300:
        scene.fsk(start, start + 60, 600, 640, 40)
        scene.samples[start * 1024 : (start + 60) * 1024] *= 0.2
    check(scene, detect(scene))


def test_a_quarter_of_the_values_clipped(detect, check, with_bursts):
    scene = with_bursts(Scene(300))
    result = detect(scene, kind="cu8", rms=110)
    assert "clipped" in result.err and "near full scale" in result.err
    check(scene, result)


@pytest.mark.parametrize("rms", [0.2, 0.3, 0.5])
def test_noise_under_one_step(detect, check, rms):
    scene = Scene(300)
    scene.band(100, 110, 200, 260, 35)
    scene.fsk(200, 230, 600, 640, 35)
    result = detect(scene, kind="cs8", rms=rms)
    check(scene, result)
    assert "1 LSB" in result.err


@pytest.mark.parametrize(("snr_db", "advised"), [(35, True), (66, False)])
def test_more_gain_is_advised_only_if_the_peaks_leave_room(detect, snr_db, advised):
    scene = Scene(300)
    scene.fsk(200, 230, 600, 640, snr_db)
    said = detect(scene, kind="cs8", rms=0.2).err
    assert "1 LSB" in said and ("raise the receiver's gain" in said) == advised


@pytest.mark.parametrize(
    ("width", "height_db", "answer"),
    [(340, 10, "station"), (560, 17, "station"), (760, 15, "passband"), (400, 40, "passband")],
)
def test_a_hump_over_the_centre_is_a_station_or_a_passband_with_a_warning(
    detect, width, height_db, answer
):
    scene = Scene(200)
    scene.band(0, 200, 512 - width // 2, 512 + width // 2, height_db)
    result = detect(scene)
    widths = [row["bin_stop"] - row["bin_start"] for row in result.of_kind("steady")]
    assert widths == ([pytest.approx(width, rel=0.1)] if answer == "station" else [])
    assert ("taken for a station" if answer == "station" else "taken for the rec") in result.err


def test_a_quiet_time_shows_that_a_hump_is_the_passband(detect, check):
    scene = Scene(300)
    scene.band(0, 300, 312, 712, 15)
    scene.truth.clear()
    scene.band(200, 230, 400, 440, 30)
    result = detect(scene, "--noise", f"0:{150 * 1024}")
    check(scene, result)
    assert result.err == ""


@pytest.mark.parametrize("start, stop", [(0, 170), (130, 300)])
def test_a_spur_that_fades_away_or_comes_up_is_no_burst(detect, start, stop):
    scene = Scene(300)
    scene.tone(start, stop, 700.2, 15)
    assert detect(scene).of_kind("burst") == []


@pytest.mark.parametrize("kind", ["cf32", "cs8", "cu8"])
def test_runs_of_zeros(detect, check, with_bursts, kind):
    scene = with_bursts(Scene(300))
    scene.samples[50_500:150_300] = 0
    check(scene, detect(scene, kind=kind, rms=5))
    scene.samples[:] = 0
    assert detect(scene, kind=kind, rms=5).rows == []


def test_bursts_between_digital_silence(detect, check, with_bursts):
    scene = Scene(300)
    scene.samples[:] = 0
    check(scene, detect(with_bursts(scene)))


@pytest.mark.parametrize("second", [140.3, 90.3])
def test_a_squelch_leaves_only_frames_that_hold_the_signal(detect, check, second):
    scene = Scene(300)
    scene.samples[:] = 0
    for start in 50.3, second, 230.3:
        scene.fsk(start, start + 33, 600, 640, 35)
    scene.samples[scene.samples != 0] += scene.gaussian(np.count_nonzero(scene.samples))
    result = detect(scene, kind="cs8", rms=1)
    assert "constant" in result.err
    check(scene, result)


@pytest.mark.parametrize(
    ("kind", "width", "depth_db"), [("cf32", 800, 60), ("cf32", 600, 40), ("cu8", 800, 60)]
)
def test_a_stop_band_is_not_the_floor(detect, check, kind, width, depth_db):
    scene = Scene(256)
    scene.band(50, 60, 450, 500, 12)
    scene.band(150, 160, 400, 600, 4)
    beyond = np.abs(np.fft.fftfreq(len(scene.samples), 1 / 1024)) - width / 2
    response = 10 ** (-depth_db * np.clip(beyond / 20, 0, 1) / 20)
    scene.samples[:] = np.fft.ifft(np.fft.fft(scene.samples) * response)
    check(scene, detect(scene, kind=kind, rms=10))


@pytest.mark.parametrize("scale", [4000, 1e-5, 1e-30, 1e30])
def test_a_float_file_gives_the_same_at_any_scale(detect, with_bursts, scale):
    scene = with_bursts(Scene(200))
    scene.tone(0, 200, 800.3, 30)
    rows, usual = detect(scene, rms=scale).rows, detect(scene).rows
    for row, other in zip(rows, usual, strict=True):
        louder = row.pop("power_dbfs") - other.pop("power_dbfs")
        assert louder == pytest.approx(20 * np.log10(scale / 0.5**0.5), abs=0.11)
    assert rows == usual != []


def test_one_huge_sample_blinds_only_its_own_frame(detect, check, with_bursts):
    scene = with_bursts(Scene(200))
    scene.samples[5000] = 1e25
    check(scene, detect(scene), extra=1, quiet_frames=3)


def test_a_retune_ends_events_and_brings_a_new_floor(cli, tmp_path):
    scene = Scene(200)
    scene.band(80, 120, 300, 340, 20)
    scene.tone(0, 100, 700, 25)
    change_gain(scene, 100, 12)
    scene.samples.tofile(tmp_path / "a.sigmf-data")
    captures = [
        {"core:sample_start": n * 102_400, "core:frequency": f} for n, f in ((0, 1e8), (1, 2e8))
    ]
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1024e3, "core:version": "1.2.0"}
    meta = {"global": fields, "captures": captures, "annotations": []}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    rows = cli("detect", tmp_path / "a.sigmf-meta", "--json").rows
    seen = [(r["kind"], r["time_s"], r["duration_s"], round(r["freq_low_hz"] / 1e8)) for r in rows]
    assert seen == [("steady", 0, 0.1, 1), ("burst", 0.08, 0.02, 1), ("burst", 0.1, 0.021, 2)]


@pytest.mark.slow
def test_a_file_of_several_chapters(detect, check):
    scene = Scene(140_000, fft=64)
    scene.tone(0, 140_000, 48, 25)
    scene.tone(30_000, 110_000, 16, 25)  # on through all of the second of three
    check(scene, detect(scene, "--fft", 64, "--pfa", 1e-9, kind="cs16", rms=50))
