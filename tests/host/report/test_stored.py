"""Whatever a user keeps in a `.sigmf-meta` file outlives a run with `--force`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import Segment, Source, Stamp, open_recording
from dyadscan.report import Event, SigmfWriter

EVENT = Event("burst", 64, 128, 40, 48, 12.0)
NOTE = {"core:sample_start": 10, "core:label": "mine", "lab:x": [1, None]}
# Two annotations as the first release laid them out.
FIRST_RELEASE = """,
  "annotations": [
    {"core:generator": "dyadscan", "core:sample_start": 0, "core:sample_count": 960, \
"core:label": "steady", "core:comment": "SNR 20.0 dB, bins 32:33 of 64", \
"core:freq_lower_edge": 99999500, "core:freq_upper_edge": 100000500},
    {"core:generator": "dyadscan", "core:sample_start": 640, "core:sample_count": 64, \
"core:label": "burst", "core:comment": "bins 40:48 of 64"}
  ]
}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other").mkdir()
    np.random.default_rng(1).integers(-99, 99, 4000).astype("<i2").tofile("a.cs16")


def read(stem):
    with open(f"{stem}.sigmf-meta") as file:
        return file.read()


def load(stem):
    return json.loads(read(stem))


def save(stem, meta):
    with open(f"{stem}.sigmf-meta", "w") as file:
        file.write(meta if isinstance(meta, str) else json.dumps(meta))


def sidecar(**fields):
    fields = {"datatype": "ci16_le", "version": "1.2.0", "sample_rate": 64000} | fields
    return {
        "global": {f"core:{key}": value for key, value in fields.items()},
        "captures": [{"core:sample_start": 0, "core:frequency": 1e8}],
        "annotations": [NOTE],
    }


def run(out, stopped_at=None, **options):
    with open_recording("a.cs16", **options) as source:
        writer = SigmfWriter(out, source, 64, force=True)
        writer.write(EVENT)
        writer.close(stopped_at=stopped_at)
    return writer


def labels(stem):
    return [annotation["core:label"] for annotation in load(stem)["annotations"]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(sidecar(dataset="a.cs16")).replace("}", ",}", 1), "not valid JSON"),
        (json.dumps(sidecar(dataset="b.cs16")), "core:dataset b.cs16"),
        (json.dumps(sidecar(datatype="cu8")), "core:datatype cu8"),
        (json.dumps(sidecar(trailing_bytes=8)), "core:trailing_bytes 8"),
        (json.dumps(sidecar(sample_rate="fast")), "sample rate"),
    ],
    ids=["typo", "dataset", "datatype", "trailer", "rate"],
)
def test_what_cannot_be_merged_is_refused(text, cause):
    save("a", text)
    with pytest.raises(DyadscanError, match=cause):
        run("a")
    assert read("a") == text


def test_a_sidecar_without_a_dataset_is_merged():
    save("a", sidecar(author="me"))
    run("a")
    meta = load("a")
    assert meta["global"] == sidecar(author="me", dataset="a.cs16")["global"]
    assert meta["annotations"][0] == NOTE
    assert meta["annotations"][1]["core:freq_lower_edge"] == 1e8 + 7500


@pytest.mark.parametrize("described", [False, True])
def test_a_second_run_into_another_folder_keeps_edits(described):
    if described:
        save("a", sidecar(dataset="a.cs16", author="me"))
    run("other/out")
    meta = load("other/out")
    meta["global"]["core:author"] = "you"
    meta["captures"][0]["core:geolocation"] = {"type": "Point", "coordinates": [1, 2]}
    meta["annotations"].append({"core:sample_start": 99, "core:label": "added"})
    save("other/out", meta)
    run("other/out")
    assert load("other/out") == meta


def test_an_untouched_output_is_replaced():
    run("other/out", rate="1M", freq="1G")
    run("other/out", rate="2M")
    assert load("other/out")["global"]["core:sample_rate"] == 2e6
    assert load("other/out")["captures"] == [{"core:sample_start": 0, "core:frequency": 0}]


def test_options_never_overwrite_stored_values():
    before = sidecar(dataset="a.cs16")
    save("a", before)
    assert "keeps its core:sample_rate 64000" in run("a", rate="2M", freq="1G").warnings[0]
    meta = load("a")
    assert (meta["global"], meta["captures"]) == (before["global"], before["captures"])
    assert meta["annotations"][1]["core:freq_lower_edge"] == 1e8 + 7500
    with pytest.raises(DyadscanError, match="core:datatype"):
        run("a", format="cs8")


@pytest.mark.parametrize("out", ["a", "other/out"])
def test_each_channel_keeps_its_annotations(out):
    save("a", sidecar(dataset="a.cs16", num_channels=2))
    for channel in 0, 1, 1, 0:
        run(out, channel=channel)
    comments = [item.get("core:comment", "")[:9] for item in load(out)["annotations"]]
    assert comments == ["", "channel 0", "channel 1"]


def test_the_first_releases_annotations_are_ours_until_edited():
    meta = sidecar(dataset="a.cs16")
    del meta["annotations"]
    text = json.dumps(meta, indent=2).removesuffix("\n}") + FIRST_RELEASE
    save("a", text)
    run("a")
    assert [item["core:sample_start"] for item in load("a")["annotations"]] == [64]
    save("a", text.replace('"steady"', '"my beacon"'))
    run("a")
    assert labels("a") == ["my beacon", "burst"]


def test_a_part_is_marked_and_never_replaces_a_whole():
    assert "partial" in run("a", stopped_at=500).warnings[0]
    assert load("a")["global"]["dyadscan:partial"] == [{"channel": 0, "samples_searched": 500}]
    run("a")
    whole = read("a")
    assert "dyadscan:" not in whole and "extensions" not in whole
    assert run("a", stopped_at=300).path.name == "a.partial.sigmf-meta"
    assert read("a") == whole and "dyadscan:partial" in read("a.partial")


@pytest.mark.parametrize("is_broken", [False, True])
def test_edits_during_a_run_are_kept(is_broken):
    with open_recording("a.cs16") as source, SigmfWriter("a", source, 64, force=True) as writer:
        writer.write(EVENT)
        save("a", "{" if is_broken else sidecar())
    if is_broken:
        assert read("a") == "{" and labels("a.new") == ["burst"]
    else:
        assert labels("a") == ["mine", "burst"]


def test_a_live_source_with_no_data_file():
    source = Source("board", rate=64e3, segments=[Segment(0, 1e8)])
    with SigmfWriter("live", source, 64) as writer:
        source.stamps.append(Stamp(0, 1_700_000_000 * 10**9))
        writer.write(EVENT)
    meta = load("live")
    assert meta["global"]["core:metadata_only"] and labels("live") == ["burst"]
    assert meta["captures"][0]["core:datetime"] == "2023-11-14T22:13:20.000000Z"


def test_a_relabelled_annotation_without_a_comment_is_the_users():
    ours = {"core:generator": "dyadscan", "core:sample_start": 0}
    save("a", sidecar(dataset="a.cs16") | {"annotations": [ours, ours | {"core:label": "key"}]})
    run("a")
    assert labels("a") == ["key", "burst"]


def test_the_users_own_pointer_stays():
    Path("a.cs16").rename("12:00.cs16")
    save("a", sidecar(dataset="12:00.cs16"))
    with open_recording("a.sigmf-meta") as source:
        SigmfWriter("a", source, 64, force=True).close()
    assert load("a")["global"] == sidecar(dataset="12:00.cs16")["global"]


def test_a_link_from_another_folder_does_not_untie_its_file():
    save("a", sidecar(dataset="a.cs16"))
    Path("other/link.sigmf-meta").symlink_to("../a.sigmf-meta")
    assert run("other/link").warnings == []
    assert load("a")["global"] == sidecar(dataset="a.cs16")["global"]
    assert labels("a") == ["mine", "burst"]


def test_another_recordings_only_note_of_its_rate_is_not_replaced():
    run("a", rate="1M")
    before = read("a")
    shutil.copy("a.cs16", "b.cs16")
    with open_recording("b.cs16") as source, pytest.raises(DyadscanError, match=r"a\.cs16"):
        SigmfWriter("a", source, 64, force=True)
    assert read("a") == before


def test_piping_a_recording_in_keeps_its_stored_axes():
    shutil.copy("a.cs16", "b.sigmf-data")
    run("b", rate="1M", freq="1G")
    before = read("b")
    with open("a.cs16", "rb") as file, open_recording(file) as source:
        with SigmfWriter("b", source, 64, force=True) as writer:
            writer.write(EVENT)
    assert read("b") == before


def test_axes_that_go_with_a_replaced_output_are_named():
    run("other/out", freq="1G")
    assert "loses its core:frequency 1000000000" in run("other/out").warnings[0]


def test_samples_that_are_recorded_during_a_run_are_no_trailer():
    with open_recording("a.cs16") as source, SigmfWriter("a", source, 64):
        with open("a.cs16", "ab") as file:
            file.write(bytes(400))
    with open_recording("a.sigmf-meta") as grown:
        assert grown.sample_count == source.sample_count + 100
