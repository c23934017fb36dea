import json
import tarfile
import tracemalloc
import wave

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import Source, open_recording, sigmf_meta
from dyadscan.report import Event, SigmfWriter

EVENTS = [Event("burst", 640, 704, 40, 48, 12.0), Event("steady", 0, 960, 32, 33, 20.0)]
PAIRS = np.random.default_rng(1).integers(-99, 99, (1000, 2)).astype("<i2")
SAMPLES = PAIRS @ [1, 1j]
MINE = {"core:sample_start": 100, "core:label": "mine é", "lab:score": 3}


def annotate(recording, out, force=False, **options):
    """Write EVENTS, check that the library accepts the result, and return it as JSON."""
    with open_recording(recording, **options) as source:
        with SigmfWriter(out, source, 64, force=force) as writer:
            for event in EVENTS:
                writer.write(event)
    sigmf.validate.main((str(writer.path),))
    meta = json.loads(writer.path.read_text())
    assert bool(writer.warnings) == ("core:metadata_only" in meta["global"])
    return meta


def labels(meta):
    return [annotation["core:label"] for annotation in meta["annotations"]]


@pytest.fixture
def raw(tmp_path):
    PAIRS.tofile(tmp_path / "a_100M_64k.cs16")
    return tmp_path / "a_100M_64k.cs16"


@pytest.fixture
def theirs(tmp_path):
    """A SigMF recording with a retune, an extension and an annotation."""
    meta = {
        "global": {
            "core:datatype": "ci16_le",
            "core:version": "1.0.0",
            "core:sample_rate": 64000,
            "core:extensions": [{"name": "lab", "version": "1.0.0", "optional": True}],
            "lab:antenna": "whip",
        },
        "captures": [
            {"core:sample_start": 0, "core:frequency": 1e8, "lab:gain": 20},
            {"core:sample_start": 600, "core:frequency": 2e8},
        ],
        "annotations": [MINE],
    }
    PAIRS.tofile(tmp_path / "s.sigmf-data")
    (tmp_path / "s.sigmf-meta").write_text(json.dumps(meta))
    return tmp_path / "s.sigmf-meta"


@pytest.mark.parametrize("name", ["a.cs16", "cut.cs16", "a.wav", "a.npy"])
def test_the_output_points_at_the_samples(tmp_path, name):
    path = tmp_path / name
    if name == "a.wav":
        wavfile.write(path, 8000, PAIRS)
        path.write_bytes(path.read_bytes() + bytes(100))
    elif name == "a.npy":
        np.save(path, SAMPLES.astype("c8"))
    else:
        path.write_bytes(PAIRS.tobytes() + b"x" * name.startswith("cut"))
    assert labels(annotate(path, tmp_path / "out")) == ["steady", "burst"]
    loaded = sigmf.fromfile(tmp_path / "out", autoscale=False)
    np.testing.assert_array_equal(loaded.read_samples(), SAMPLES)
    with open_recording(tmp_path / "out") as again:
        np.testing.assert_array_equal(again.read(0, 2000), SAMPLES)


def test_what_cannot_be_pointed_at_is_metadata_only(tmp_path, raw, theirs):
    np.save(tmp_path / "powers.npy", np.ones((15, 64)))
    with wave.open(str(tmp_path / "deep.wav"), "wb") as file:
        file.setparams((2, 3, 8000, 0, "NONE", ""))
        file.writeframes(bytes(6000))
    with tarfile.open(tmp_path / "t.sigmf", "w") as tar:
        for path in theirs, theirs.with_suffix(".sigmf-data"):
            tar.add(path, path.name)
    (tmp_path / "elsewhere").mkdir()
    for name, out in [
        ("powers.npy", "1"),
        ("deep.wav", "2"),
        ("t.sigmf", "3"),
        (raw.name, "elsewhere/4"),
        (theirs.name, "elsewhere/5"),
    ]:
        fields = annotate(tmp_path / name, tmp_path / out)["global"]
        assert fields["core:metadata_only"] and "core:dataset" not in fields


def test_in_place_twice_keeps_the_users_work(theirs):
    before = json.loads(theirs.read_text())
    meta = annotate(theirs, theirs, force=True)
    assert annotate(theirs, theirs, force=True) == meta
    assert (meta["global"], meta["captures"]) == (before["global"], before["captures"])
    steady, mine, burst = meta["annotations"]
    assert mine == MINE and steady["core:freq_lower_edge"] == 1e8 - 500
    assert (burst["core:sample_start"], burst["core:sample_count"]) == (640, 64)
    assert (burst["core:freq_lower_edge"], burst["core:freq_upper_edge"]) == (
        2e8 + 7500,
        2e8 + 15500,
    )


def test_edits_to_an_earlier_output_are_kept(tmp_path, raw):
    meta = annotate(raw, tmp_path / "out")
    meta["annotations"].append({"core:sample_start": 5, "core:label": "added"})
    (tmp_path / "out.sigmf-meta").write_text(json.dumps(meta, indent=4))
    assert labels(annotate(raw, tmp_path / "out", force=True)) == ["steady", "added", "burst"]


@pytest.mark.filterwarnings("ignore:Data source ends")  # the library leaves out core:offset
def test_indices_count_from_the_offset(theirs):
    meta = json.loads(theirs.read_text())
    meta["global"]["core:offset"] = 5000
    for item in meta["captures"] + meta["annotations"]:
        item["core:sample_start"] += 5000
    theirs.write_text(json.dumps(meta))
    written = annotate(theirs, theirs, force=True)
    assert [a["core:sample_start"] for a in written["annotations"]] == [5000, 5100, 5640]
    assert written["captures"] == meta["captures"]


def test_no_rate_means_no_edges(tmp_path):
    PAIRS.tofile(tmp_path / "a.cs16")
    text = json.dumps(annotate(tmp_path / "a.cs16", tmp_path / "out"))
    assert "edge" not in text and "sample_rate" not in text


def test_files_are_not_replaced_unasked(tmp_path, raw, theirs):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(DyadscanError, match="--force"):
        annotate(theirs, tmp_path / "s")
    with pytest.raises(DyadscanError, match="annotations go in"):
        annotate(theirs, tmp_path / "s.sigmf-data", force=True)
    with pytest.raises(KeyError), SigmfWriter(theirs, Source("a"), 64, force=True):
        raise KeyError
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    raw.write_bytes(bytes(4000))
    with pytest.raises(DyadscanError, match="another recording"):
        annotate(raw, theirs, force=True)


def test_many_events_take_no_memory_and_do_not_count_against_the_limit(monkeypatch, theirs):
    starts = np.random.default_rng(2).integers(0, 900, 5000).tolist()
    with open_recording(theirs) as source:
        writer = SigmfWriter(theirs, source, 64, force=True)
    tracemalloc.start()
    for start in starts:
        writer.write(Event("burst", start, start + 64, 1, 2, 3.0))
    writer.close()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < theirs.stat().st_size / 4
    written = json.loads(theirs.read_text())["annotations"]
    assert [a["core:sample_start"] for a in written] == sorted([*starts, 100])
    monkeypatch.setattr(sigmf_meta, "MAX_META_BYTES", 10_000)
    assert labels(annotate(theirs, theirs, force=True)) == ["steady", "mine é", "burst"]


def test_an_unknown_centre_is_written_as_zero_and_read_back_as_unknown(tmp_path):
    """IQEngine computes with `captures[0]["core:frequency"]`, whether it is there or not."""
    raw, out = tmp_path / "a_64k.cs16", tmp_path / "a_64k.sigmf-meta"
    PAIRS.tofile(raw)
    meta = annotate(raw, out)
    assert meta["captures"][0]["core:frequency"] == 0
    assert meta["annotations"][1]["core:freq_lower_edge"] == 7500
    with open_recording(out) as recording:
        assert recording.freq_at(0) is None
    assert annotate(raw, out, force=True) == meta

    tuned = annotate(raw, out, force=True, freq="100M")
    assert tuned["annotations"][1]["core:freq_lower_edge"] == 100_007_500
    assert "dyadscan" not in str(tuned["global"])

    meta["captures"][0]["core:frequency"] = 2e8  # as the user may fill it in
    out.write_text(json.dumps(meta))
    with open_recording(out) as recording:
        assert recording.freq_at(0) == 2e8
