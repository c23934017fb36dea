"""The public recordings, against their model-labelled boxes and quiet stretches."""

import json

import numpy as np
import pytest

from dyadscan.recordings import open_recording
from dyadscan.synthetic import Scene


def labelled(captures):
    """Each labelled recording's entry, and the arguments that open it."""
    for entry in json.loads((captures / "manifest.json").read_text())["files"]:
        nameless = entry["file"].endswith((".bin", ".dat"))
        if entry["boxes"]:
            yield entry, [captures / entry["file"], *["--format", entry["format"]] * nameless]


def is_found(box, events):
    """Events on the box's frequency, at most three times as wide, cover half of its time."""
    low, high = 512 + 1024 * box["f_lo"], 513 + 1024 * box["f_hi"]
    covered = np.zeros(box["stop"], bool)
    for event in events:
        width = event["bin_stop"] - event["bin_start"]
        shared = min(high, event["bin_stop"]) - max(low, event["bin_start"])
        if shared >= min(width, high - low) / 2 and width <= 3 * (high - low):
            covered[event["sample_start"] : event["sample_stop"]] = True
    return covered[box["start"] :].mean() >= 0.5


def in_a_burst(frames, bursts):
    return [any(b["sample_start"] <= 1024 * f < b["sample_stop"] for b in bursts) for f in frames]


def test_boxes_are_found_and_quiet_frames_are_left_alone(cli, captures):
    found, disturbed = [], []
    for entry, arguments in labelled(captures):
        result = cli("detect", *arguments, "--json")
        bursts = result.of_kind("burst")
        found += [
            is_found(b, result.rows if entry["continuous"] else bursts) for b in entry["boxes"]
        ]
        for start, stop in entry["noise_only"]:
            disturbed += in_a_burst(range(-(-start // 1024), stop // 1024), bursts)
    assert np.mean(disturbed) <= 0.01
    assert np.mean(found) >= 0.95


def test_a_span_finds_a_weak_burst_in_real_noise(detect, captures):
    entries = (entry for entry, _ in labelled(captures) if entry["noise_only"])
    entry = max(entries, key=lambda entry: np.diff(entry["noise_only"]).max())
    start, stop = max(entry["noise_only"], key=lambda pair: pair[1] - pair[0])
    scene = Scene((stop - start) // 1024)
    with open_recording(captures / entry["file"]) as recording:
        noise = recording.read(start, len(scene.samples))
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
    for _, arguments in labelled(captures):
        assert cli("compare", *arguments, "--against", "model").status == 0
