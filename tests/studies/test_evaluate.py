import json
from dataclasses import replace

import numpy as np
import pytest

from dyadscan.cli import main
from dyadscan.golden import errors, model
from dyadscan.studies import runner
from dyadscan.studies.evaluate import plan, plots, report
from dyadscan.studies.evaluate.detectors import core_search
from dyadscan.studies.rows import distinct, select

TINY = plan.Plan(
    line=plan.Sweep((1024,), (100,), (3,), 40),
    tile=plan.Sweep((16, 64), (8,), (10,), 6),
    reference_sizes=(16,),
    references=(32,),
    lengths=(64, 4096),
    trials=20,
    noise_trials=200,
)


def evaluate(out, *options):
    return main(["evaluate", "--out", str(out), "--quick", "--jobs", "1", *options])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("evaluate") / "new"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "QUICK", TINY)
        assert evaluate(out, "--no-rtl") == 0
    return out


@pytest.fixture
def rows(folder):
    return json.loads((folder / "results.json").read_text())["rows"]


@pytest.fixture
def bare(monkeypatch):
    """A base install with a very small plan and no plots."""
    find_spec = errors.importlib.util.find_spec
    monkeypatch.setattr(
        errors.importlib.util,
        "find_spec",
        lambda name, *rest: None if name in ("torch", "verilator") else find_spec(name, *rest),
    )
    small = replace(TINY.scaled(0.1), line=plan.Sweep((64,), (8,), (3,), 6), lengths=(64,))
    monkeypatch.setattr(plan, "QUICK", small)
    monkeypatch.setattr(report, "figures", lambda plan: {})


@pytest.mark.slow
def test_every_plot_is_drawn_and_every_point_has_an_interval(folder, rows):
    names = {path.name for path in folder.iterdir()}
    assert names == {"results.json", "summary.md", *plots.figures(TINY)}
    for row in rows:
        if row["study"] != "operations":
            assert row["low"] <= row["value"] <= row["high"]
    for dims in (1, 2):
        methods = distinct(select(rows, study="sweep", dims=dims, metric="iou_error"), "method")
        assert methods == ["exhaustive", "binary", "U-Net", "scan"]


@pytest.mark.slow
def test_the_measurements_are_in_the_order_that_theory_demands(rows):
    def values(**fields):
        return np.array([row["value"] for row in select(rows, **fields)])

    missed = {m: values(study="sweep", metric="missed", method=m) for m in ("exhaustive", "binary")}
    assert (missed["exhaustive"] <= missed["binary"]).all()
    assert values(study="sweep", dims=1, metric="loss50_db", method="known")[0] < -1
    assert 0 < values(study="sweep", dims=1, metric="loss50_db", method="binary")[0] < 3
    short, long = values(study="consistency", metric="iou_error_all", method="binary", snr_db=0)
    assert long < short / 10
    assert values(study="noise", reference=32, method="binary")[0] > 0.05
    assert values(study="noise", reference=32, method="binary, F thresholds")[0] == 0


@pytest.mark.slow
def test_earlier_results_are_kept_unless_forced(folder, capsys):
    before = (folder / "results.json").read_bytes()
    assert evaluate(folder) == 2
    assert "--force" in capsys.readouterr().err
    assert (folder / "results.json").read_bytes() == before


def test_a_base_install_runs_and_resumes_to_the_same_data(bare, tmp_path, monkeypatch, capsys):
    assert evaluate(tmp_path / "whole") == 0
    messages = capsys.readouterr().err
    assert "leaving out the U-Net" in messages
    assert "leaving out the RTL" in messages

    written, savez = [], np.savez

    def interrupt_once(path, **arrays):
        written.append(path.name.split(".")[1])  # the chunk, without the scratch file's random part
        if len(written) == 3:
            raise KeyboardInterrupt
        savez(path, **arrays)

    monkeypatch.setattr(runner.np, "savez", interrupt_once)
    assert evaluate(tmp_path / "parts") == 130
    assert evaluate(tmp_path / "parts") == 0
    assert len(written) == len(set(written)) + 1
    whole, parts = ((tmp_path / name / "results.json").read_text() for name in ("whole", "parts"))
    assert whole == parts


@pytest.mark.parametrize("options", ["--scale 0", "--seed -1", "--jobs 0", "--weights absent"])
def test_bad_options_get_one_line(options, tmp_path, capsys):
    assert evaluate(tmp_path, *options.split()) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_the_cores_best_record_stands_for_its_tile():
    powers = np.ones((3, 16, 64))
    powers[1, 2:6, 4:12] = 20
    powers[1, 8:16, 40:56] = 50
    found = core_search(model.detect_powers, "scan", powers)
    assert found.detected.tolist() == [False, True, False]
    assert (found.start[1].tolist(), found.stop[1].tolist()) == ([8, 40], [16, 56])
    assert found.snr == pytest.approx([0, 49, 0])


@pytest.mark.slow
def test_the_rtl_gives_the_models_points(tmp_path, monkeypatch):
    small = replace(TINY, line=plan.Sweep((64,), (8,), (3,), 20))
    monkeypatch.setattr(plan, "QUICK", small)
    monkeypatch.setattr(report, "figures", lambda plan: {})
    assert evaluate(tmp_path) == 0
    rows = json.loads((tmp_path / "results.json").read_text())["rows"]
    rtl = [row | {"method": "scan"} for row in select(rows, method="RTL scan")]
    assert distinct(rtl, "dims") == [2, 1]
    assert rtl == select(rows, method="scan")
