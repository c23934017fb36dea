import os
import sys
import threading

import numpy as np
import pytest

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import open_recording, readers


@pytest.fixture
def pipe(monkeypatch):
    """The writing end of standard input."""
    reader, writer = os.pipe()
    with open(reader, "rb") as stdin, open(writer, "wb", buffering=0) as end:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield end


def test_samples_are_handed_on_as_they_arrive(pipe, values):
    data, samples = values.astype("<i2").tobytes(), values.view(complex)
    recording = open_recording("-", "cs16")
    blocks = recording.blocks()
    assert recording.sample_count is None
    pipe.write(data[:11])
    np.testing.assert_array_equal(next(blocks), samples[:2])
    pipe.write(data[11:21])
    np.testing.assert_array_equal(next(blocks), samples[2:5])
    pipe.close()
    assert list(blocks) == [] and "cut short" in recording.warnings[0]
    with pytest.raises(DyadscanError, match="stream"):
        recording.read(0, 1)


def test_frames_span_arrivals(pipe, values):
    data, samples = values.astype("<f4").tobytes(), values.view(complex)
    blocks = open_recording("-", "cf32").blocks(frame=64)
    pipe.write(data[:803])
    first = next(blocks)
    np.testing.assert_array_equal(first, samples[:64])
    first[:] = 0
    pipe.write(data[803:])
    np.testing.assert_array_equal(next(blocks), samples[64:960])


@pytest.mark.parametrize(("size", "cause"), [(0, "empty"), (100, "fewer than one frame")])
def test_short_streams(pipe, size, cause):
    pipe.write(bytes(size))
    pipe.close()
    with pytest.raises(DyadscanError, match=cause):
        list(open_recording("-", "cu8").blocks(frame=64))


def test_a_stream_needs_a_format(monkeypatch, pipe, refused):
    monkeypatch.setattr(readers, "_PATIENCE", 0)
    refused("-", "standard input: .*--format")
    refused("-", "cannot be read from a stream", format="npy")


def test_a_fifo_is_described_by_its_name(tmp_path, load, values):
    path = tmp_path / "live_250k.cs8"
    os.mkfifo(path)
    writer = threading.Thread(target=path.write_bytes, args=[values.astype("i1").tobytes()])
    writer.start()
    recording, found = load(path)
    writer.join()
    np.testing.assert_array_equal(found, values)
    assert (recording.rate, recording.sample_count) == (250e3, None)


def test_a_redirected_file_can_seek(monkeypatch, write, load, values):
    with write("a", values.astype("i1")).open("rb") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert load("-", format="cs8")[0].sample_count == 1000


def test_a_file_object_on_a_stalled_pipe_yields_idle_blocks(values):
    reader, writer = os.pipe()
    with open(reader, "rb") as file, open(writer, "wb", buffering=0) as end:
        end.write(values.astype("<i2").tobytes())
        file.peek()  # Bytes that wait in Python's own buffer must not be overlooked.
        with open_recording(file, "cs16") as recording:
            blocks = recording.blocks(idle=True)
            assert [len(next(blocks)) for _ in range(3)] == [1000, 0, 0]
