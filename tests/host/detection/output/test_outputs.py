"""However a run ends, its outputs are written and its exit status is true."""

import errno
import json
import os
import signal
import subprocess
import sys

import pytest

from dyadscan import DyadscanError, DyadscanWarning, find_events
from dyadscan.commands.console import Console
from dyadscan.golden.model import Model
from dyadscan.report import SigmfWriter, Spectrogram
from dyadscan.synthetic import Scene


@pytest.fixture
def scene():
    """Five steps long, with bursts that are on where the first and the third step end."""
    scene = Scene(1200)
    for start in 20, 250, 762, 1100:
        scene.band(start, start + 10, 300, 360, 15)
    return scene


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Flags for annotations and a plot. Drawing takes a second, so it writes just its title."""
    monkeypatch.setattr(Spectrogram, "save", lambda self, title, **_: self.path.write_text(title))
    return "--sigmf", tmp_path / "a", "--plot", tmp_path / "a.png"


def annotated(path):
    """The annotations' first frames, and whether they are marked as a part."""
    meta = json.loads(path.read_text())
    starts = [each["core:sample_start"] // 1024 for each in meta["annotations"]]
    return starts, "dyadscan:partial" in meta["global"]


def on_second_step(monkeypatch, action):
    process, calls = Model.process, []

    def counted(self, iq):
        calls.append(1)
        if len(calls) == 2:
            action()
        return process(self, iq)

    monkeypatch.setattr(Model, "process", counted)


@pytest.fixture
def unread_pipe():
    read, write = os.pipe()
    os.close(read)
    with open(write, "w") as pipe:
        yield pipe


@pytest.mark.parametrize("stderr_too", [False, True])
def test_a_closed_pipe_costs_no_file(
    detect, scene, files, tmp_path, monkeypatch, unread_pipe, stderr_too
):
    scene.samples[0] = float("nan")  # for a warning
    with monkeypatch.context() as patch:
        for name in ("stdout", "stderr")[: 1 + stderr_too]:
            patch.setattr(sys, name, unread_pipe)
        assert detect(scene, *files).status == 0
    assert annotated(tmp_path / "a.sigmf-meta") == ([20, 250, 762, 1100], False)
    assert (tmp_path / "a.png").read_text() == "scene.cf32"


def test_a_closed_pipe_ends_an_endless_run_that_has_no_file_to_write(cli, monkeypatch, unread_pipe):
    options = "--format", "cs16", "--noise-power", 1, "--frames"
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", unread_pipe)
        assert cli("detect", "/dev/urandom", *options).status == 0


def test_a_closed_standard_output_is_an_error_that_costs_no_file(save, scene, tmp_path):
    command = [sys.executable, "-m", "dyadscan", "detect", save(scene), "--sigmf", tmp_path / "a"]
    done = subprocess.run(command, preexec_fn=lambda: os.close(1), stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert done.stderr.endswith(b"dyadscan: cannot write to standard output: it is closed\n")
    assert annotated(tmp_path / "a.sigmf-meta") == ([20, 250, 762, 1100], False)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_open_events_and_marks_the_files(
    detect, scene, files, tmp_path, monkeypatch, number
):
    add_powers = Spectrogram.add_powers

    def signalled(self, powers):
        add_powers(self, powers)
        signal.raise_signal(number)

    monkeypatch.setattr(Spectrogram, "add_powers", signalled)
    before = signal.signal(number, signal.default_int_handler)  # the tests may run under nohup
    try:
        status, out, _ = detect(scene, *files, "--save-bursts", tmp_path / "bursts")
    finally:
        signal.signal(number, before)
    assert status == 128 + number
    # The model is two steps ahead, and those are still given out.
    assert [json.loads(line)["sample_stop"] // 1024 for line in out.splitlines()] == [31, 261, 768]
    assert annotated(tmp_path / "a.sigmf-meta") == ([20, 250, 762], True)
    assert "stopped early" in (tmp_path / "a.png").read_text()
    assert len(list((tmp_path / "bursts").glob("*.sigmf-meta"))) == 3


def test_an_interrupted_run_leaves_complete_annotations_alone(detect, scene, tmp_path, monkeypatch):
    options = "--sigmf", tmp_path / "a", "--force"
    assert detect(scene, *options).status == 0
    complete, calls = (tmp_path / "a.sigmf-meta").read_bytes(), []

    def interrupted(self, samples):
        calls.append(samples)
        if len(calls) == 1:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Console, "progress", interrupted)
    status, _, err = detect(scene, *options)
    assert status == 130 and "a.partial.sigmf-meta" in err
    assert (tmp_path / "a.sigmf-meta").read_bytes() == complete
    assert annotated(tmp_path / "a.partial.sigmf-meta") == ([20, 250, 762], True)


def test_a_backend_that_fails_leaves_what_it_had_found(detect, scene, files, tmp_path, monkeypatch):
    def fail():
        raise DyadscanError("the board does not answer")

    on_second_step(monkeypatch, fail)
    status, out, err = detect(scene, *files)
    assert (status, out.count("\n")) == (2, 2)
    assert err.endswith("dyadscan: the board does not answer\n")
    assert annotated(tmp_path / "a.sigmf-meta") == ([20, 250], True)


def test_an_iterator_that_is_closed_early_marks_its_annotations(save, scene, tmp_path):
    events = find_events(save(scene), sigmf=tmp_path / "a")
    next(events)
    with pytest.warns(DyadscanWarning, match="partial"):
        events.close()
    assert annotated(tmp_path / "a.sigmf-meta") == ([20], True)


@pytest.mark.parametrize(
    ("kind", "method", "flag", "survivor"),
    [
        (Spectrogram, "save", "--plot", "a.sigmf-meta"),
        (SigmfWriter, "close", "--sigmf", "a.png"),
        (SigmfWriter, "write", "--sigmf", "a.png"),
    ],
)
def test_one_output_fails_alone(
    detect, scene, files, tmp_path, monkeypatch, kind, method, flag, survivor
):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(kind, method, full)
    status, out, err = detect(scene, *files)
    assert (status, out.count("\n")) == (2, 4)
    assert err.endswith(f"dyadscan: {flag} failed: No space left on device\n")
    assert [path.name for path in tmp_path.glob("a.*")] == [survivor]


@pytest.mark.parametrize("flag", ["--plot", "--sigmf"])
def test_a_file_that_cannot_be_written_is_refused_before_the_run(detect, scene, flag):
    status, out, err = detect(scene, flag, "/proc/a.png")  # not even root may write there
    assert (status, out) == (2, "") and "cannot write /proc/a.png" in err
