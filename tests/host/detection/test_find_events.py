import dataclasses
import gzip
import io
import json
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dyadscan import DyadscanError, DyadscanWarning, find_events
from dyadscan.synthetic import Scene

AXES = {"rate": "1.024M", "freq": 433.92e6}


@pytest.fixture
def scene():
    scene = Scene(100)
    scene.band(20, 30, 300, 360, 15)
    scene.band(60, 70, 600, 660, 15)
    return scene


def test_events_have_what_json_prints(detect, save, scene):
    rows = detect(scene, "--rate", "1.024M", "--freq", "433.92M", "--max-signals", 8).rows
    events = list(find_events(save(scene), max_signals=np.int64(8), **AXES))
    assert [event.to_json() for event in events] == rows
    assert [row["time_s"] for row in rows] == [0.02, 0.06]
    for event, row in zip(events, rows, strict=True):
        assert row.items() <= dataclasses.asdict(event).items()


def test_every_kind_of_source_gives_the_same_events(save, scene):
    path, data = save(scene), scene.samples.tobytes()
    expected = list(find_events(str(path), **AXES))
    assert len(expected) == 2
    strided = np.repeat(scene.samples, 2)[::2]
    for array in scene.samples, scene.samples.astype(">c16"), strided:
        assert list(find_events(array, **AXES)) == expected
    assert scene.samples.tobytes() == data
    with path.open("rb") as file, gzip.open(io.BytesIO(gzip.compress(data, 0))) as unpacked:
        for stream in file, io.BytesIO(data), unpacked:
            assert list(find_events(stream, format="cf32", **AXES)) == expected
            assert not stream.closed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fft": 1000}, "power of two"),
        ({"fft": "1024"}, "whole number"),
        ({"margin": True}, "a number"),
        ({"track": "no"}, "True or False"),
        ({"max_signal": 2}, "did you mean max_signals"),
        ({"backend": "fpga"}, "unknown backend"),
        ({"gap": -1}, "gap"),
        ({"noise": "0:100"}, "shorter than one frame"),
        ({"plot": "plot.txt"}, ".png"),
        ({"rate": [1]}, "rate must be"),
    ],
)
def test_bad_options_are_refused_at_the_call(scene, options, cause):
    with pytest.raises(DyadscanError, match=cause):
        find_events(scene.samples, **options)


@pytest.mark.parametrize(
    "source",
    [
        "missing.cf32",
        None,
        3,
        io.StringIO(),
        np.zeros(4096),
        np.zeros((2, 4096), complex),
        np.ones(9, complex),
    ],
    ids=["missing", "none", "number", "text", "real", "two channels", "short"],
)
def test_bad_sources_are_refused_at_the_call(source):
    with pytest.raises(DyadscanError):
        find_events(source)


def test_doubts_are_warnings_in_the_callers_name(scene, capfd):
    scene.samples[5] = np.nan
    with pytest.warns(DyadscanWarning, match="NaN") as caught:
        assert len(list(find_events(scene.samples))) == 2
    assert caught[0].filename == __file__
    assert capfd.readouterr() == ("", "")
    assert np.isnan(scene.samples[5])


def test_the_process_is_left_as_it_was(scene):
    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        return handlers, sys.getswitchinterval(), np.geterr(), list(warnings.filters), sys.stdout

    before, threads = state(), threading.active_count()
    events = find_events(scene.samples)
    next(events)
    assert state() == before
    events.close()
    assert threading.active_count() == threads


def test_importing_and_help_load_no_numpy():
    code = (
        "import contextlib, sys, dyadscan.cli\n"
        "for name in 'detect', 'compare', 'demo', 'monitor':\n"
        "    with contextlib.suppress(SystemExit): dyadscan.cli.main([name, '--help'])\n"
        "sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)


def test_files_are_written_from_another_thread_and_folder(save, scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    events = find_events(save(scene).name, sigmf="out", save_bursts="bursts")
    monkeypatch.chdir(tmp_path / "bursts")
    with ThreadPoolExecutor(1) as thread:
        found = thread.submit(list, events).result()
    meta = json.loads((tmp_path / "out.sigmf-meta").read_text())
    assert meta["global"]["core:dataset"] == "scene.cf32"
    assert len(meta["annotations"]) == len(found) > 0
    assert len(list((tmp_path / "bursts").glob("*.sigmf-meta"))) == len(found)


def test_an_iterator_that_is_left_at_exit_writes_its_part(save, scene, tmp_path):
    code = "import dyadscan; e = dyadscan.find_events('scene.cf32', sigmf='out'); next(e)"
    subprocess.run([sys.executable, "-c", code], cwd=save(scene).parent, check=True)
    assert "dyadscan:partial" in (tmp_path / "out.sigmf-meta").read_text()


def test_an_iterator_may_be_collected_on_one_of_its_own_threads():
    code = """
import gc, threading, numpy as np, dyadscan
from dyadscan.recordings import Recording
from dyadscan.synthetic import Scene

read, dropped, closed = Recording.read, threading.Event(), threading.Event()

def collecting_read(self, start, count):
    if count == 256 * 1024 and dropped.wait(0.1):  # a block, and not the floor's survey
        gc.collect()
    return read(self, start, count)

gc.disable()
Recording.read, Recording.close = collecting_read, lambda self: closed.set()
scene = Scene(4000)
scene.band(20, 30, 300, 360, 15)
cycle = [dyadscan.find_events(scene.samples)]
cycle.append(cycle)
next(cycle[0])
del cycle
dropped.set()
assert closed.wait(30)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
