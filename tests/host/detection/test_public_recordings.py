"""The public recordings, judged as `benchmarks/recordings.py` judges them."""

import numpy as np
import pytest
import rtl_433
from recording_manifest import entry_of, read_manifest, recordings_in
from recordings import score, total

from dyadscan.recordings import open_recording
from dyadscan.synthetic import Scene


def labelled(folder):
    """The path and the entry of each recording that has labels."""
    manifest = read_manifest()
    entries = {path: entry_of(path, manifest) for path in recordings_in(folder)}
    return [(path, entry) for path, entry in entries.items() if entry and entry.labels]


def counts_in(folder):
    return total(score(folder, read_manifest()))


def in_a_burst(frames, bursts):
    return [any(b["sample_start"] <= 1024 * f < b["sample_stop"] for b in bursts) for f in frames]


@pytest.mark.slow
def test_the_receivers_signals_are_matched_and_quiet_frames_are_left_alone(captures):
    counts = counts_in(captures)
    assert (counts["labelled"], counts["signals"], counts["quiet"]) == (12, 62, 1333)
    assert counts["matched"] >= 26
    assert counts["right"] >= 6
    assert counts["others"] <= 37
    assert counts["disturbed"] <= 0.01 * counts["quiet"]


@pytest.mark.slow
def test_the_services_recordings_are_right(real_recordings):
    counts = counts_in(real_recordings)
    assert (counts["labelled"], counts["signals"]) == (18, 46)
    assert counts["right"] >= 15
    assert counts["matched"] >= 37
    assert counts["others"] <= 20


@pytest.mark.slow
@pytest.mark.skipif(not rtl_433.is_installed(), reason="needs rtl_433")
def test_the_sensors_are_heard_with_little_clutter(sensor_recordings):
    counts = counts_in(sensor_recordings)
    assert counts["unlabelled"] == 88
    assert counts["clutter"] <= 0.1 * counts["bursts"]
    assert counts["heard"] >= 367 / 391 * counts["messages"] > 0
    assert counts["again"] >= 0.97 * counts["different"] > 0


@pytest.mark.parametrize("backend", ["model", pytest.param("rtl", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("name", "packets"), [("honda", 1), ("lacrosse", 2), ("dsc", 1)])
def test_each_packet_of_a_clipped_sensor_is_one_event(cli, real_recordings, name, packets, backend):
    result = cli("detect", real_recordings / f"{name}_250k.cu8", "--json", "--backend", backend)
    assert len(result.of_kind("burst")) == packets


def test_a_span_finds_a_weak_burst_in_real_noise(detect, captures):
    stretches = [
        (quiet, path) for path, entry in labelled(captures) for quiet in entry.labels.quiet
    ]
    quiet, path = max(stretches, key=lambda pair: len(pair[0]))
    scene = Scene(len(quiet))
    with open_recording(path) as recording:
        noise = recording.read(quiet.start * 1024, len(scene.samples))
    power = np.fft.fftshift(np.abs(np.fft.fft(noise.reshape(-1, 1024))) ** 2, axes=1) / 1024
    scene.samples[:] = 0
    scene.band(104, 128, 600, 616, 5.9 - 3)  # 16 bins need 5.9 dB in one frame
    scene.samples[:] = noise / np.sqrt(power[:, 600:616].mean()) + scene.samples
    bursts = detect(scene, "--span", 16).of_kind("burst")
    ours = [burst for burst in bursts if burst["bin_start"] < 608 < burst["bin_stop"]]
    assert len(ours) == 1 and np.mean(in_a_burst(range(104, 128), ours)) > 0.8
    assert np.mean(in_a_burst([*range(104), *range(128, scene.frames)], bursts)) <= 0.01


@pytest.mark.slow
def test_rtl_and_model_agree(cli, captures):
    for path, entry in labelled(captures):
        options = [f"--{name}={value}" for name, value in entry.options.items()]
        assert cli("compare", path, *options, "--against", "model").status == 0
