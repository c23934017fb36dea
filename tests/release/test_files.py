"""A release's files still open, and today's files have all that they had."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from dyadscan.boards.folder import OutputFolder
from dyadscan.cli import main
from dyadscan.golden.config import Config
from dyadscan.studies.characterize.report import REPORT
from dyadscan.studies.evaluate.plan import Plan, Sweep
from dyadscan.studies.evaluate.report import report_of

from ..boards.flow.conftest import small_system  # noqa: F401
from . import survey
from .pins import FIRST, RELEASES, SECOND, stored


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_reports_configuration_is_still_one(release):
    assert Config(**stored(release / "ulx3s/report.json")["config"]) == Config()


@pytest.mark.slow
@pytest.mark.usefixtures("small_system")
def test_a_build_replaces_the_releases_and_reports_the_same_fields(tmp_path):
    """All of these builds have a few gates in place of the core."""
    out = shutil.copytree(FIRST / "ulx3s", tmp_path / "build")
    assert main(["build", "--board", "ulx3s-25f", "--out", str(out), "--window", "rect"]) == 0
    today = stored(out / "report.json")
    for release in RELEASES:
        pinned = stored(release / "ulx3s/report.json")
        assert pinned.keys() <= today.keys()
        assert set(survey.fields(pinned)) <= set(survey.fields(today))
        assert pinned["config"].items() <= today["config"].items()


def test_a_benchmark_knows_the_releases_folder_for_its_own(tmp_path):
    out = shutil.copytree(FIRST / "benchmark", tmp_path / "benchmark")
    OutputFolder(out, "benchmark", ["results.json"], force=False).clear()
    assert not (out / "results.json").exists()


def assert_writes_the_same(report, folder, out):
    """Today's writer takes the stored rows, and gives the stored data and tables."""
    data = stored(FIRST / f"{folder}/{report.data}")
    tables = report.write(out, data["seed"], data["rows"])
    assert data.items() <= json.loads((out / report.data).read_text()).items()
    pinned = (FIRST / folder / report.tables).read_text()
    assert set(pinned.splitlines()) <= set(tables.splitlines())


def test_the_data_of_evaluate(tmp_path):
    plan = stored(FIRST / "evaluate/results.json")["plan"]
    report = report_of(Plan(**plan | {name: Sweep(**plan[name]) for name in ("line", "tile")}))
    assert len(report.figures) >= 16
    assert_writes_the_same(replace(report, figures={}), "evaluate", tmp_path)


def test_the_data_of_characterize(tmp_path):
    assert {"sensitivity.png", "edges.png", "false-alarms.png"} <= REPORT.figures.keys()
    assert_writes_the_same(replace(REPORT, figures={}), "characterize", tmp_path)


def test_unet_weights():
    import torch

    from dyadscan.golden.unet import store

    model = store.load(FIRST / "unet.safetensors")
    assert (model.recipe.channels, model.step, len(model.history)) == ((2, 2, 2), 128, 4)
    [log_odds] = model.network(torch.tensor([[1, 0.5, 30, 40]])).tolist()
    assert log_odds == pytest.approx([-2.23502, -2.59777, 2.63413, 2.19255], abs=1e-3)


@pytest.mark.parametrize(
    ("release", "samples", "options"),
    [
        # These options give other events than the stored ones.
        (FIRST, survey.recording(1024), "--noise-power 3200 --max-signals 1"),
        (SECOND, survey.radio_recording(256), "--fft 256 --min-length 8frames"),
    ],
    ids=[FIRST.name, SECOND.name],
)
def test_annotations_are_replaced_and_the_users_kept(release, samples, options, tmp_path):
    meta = shutil.copy(release / "capture.sigmf-meta", tmp_path)
    samples.tofile(tmp_path / "capture.sigmf-data")
    events = survey.printed("detect", meta, *options.split(), "--sigmf", meta, "--force")
    pinned, today = stored(release / "capture.sigmf-meta"), stored(Path(meta))

    assert set(survey.fields(pinned)) <= set(survey.fields(today))
    assert today["global"]["core:description"] == "a user's words"
    assert today["captures"] == pinned["captures"]
    assert today["annotations"][0] == pinned["annotations"][0]
    ours = [each for each in today["annotations"] if each.get("core:generator") == "dyadscan"]
    assert len(today["annotations"]) - 1 == len(ours) == len(events) > 0
