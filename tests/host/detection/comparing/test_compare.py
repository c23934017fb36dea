import json

import numpy as np
import pytest

from dyadscan.detection.comparing.agreement import Agreement
from dyadscan.golden.model import Model
from dyadscan.golden.records import RECORD
from dyadscan.synthetic import Scene


@pytest.fixture
def path(save):
    scene = Scene(80)
    scene.band(10, 20, 300, 360, 15)
    scene.fsk(50.5, 60.5, 600, 640, 20)
    scene.samples[35_000:] *= 3
    return save(scene, "cu8", 4)


def test_the_rtl_prints_the_models_records_byte_for_byte(cli, path):
    model, rtl = (
        cli("detect", path, "--frames", "--json", "--backend", b) for b in ("model", "rtl")
    )
    assert model == rtl
    assert len(model.rows) >= 20


def test_compare_reports_agreement(cli, path, tmp_path):
    against = "--against", "reference", "--against", "exhaustive"
    (result,) = cli("compare", path, "--json", *against, "--plot", tmp_path / "a.png").rows
    assert result["identical"] and result["frames"] == 80
    assert list(result["detectors"]) == ["model", "reference", "exhaustive"]
    assert result["detectors"]["model"]["mean_iou"] == 1
    for summary in result["detectors"].values():
        assert summary["agreement"] == 1 and summary["mean_iou"] > 0.85
    assert (tmp_path / "a.png").exists()


@pytest.mark.parametrize("fault", ["sum", "more", "missing"])
def test_one_differing_bit_is_exit_status_1(cli, path, monkeypatch, fault):
    process = Model.process

    def faulty(self, iq):
        records = process(self, iq)
        if fault == "missing":
            return records[:-1]
        records[fault][-1:] ^= True
        return records

    monkeypatch.setattr(Model, "process", faulty)
    status, out, _ = cli("compare", path, "--against", "model")
    assert status == 1 and "DIFFER" in out
    assert json.loads(cli("compare", path, "--against", "model", "--json").out)["first_difference"]


def test_agreement_counts_frames_and_pairs_boxes():
    def records(*rows):
        made = np.zeros(len(rows), RECORD)
        made[["frame_start", "frame_stop", "bin_start", "bin_stop", "snr_db"]] = list(rows)
        return made

    agreement = Agreement(span=1)
    hardware = records((0, 1, 0, 10, 9), (0, 1, 50, 70, 12), (3, 4, 0, 10, 9))
    agreement.add(hardware, records((0, 1, 50, 60, 14), (5, 6, 0, 10, 9)))
    summary = agreement.summary(10)
    assert [summary[key] for key in ("both", "only_hardware", "only_this")] == [1, 1, 1]
    assert [summary[key] for key in ("agreement", "mean_iou", "snr_difference_db")] == [0.8, 0.5, 2]


def test_each_count_says_what_it_counts(cli, path):
    (result,) = cli("compare", path, "--against", "model", "--json").rows
    words, records = result["records"], result["frame_records"]
    assert words < records == result["detectors"]["model"]["records"]
    out = cli("compare", path, "--against", "model").out
    assert f"took 80 frames, and sent {words} words" in out
    assert f"those words hold {records} records" in out
