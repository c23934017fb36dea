"""With no options, every kind of signal comes out as one event in the right place."""

from dataclasses import replace

import numpy as np
import pytest

from dyadscan.report import Event
from dyadscan.synthetic import Scene


def add_wave(scene, start, wave, snr_db):
    """Add `wave`, of amplitude 1, with `snr_db` as if it were in one bin."""
    first = int(start * 1024)
    scene.samples[first : first + len(wave)] += wave * 10 ** (snr_db / 20) / 32


def swept(bins):
    return np.exp(2j * np.pi * np.cumsum((bins - 512) / 1024))


@pytest.mark.parametrize("snr_db", [15, 35])
@pytest.mark.parametrize("duty", [0.1, 0.5, 0.92])
def test_wide_ofdm_bursts_at_any_duty(detect, check, duty, snr_db):
    scene = Scene(300)
    for start in np.arange(0.4, 250, 60):
        scene.ofdm(start, start + 60 * duty, 90, 934, snr_db)
    # Side lobes that are on nearly all the time read as a steady line.
    check(scene, detect(scene), iou=0.7, extra=int(duty > 0.9 and snr_db > 30))


@pytest.mark.xfail(strict=True, reason="narrow fragments of two bursts pass for one keyed signal")
def test_short_ofdm_bursts_stay_apart(detect, check):
    scene = Scene(200)
    for start in np.arange(3, 190, 5.37):
        scene.ofdm(start, start + 1.5, 90, 934, 20)
    check(scene, detect(scene), iou=0.45)


@pytest.mark.parametrize("start", [64.3, 66.3, 76.3, 78.3])
def test_a_station_outlasts_a_burst_that_fills_the_band(detect, start):
    scene = Scene(200)
    scene.band(0, 200, 700, 710, 15)
    scene.band(start, start + 20, 0, 1024, 20)
    result = detect(scene)
    assert len(result.of_kind("steady")) == len(result.of_kind("burst")) == 1


def test_weak_bursts_are_found_near_the_ends_of_the_band(detect, check):
    scene = Scene(300)
    scene.band(50.3, 82.3, 40, 56, -1)
    scene.band(150.3, 182.3, 972, 988, -1)
    check(scene, detect(scene), iou=0.3)


def test_a_null_at_dc_does_not_halve_a_wide_burst(detect, check):
    scene = Scene(100)
    scene.band(20.3, 40, 100, 504, 30)
    scene.band(20.3, 40, 521, 924, 30)
    scene.truth = [Event("burst", 20 * 1024, 40 * 1024, 100, 924, 30)]
    check(scene, detect(scene), iou=0.9)


@pytest.mark.parametrize("snr_db", [25, 40])
def test_short_full_band_pulses(detect, snr_db):
    scene = Scene(200)
    for frame in range(3, 195, 5):
        start = frame + scene.random.uniform(0, 0.88)
        scene.band(start, start + 0.12, 0, 1024, snr_db)
    # The fold may show a pulse from a frame's second half in the next frame, or in both.
    for true, row in zip(scene.truth, detect(scene).rows, strict=True):
        frame = true.sample_start // 1024
        assert frame <= row["sample_start"] // 1024 < row["sample_stop"] // 1024 <= frame + 3
        assert (row["bin_start"], row["bin_stop"]) == (0, 1024)


@pytest.mark.parametrize("snr_db", [16, 30, 50])
@pytest.mark.parametrize("at", [800, 800.5])
def test_a_carrier_is_steady_once(detect, check, with_bursts, at, snr_db):
    scene = with_bursts(Scene(200))
    scene.tone(0, 200, at, snr_db)
    check(scene, detect(scene), iou=0.45)


@pytest.mark.parametrize("snr_db", [5, 30])
@pytest.mark.parametrize("shape", ["band", "fsk"])
def test_a_continuous_narrow_signal_is_steady_once(detect, check, with_bursts, shape, snr_db):
    scene = with_bursts(Scene(300))
    getattr(scene, shape)(0, 300, 800, 830, snr_db)
    check(scene, detect(scene))


@pytest.mark.parametrize(
    "wave",
    [
        lambda t: swept(798 + t / 100),
        lambda t: swept(800 + 3 * np.sin(t / 11)),
        lambda t: swept(800 + 40 * np.sin(t / 8)),
        lambda t: swept(800.3 + 0 * t) * (1 + 0.5 * np.sin(t / 16)),
    ],
    ids=["drifting", "wobbling", "sweeping", "fading"],
)
@pytest.mark.parametrize("snr_db", [33, 40])
def test_an_unstable_carrier_is_steady_once(detect, check, with_bursts, wave, snr_db):
    scene = with_bursts(Scene(400))
    add_wave(scene, 0, wave(np.arange(400 * 1024) / 1024), snr_db)
    result = detect(scene)
    check(scene, result, extra=1)
    (steady,) = result.of_kind("steady")
    assert steady["bin_start"] <= 800 < steady["bin_stop"]


@pytest.mark.parametrize(("low", "high", "snr_db"), [(100, 400, 40), (560, 940, 15)])
def test_a_wide_signal_that_never_stops_is_steady(detect, check, low, high, snr_db):
    scene = Scene(300)
    scene.band(0, 300, low, high, snr_db)
    check(scene, detect(scene), iou=0.85)


def test_a_plateau_of_noise_on_the_centre_is_a_pass_band_unless_the_noise_is_given(detect, check):
    scene = Scene(100)
    scene.ofdm(0, 100, 100, 924, 25)
    assert detect(scene).rows == []
    check(scene, detect(scene, "--profile", "radio", "--noise-power", 1), iou=0.85)


@pytest.mark.parametrize(
    ("low", "high", "snr_db"),
    [
        (300, 316, 10),
        pytest.param(300, 700, 0, marks=pytest.mark.xfail(strict=True, reason="taken for gain")),
        (200, 800, 10),
        (300, 302, 25),
    ],
)
def test_a_signal_that_is_on_for_most_of_the_file(detect, check, low, high, snr_db):
    scene = Scene(500)
    scene.band(30, 470, low, high, snr_db)
    check(scene, detect(scene))


def test_a_burst_across_a_dc_spike_is_one_event(detect, check):
    scene = Scene(200)
    scene.tone(0, 200, 512, 50)
    scene.truth.clear()  # DC is the receiver's
    scene.band(20, 40, 490, 540, 15)
    scene.band(60, 180, 400, 620, 45)
    check(scene, detect(scene), iou=0.6)


@pytest.mark.parametrize(
    ("first_db", "second_db", "gap", "lead"),
    [(12, 12, 40, 0), (20, 20, 16, 0), (35, 35, 16, 0), (50, 15, 100, 10)],
)
def test_neighbours_stay_apart(detect, check, first_db, second_db, gap, lead):
    """A far weaker neighbour needs a start and a stop of its own, or it is a by-product."""
    scene = Scene(120)
    scene.band(50.3 - lead, 80.6 + lead, 300, 360, first_db)
    scene.band(50.3, 80.6, 360 + gap, 400 + gap, second_db)
    check(scene, detect(scene), iou=0.7)


def test_every_frame_holds_signals(detect, check):
    scene = Scene(200)
    for start in range(0, 160, 30):
        for n in range(4):
            scene.band(start + 7 * n, start + 7 * n + 22, 100 + 220 * n, 180 + 220 * n, 20)
    check(scene, detect(scene), iou=0.8)


def test_a_signal_that_follows_another_on_a_nearby_channel(detect, check):
    scene = Scene(100)
    scene.fsk(10.5, 30.5, 600, 640, 25)
    scene.fsk(30.4, 50.5, 520, 560, 25)
    check(scene, detect(scene), iou=0.6)


def test_a_narrow_signal_outlasts_a_wide_one_over_it(detect, check):
    scene = Scene(200)
    scene.ofdm(20.5, 90, 100, 900, 20)
    scene.fsk(60.3, 120.6, 300, 330, 12)
    scene.truth[1] = replace(scene.truth[1], sample_start=90 * 1024)  # hidden until then
    check(scene, detect(scene), iou=0.45)


def test_leakage_and_splatter_do_not_widen_a_strong_tone(detect):
    scene = Scene(100)
    scene.tone(20.5, 60.3, 300.5, 70)
    (event,) = detect(scene).rows
    assert 294 <= event["bin_start"] < event["bin_stop"] <= 308
    assert (event["sample_start"], event["sample_stop"]) == (20 * 1024, 61 * 1024)


def test_sidelobes_belong_to_their_signal(detect):
    scene = Scene(100)
    symbols = scene.random.choice([-1, 1], 2000).repeat(25)
    add_wave(scene, 20.3, symbols * swept(np.full(len(symbols), 400)), 58)
    (event,) = detect(scene).rows
    assert 250 < event["bin_start"] < 370 and 430 < event["bin_stop"] < 550


def test_a_sweep_is_one_event(detect, check):
    scene = Scene(100)
    add_wave(scene, 20.3, swept(np.linspace(100, 900, 20 * 1024)), 39)
    scene.truth = [Event("burst", 20 * 1024, 41 * 1024, 100, 900, 10)]
    check(scene, detect(scene), iou=0.8)


def test_a_keyed_train_is_one_event_and_periodic_bursts_are_not(detect, check):
    scene = Scene(500)
    for first in 10, 210:
        start = first
        for bit in scene.random.integers(2, size=12):
            scene.tone(start + 0.2, stop := start + (8.5 if bit else 3.5), 700.3, 40)
            start += 13
        scene.truth[-12:] = [Event("burst", first * 1024, int(stop * 1024), 699, 702, 40)]
    for start in range(400, 490, 9):
        scene.fsk(start + 0.3, start + 4, 300, 330, 25)
    check(scene, detect(scene))
    assert len(detect(scene, "--gap", 0).rows) == 34


def test_a_signal_at_the_limit_is_one_event(detect, check):
    scene = Scene(300)
    scene.band(100, 200, 300, 316, 5)
    assert len(detect(scene, "--frames", "--profile", "plain").rows) < 90
    for profile in "radio", "plain":
        check(scene, detect(scene, "--profile", profile), iou=0.7)


def test_a_span_finds_a_weak_signal_across_tiles(detect, check):
    scene = Scene(300)
    scene.band(40, 90, 300, 316, 1)
    scene.fsk(150.3, 170.6, 600, 640, 30)
    records = detect(scene, "--frames", "--profile", "plain").rows
    assert sum(row["frame_start"] < 100 for row in records) < 5
    check(scene, detect(scene), iou=0.5)
    check(scene, detect(scene, "--span", 16), iou=0.5, quiet_frames=2)


@pytest.mark.parametrize("fft", [64, 256, 4096])
@pytest.mark.parametrize("window", [None, "rect", "hann"])
def test_other_sizes_and_windows(detect, check, fft, window):
    scene = Scene(100, fft=fft)
    scene.band(20.3, 40.6, fft // 8, fft // 4, 25)
    scene.tone(0, 100, fft * 3 // 4, 25)
    check(scene, detect(scene, "--fft", fft, *["--window", window] * bool(window)))


def test_hops_during_a_strong_burst_are_not_its_distortion(detect, check):
    scene = Scene(700, seed=1)
    scene.band(200, 500, 200, 300, 35)
    for hop in range(12):
        low = (450, 560, 640, 900, 500, 600, 860, 940)[hop % 8]
        scene.band(230 + 6 * hop, 235 + 6 * hop, low, low + 20, 18)
    check(scene, detect(scene))


def test_a_weak_neighbour_that_outlasts_a_strong_burst_is_not_its_skirt(detect):
    scene = Scene(400)
    scene.band(100, 200, 300, 400, 30)
    scene.band(180, 230, 410, 440, 8)
    assert len(detect(scene).rows) == 2


@pytest.mark.parametrize("shift", [20, 30, 40, 60, 80])
def test_the_tones_of_hard_fsk_are_one_event_at_any_shift(detect, shift):
    scene = Scene(200)
    bits = scene.random.choice([-1, 1], (52, 1)) * [1, -1]
    add_wave(scene, 100, swept(512 + 100 + shift * bits.repeat(400)), 39)
    (event,) = detect(scene).rows
    assert event["bin_start"] < 612 - shift and 612 + shift < event["bin_stop"]


@pytest.mark.parametrize("snr_db", [16, 20, 24])
def test_a_spur_does_not_take_in_the_skirts_that_pass_over_it(detect, snr_db):
    scene = Scene(300)
    scene.tone(0, 300, 700.3, snr_db)
    for start in 60, 160:
        keys = (scene.random.integers(2, size=(80, 1)) ^ [0, 1]).repeat(250)
        add_wave(scene, start, keys * swept(np.full(len(keys), 745)), 51)
    result = detect(scene)
    assert [row["sample_start"] // 1024 for row in result.of_kind("burst")] == [60, 160]
    assert all(row["bin_stop"] - row["bin_start"] < 16 for row in result.of_kind("steady"))


def test_packets_elsewhere_are_not_lost_during_a_long_strong_burst(detect, check):
    scene = Scene(400)
    scene.fsk(30, 380, 100, 140, 35)
    for n in range(18):
        low = 300 + 100 * (n % 7)
        scene.band(50 + 5 * n, 62 + 5 * n, low, low + 30, 20)
    check(scene, detect(scene))
