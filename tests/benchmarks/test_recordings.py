"""The benchmark on real recordings counts what it says, on recordings whose truth is known."""

import json
import re

import fetch_recordings
import numpy as np
import pytest
import recordings
import rtl_433
from event_scores import Box
from recording_manifest import FORMAT, PUBLIC, Labels, checksum, read_manifest
from recording_scores import against_labels

from dyadscan.synthetic import Scene

SLOTS = [Box("burst", 10 * n, 10 * n + 6, 100, 140) for n in range(3)]
BURST = {"kind": "burst", "samples": [20 * 1024, 40 * 1024], "bands": [[-0.4, -0.35]]}


def counted(events, *, unjudged=(), quiet=(), allowed=0):
    return against_labels(events, Labels([[box] for box in SLOTS], unjudged, quiet, allowed))


def test_one_event_matches_one_signal_at_most():
    counts = counted([Box("burst", 0, 16, 100, 140)])
    assert (counts["signals"], counts["matched"], counts["others"], counts["right"]) == (3, 1, 0, 0)


def test_a_second_event_for_a_signal_is_another_event():
    assert counted(SLOTS)["right"] == 1
    counts = counted([*SLOTS, SLOTS[0]])
    assert (counts["matched"], counts["others"], counts["right"]) == (3, 1, 0)
    assert counted([*SLOTS, SLOTS[0]], allowed=1)["right"] == 1


def test_an_event_of_another_kind_does_not_match():
    counts = counted([SLOTS[0]._replace(kind="steady")])
    assert (counts["matched"], counts["others"]) == (0, 1)


def test_spurs_and_unjudged_places_do_not_count():
    spur, station = Box("steady", 0, 99, 500, 508), Box("steady", 0, 99, 600, 609)
    mostly_in, mostly_out = Box("burst", 54, 64, 0, 50), Box("burst", 56, 66, 0, 50)
    unjudged = [Box("any", 40, 60, 0, 1024)]
    assert counted([spur, mostly_in], unjudged=unjudged)["others"] == 0
    assert counted([station, mostly_out], unjudged=unjudged)["others"] == 2


def test_quiet_frames_count_once_in_any_burst():
    events = [Box("burst", 48, 53, 0, 9), Box("burst", 52, 54, 90, 99), Box("steady", 0, 99, 0, 90)]
    counts = counted(events, quiet=[range(50, 60)])
    assert (counts["disturbed"], counts["quiet"]) == (4, 10)


@pytest.fixture
def folder(tmp_path):
    """Two recordings with the same burst. The second has a weaker one during it."""
    (folder := tmp_path / "recordings").mkdir()
    for seed, name in enumerate(["one.cf32", "two.cf32"]):
        scene = Scene(100, seed=seed)
        scene.band(20, 40, 103, 154, 20)
        if seed:
            scene.band(26, 36, 700, 740, 15)
        scene.samples.tofile(folder / name)
    return folder


@pytest.fixture
def manifest(tmp_path):
    def write(*entries):
        path = tmp_path / "manifest.json"
        path.write_text(json.dumps({"format": FORMAT, "recordings": entries}))
        return str(path)

    return write


def rows(capsys, *arguments):
    assert recordings.main([*map(str, arguments), "--json"]) == 0
    out, err = capsys.readouterr()
    return {row["file"]: row for row in map(json.loads, out.splitlines())}, err


def test_labels_follow_the_checksum_and_the_rest_is_judged_without(folder, manifest, capsys):
    labels = {"signals": [BURST], "quiet": [[50 * 1024 + 1, 90 * 1024]]}
    entry = {"name": "two.cf32", "sha256": checksum(folder / "one.cf32"), "labels": labels}
    (folder / "notes.bin").write_bytes(b"")
    found, said = rows(capsys, folder, "--manifest", manifest(entry))
    assert {"right": 1, "quiet": 39, "disturbed": 0}.items() <= found["one.cf32"].items()
    assert {"unlabelled": 1, "bursts": 2, "clutter": 1}.items() <= found["two.cf32"].items()
    assert "two.cf32 has another checksum" in said and "leaving out notes.bin" in said


def test_the_part_that_is_set_aside_has_its_own_row(folder, manifest, capsys):
    one = {"name": "one.cf32", "labels": {"signals": [BURST]}}
    two = one | {"name": "two.cf32", "set_aside": True}
    assert recordings.main([str(folder), "--manifest", manifest(one, two)]) == 0
    assert capsys.readouterr().out.splitlines()[2:] == [
        "| other, used in development | 1 of 1 | 1 of 1 | 0 | 1.00 | - |",
        "| other, set aside | 0 of 1 | 1 of 1 | 1 | 0.67 | - |",
        "| other | 1 of 2 | 2 of 2 | 1 | 0.80 | - |",
    ]


@pytest.mark.skipif(not rtl_433.is_installed(), reason="needs rtl_433")
def test_a_sensors_message_is_heard(tmp_path, capsys):
    """A Nexus thermometer repeats 36 bits, each a pulse of 0.5 ms and a pause of 1 or 2 ms."""
    bits = f"{0x5A80D2F37:036b}"
    pauses = [*(500 if bit == "1" else 250 for bit in bits), 1000] * 6
    keyed = np.pad(np.concatenate([np.r_[np.ones(125), np.zeros(n)] for n in pauses]), 60_000)
    samples = 60 * keyed * np.exp(2j * np.pi * 0.1 * np.arange(len(keyed)))
    values = samples.view(float) + np.random.default_rng(0).normal(127.5, 3, 2 * len(keyed))
    np.rint(values).astype(np.uint8).tofile(tmp_path / "sensor.data")
    found, _ = rows(capsys, tmp_path, "--format", "cu8", "--rate", "250k", "--freq", "868.3M")
    assert found["sensor.data"]["heard"] == found["sensor.data"]["messages"] > 0


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        ({}, "'name' is missing"),
        ({"name": "a", "options": {"pfa": 1e-3}}, "may only open its recording"),
        ({"name": "../one.cf32"}, "not a plain name"),
        ({"name": "a", "labels": {"signals": [BURST | {"bands": [[0, 9e3]]}]}}, "make no box"),
        ({"name": "one.cf32", "options": {"format": "cf99"}}, "one.cf32: .*cf99"),
    ],
)
def test_a_bad_manifest_is_refused(entry, reason, folder, manifest, capsys):
    assert recordings.main([str(folder), "--manifest", manifest(entry)]) == 2
    assert re.search(reason, capsys.readouterr().err)


def test_fetching_keeps_only_what_has_the_checksum(folder, manifest, tmp_path, capsys):
    source = folder / "one.cf32"
    good = {"name": "good", "source": source.as_uri(), "sha256": checksum(source)}
    wrong, taken = good | {"name": "wrong", "sha256": "0" * 64}, good | {"name": "taken"}
    gone = good | {"name": "gone", "source": (folder / "gone").as_uri()}
    (out := tmp_path / "out" / "other").mkdir(parents=True)
    (out / "taken").write_text("the user's")
    arguments = [str(out.parent), "--manifest", manifest(wrong, taken, gone, good)]
    assert fetch_recordings.main(arguments) == 1
    assert "1 of 4 files" in capsys.readouterr().out
    files = {path.name: path.read_bytes() for path in out.iterdir()}
    assert files == {"good": source.read_bytes(), "taken": b"the user's"}


def test_every_public_recording_has_a_fixed_source_a_checksum_and_a_licence():
    files = [file for entry in read_manifest() for file in (entry.file, *entry.companions)]
    assert len({file.name for file in files}) == len(files) > 100
    for file in files:
        assert re.fullmatch(r"https://.*/[0-9a-f]{40}/.*", file.source), file.name
        assert re.fullmatch("[0-9a-f]{64}", file.sha256), file.name
    assert all(entry["licence"] for entry in json.loads(PUBLIC.read_text())["recordings"])
