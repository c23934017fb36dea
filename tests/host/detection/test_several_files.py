"""`detect FILE FILE ...`"""

import json
import os
import signal
import subprocess
import sys

import pytest

from dyadscan.commands import detect as command
from dyadscan.synthetic import Scene

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="patches reach only forked workers")


@pytest.fixture
def paths(save):
    """The first takes the longest, and so is not the first to be done."""
    found = []
    for name, frames in ("c", 1200), ("a", 100), ("b", 100):
        scene = Scene(frames, seed=len(found))
        scene.band(20, 30, 300, 360, 15)
        found.append(save(scene, name=name))
    return found


def test_each_event_has_its_source_and_files_come_in_the_order_given(cli, paths):
    alone = [row | {"source": str(p)} for p in paths for row in cli("detect", p, "--json").rows]
    assert cli("detect", *paths, "--json").rows == alone and len(alone) == 3
    assert "source" not in cli("detect", paths[1], "--json").rows[0]


def test_each_table_has_its_file_as_a_title(cli, paths, save):
    quiet = save(Scene(50), name="quiet")
    status, out, err = cli("detect", paths[1], quiet, paths[2], "--window", "hann")
    assert [line for line in out.splitlines() if line.endswith(":")] == [f"{p}:" for p in paths[1:]]
    assert (status, out.count("burst")) == (0, 2)
    assert err.count("using the plain profile") == 1
    assert f"{quiet}: no signals in 50 frames" in err


def test_the_run_goes_on_past_bad_files(cli, paths, tmp_path):
    (empty := tmp_path / "empty.cu8").touch()
    status, out, err = cli("detect", tmp_path / "none.cu8", paths[1], empty, paths[2], "--json")
    assert status == 2
    assert [json.loads(line)["source"] for line in out.splitlines()] == list(map(str, paths[1:]))
    missing, nothing, summary = err.splitlines()
    assert missing.count("none.cu8") == nothing.count("empty.cu8") == 1
    assert summary == "dyadscan: 2 of 4 files failed"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--sigmf", "out"), "once for each"),
        (("--plot", "out.png"), "once for each"),
        (("-",), "standard input"),
        (("--fft", 1000), "power of two"),
        (("--rate", "fast"), "rate"),
        (("--ignore", "2M:1M"), "must rise"),
    ],
)
def test_what_cannot_serve_them_all_is_refused_once(cli, arguments, cause):
    status, out, err = cli("detect", "a.cu8", "b.cu8", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_bursts_at_the_same_time_in_each_file_are_all_saved(cli, paths, tmp_path):
    assert cli("detect", *paths, "--save-bursts", tmp_path / "bursts").status == 0
    assert len(list((tmp_path / "bursts").glob("*.sigmf-meta"))) == 3


def kill_this_process(*_, **__):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_worker_that_is_killed_ends_the_run_with_an_error(cli, paths, monkeypatch):
    monkeypatch.setattr(command, "_report", kill_this_process)
    status, _, err = cli("detect", *paths)
    assert status == 2 and "a worker process was killed" in err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_a_signal_stops_every_worker(paths, send, number):
    endless = ["/dev/urandom"] * 3
    arguments = [sys.executable, "-m", "dyadscan", "detect", paths[1], *endless, "--json"]
    arguments += ["--format", "cs16", "--noise-power", "1e8"]
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(arguments, start_new_session=True, **pipes) as process:
        assert b"using the plain profile" in process.stderr.readline()
        send(process.pid, number)
        _, err = process.communicate(timeout=60)  # which waits for the workers' ends of the pipes
    assert process.returncode == 128 + number and b"Traceback" not in err
