"""`--save-bursts` left running: a folder that changes, writes that fail, and a killed run."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from dyadscan import DyadscanError, find_events
from dyadscan.bursts import BurstWriter
from dyadscan.bursts import writer as writer_module
from dyadscan.bursts.clip import Clip
from dyadscan.recordings import open_recording
from dyadscan.report import Event
from dyadscan.synthetic import Scene

N = 1024
PAIR = 16 * N * 8 + 4096  # bytes on the disk, for a burst of 8 frames and its margins


class Recorder:
    """Saves a burst whenever it is told to."""

    def __init__(self, folder, **options):
        self.said, self._frame = [], 0
        source = open_recording(np.ones(2000 * N, np.complex64))
        self.writer = BurstWriter(folder, source, N, self.said.append, **options)

    def save(self, frames=8):
        start, self._frame = self._frame + 50, self._frame + 50 + frames
        self.writer.take_file([Event("burst", start * N, self._frame * N, 500, 510, 9.0)])
        self.writer.flush()


def count(folder):
    """How many pairs there are, and there must be nothing else."""
    pairs = len(list(folder.glob("*.sigmf-meta")))
    assert len(list(folder.iterdir())) == 2 * pairs
    return pairs


@pytest.mark.parametrize("format", ["sigmf", "cf32"])
def test_files_that_are_deleted_make_room(tmp_path, format):
    recorder = Recorder(tmp_path, disk=2 * PAIR, format=format)
    for _ in range(2):
        for _ in range(4):
            recorder.save()
        assert count(tmp_path) == 2
        for path in tmp_path.iterdir():
            path.unlink()
    recorder.writer.close()
    full, again, full_again, total = recorder.said
    assert "--burst-disk" in full and full_again == full
    assert "again, after 2 files" in again and "4 of 8 bursts were not saved" in total


def test_a_burst_that_is_too_large_does_not_stop_the_next(tmp_path):
    recorder = Recorder(tmp_path, disk=3 * PAIR)
    for frames in 8, 200, 8:
        recorder.save(frames)
    recorder.writer.close()
    assert count(tmp_path) == 2 and "1 of 3 bursts" in recorder.said[-1]


def test_a_folder_that_is_moved_is_made_again(tmp_path):
    recorder = Recorder(tmp_path / "new", disk=PAIR)
    recorder.save()
    (tmp_path / "new").rename(tmp_path / "old")
    recorder.save()
    recorder.writer.close()
    assert (count(tmp_path / "old"), count(tmp_path / "new"), recorder.said) == (1, 1, [])


def test_runs_that_share_a_folder_share_its_limit(tmp_path):
    def run(recorder):
        for _ in range(10):
            recorder.save()

    recorders = [Recorder(tmp_path, disk=25 * PAIR, format="cf32") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run, recorders))
    assert count(tmp_path) == 25


def test_a_failed_write_is_told_and_counted_and_the_next_is_tried(detect, tmp_path, monkeypatch):
    data, fates = Clip.data, iter([True, False, False, True, False, True])

    def on_a_full_disk(clip):
        yield from data(clip)
        if not next(fates):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Clip, "data", on_a_full_disk)
    scene = Scene(400)
    for n in range(6):
        scene.band(20 + 60 * n, 30 + 60 * n, 300, 360, 15)
    result = detect(scene, "--save-bursts", tmp_path / "out")
    assert (result.status, len(result.out.splitlines()), count(tmp_path / "out")) == (2, 6, 3)
    *told, last = result.err.splitlines()
    assert ["No space" in line for line in told] == [True, False, True, False]
    assert "again, after 2 files" in told[1] and "again, after 1 file" in told[3]
    assert "3 of 6 bursts were not saved" in last and "No space" in last


KILLED = """
import os, pathlib, signal, sys
import numpy as np
from dyadscan.bursts import BurstWriter
from dyadscan.bursts.clip import Clip
from dyadscan.recordings import open_recording
from dyadscan.report import Event

def half(clip):
    yield bytes(clip.size // 2)
    os.kill(os.getpid(), signal.SIGKILL)

def rename_once(path, target):
    os.rename(path, target)
    os.kill(os.getpid(), signal.SIGKILL)

if sys.argv[2] == "writing":
    Clip.data = half
else:
    pathlib.Path.rename = rename_once
writer = BurstWriter(sys.argv[1], open_recording(np.ones(1 << 16, np.complex64)), 1024, print)
writer.take_file([Event("burst", 10 * 1024, 18 * 1024, 500, 510, 9.0)])
writer.close()
"""


@pytest.mark.parametrize(("moment", "whole"), [("writing", 0), ("renaming", 1)])
def test_a_killed_run_leaves_no_cut_file_and_the_next_clears_up(tmp_path, moment, whole):
    killed = subprocess.run([sys.executable, "-c", KILLED, tmp_path, moment], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert [path.stat().st_size for path in tmp_path.glob("*.sigmf-*[a]")] == [PAIR - 4096] * whole
    assert len(list(tmp_path.iterdir())) > whole
    Recorder(tmp_path, disk=(whole + 1) * PAIR).save()
    assert count(tmp_path) == whole + 1


def piped(scene):
    return io.BufferedReader(io.BytesIO(scene.samples.tobytes()))


@pytest.fixture(scope="module")
def long_scene():
    """A transmission of 2,400 frames, with a short one in its band."""
    scene = Scene(4200)
    scene.fsk(1500, 3900, 600, 620, 20)
    scene.band(2500, 2520, 650, 670, 25)
    return scene


STREAM = {"format": "cf32", "rate": 1024e3, "freq": 433e6, "burst_memory": 1000 * N * 8}


@pytest.mark.parametrize("raw", [False, True])
def test_a_long_transmission_is_saved_in_parts_that_join(long_scene, tmp_path, raw):
    with warnings.catch_warnings(action="error"):
        events = find_events(piped(long_scene), **STREAM, save_bursts=tmp_path, raw_bursts=raw)
        next(event for event in events if event.sample_stop > 3800 * N)
        assert count(tmp_path) >= 4  # before it had ended
        list(events)
    paths = sorted(tmp_path.glob("*.sigmf-meta"))
    parts = [json.loads(path.read_text())["global"]["dyadscan:burst"] for path in paths]
    assert [part["part"] for part in parts] == list(range(1, len(parts) + 1))
    assert [part["continues"] for part in parts] == [True] * (len(parts) - 1) + [False]
    joined = np.concatenate([np.fromfile(p.with_suffix(".sigmf-data"), "c8") for p in paths])
    ((step, shift),) = {(part["decimation"], part["shift"]) for part in parts}
    times = parts[0]["first_sample"] + step * np.arange(len(joined))
    assert times[0] <= 1496 * N and times[-1] >= 3900 * N
    expected = long_scene.samples[times] * np.exp(-2j * np.pi * shift * times)
    if raw:
        np.testing.assert_array_equal(joined, expected)
    else:  # The filter takes away noise, which a step in phase would far exceed.
        errors = np.abs(joined - expected)[: len(joined) // 1000 * 1000].reshape(-1, 1000)
        assert (errors**2).mean(axis=1).max() < 1.0


@pytest.mark.filterwarnings("ignore::dyadscan.DyadscanWarning")
def test_a_part_that_is_lost_counts_against_its_burst(long_scene, tmp_path, monkeypatch):
    data, numbers = Clip.data, iter(range(99))

    def first_fails(clip):
        if not next(numbers):
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return data(clip)

    monkeypatch.setattr(Clip, "data", first_fails)
    with pytest.raises(DyadscanError, match="1 of 2 bursts were not saved, or only in part"):
        list(find_events(piped(long_scene), **STREAM, save_bursts=tmp_path))
    assert count(tmp_path) >= 4


@pytest.mark.slow
def test_a_pipe_that_stalls_holds_back_no_file(tmp_path):
    scene = Scene(1200)
    scene.band(1150, 1160, 300, 360, 15)

    class Stalling(io.BytesIO):
        """Has nothing more to give, and ends once the burst is on the disk."""

        waits = 0

        def read1(self, size):
            if data := super().read1(size):
                return data
            self.waits += 1
            assert self.waits < 600
            return b"" if count(tmp_path) else None

    stream = Stalling(b"\0" + scene.samples.tobytes())
    stream.seek(1)  # or it would be read as a file
    with pytest.warns(UserWarning):
        assert len(list(find_events(stream, **STREAM, save_bursts=tmp_path))) == 1
    assert count(tmp_path) == 1


def test_a_steady_signal_on_a_stream_is_counted_and_not_saved(tmp_path):
    scene = Scene(2500)
    scene.tone(0, 2500, 300, 30)
    with pytest.warns(UserWarning, match="1 steady signal was not saved"):
        list(find_events(piped(scene), **STREAM, save_bursts=tmp_path))
    assert count(tmp_path) == 0


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_every_sample_of_every_burst_is_saved_exactly_once(tmp_path, monkeypatch, seed, live):
    """Bursts of all lengths overlap, and a stream reports each some time after its end."""
    monkeypatch.setattr(writer_module, "_PART_SAMPLES", 40 * N)
    monkeypatch.setattr(writer_module, "_FILE_HOLD_SAMPLES", 70 * N)
    random, frames = np.random.default_rng(seed), 1000
    starts = np.sort(random.integers(frames - 1, size=8 << seed % 3 * 2))
    stops = np.minimum(starts + np.ceil(150 * random.random(len(starts)) ** 6).astype(int), frames)
    times = zip((starts * N).tolist(), (stops * N).tolist(), strict=True)
    events = [Event("burst", *each, 7 * n, 7 * n + 5, 9.0) for n, each in enumerate(times)]
    samples = np.arange(frames * N).astype(np.complex64)
    source = open_recording(samples)
    source.sample_count = None if live else source.sample_count
    writer = BurstWriter(tmp_path, source, N, pytest.fail, raw=True, memory=120 * N * 8)
    now, left = 0, events
    while live and now < len(samples):
        block = samples[now : now + int(random.integers(1, 200)) * N]
        now += len(block)
        over = [e for e in left if e.sample_stop + 40 * N < now or now == len(samples)]
        left = [e for e in left if e not in over]
        begun = [e for e in left if e.sample_start + 8 * N < now]
        ongoing = [replace(e, sample_stop=min(e.sample_stop, now)) for e in begun]
        writer.take_stream(block, now, over, ongoing)
    if not live:
        writer.take_file(events)
    writer.close()
    saved = [np.fromfile(path, "c8").real.astype(int) for path in tmp_path.glob("*.sigmf-data")]
    copies = np.bincount(np.concatenate(saved), minlength=len(samples))
    assert copies.max() == 1
    assert all(copies[e.sample_start : e.sample_stop].all() for e in events)
