import pytest

from dyadscan.detection import demo
from dyadscan.detection.comparing import paper_trial
from dyadscan.golden import model
from dyadscan.report import Event


@pytest.mark.slow
def test_the_demo_runs_both_data_paths_in_the_rtl(cli, tmp_path):
    status, out, _ = cli("demo", "--out", tmp_path)
    recording, paper = out.split("2. The paper's sum tree and binary search")
    assert status == 0
    assert "RTL: 12 of 12 signals found, in 12 events" in recording
    assert "RTL: detected" in paper and "exhaustive search: detected" in paper
    assert "agree in every bit" in recording and "agree in every bit" in paper


def test_the_demo_replaces_its_own_files_and_spares_others(cli, tmp_path):
    demo.write_recording(tmp_path, 1024, force=False)
    status, out, _ = cli("demo", "--no-rtl", "--out", tmp_path)
    assert status == 0 and "model: 12 of 12 signals found, in 12 events" in out
    (tmp_path / "demo.png").write_text("mine")
    assert "--force" in cli("demo", "--out", tmp_path).err
    assert (tmp_path / "demo.png").read_text() == "mine"


def test_the_papers_trials_show_what_the_demo_says_of_them():
    noise, *signals = paper_trial.run_trials(model.detect_powers)
    assert noise.core.detected == noise.exhaustive.detected == 0
    for trial in signals:
        assert 0 < trial.core.detected <= trial.exhaustive.detected
        assert 0.5 < trial.core.mean_iou < trial.exhaustive.mean_iou
    assert any(trial.core.detected < trial.exhaustive.detected for trial in signals)


def test_a_core_that_differs_from_the_model_is_noticed():
    def faulty(config, powers):
        return model.detect_powers(config, powers)[:-1]

    assert not all(trial.agrees for trial in paper_trial.run_trials(faulty))


def test_an_event_that_merges_two_signals_finds_only_one():
    truth = [Event("burst", 0, 10, 0, 10, 20), Event("burst", 20, 30, 0, 10, 20)]
    assert demo.count_found([Event("burst", 0, 30, 0, 10, 20)], truth) == 1
    assert demo.count_found(truth, truth) == 2
    assert demo.count_found([], truth) == 0
