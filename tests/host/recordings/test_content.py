import bz2
import gzip
import io
import lzma
import os
import wave

import numpy as np
import pytest

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import open_recording, readers


@pytest.fixture
def pcm(values):
    return values.astype("<i2").tobytes()


@pytest.fixture
def wav(pcm):
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((2, 2, 8000, 0, "NONE", ""))
        file.writeframes(pcm)
    return buffer.getvalue()


@pytest.mark.parametrize("format", [None, "cs16", "blue"])
def test_content_overrules_format(either, load, values, wav, format):
    recording, found = load(either(wav), format=format)
    np.testing.assert_array_equal(found, values)
    assert recording.rate == 8000 and bool(recording.warnings) == (format == "blue")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_data_is_refused(either, refused, pcm, pack):
    refused(either(pack(pcm)), "compressed", format="cs16")


def test_other_containers_are_refused_by_name(either, write, refused):
    refused(either(b'{\n "collection": {}}'), "collection", format="cu8")
    refused(write("a.sigmf-collection", b"?"), "SigMF collection")
    refused(either(b"\xd4\xc3\xb2\xa1\2\0\4\0" + bytes(99)), "pcap", format="cu8")


def test_a_header_that_comes_late_is_not_read_as_samples(monkeypatch, wav):
    monkeypatch.setattr(readers, "_PATIENCE_TYPED", 0)
    reader, writer = os.pipe()
    with open_recording(f"/dev/fd/{reader}", "cs16") as recording:
        os.write(writer, wav)
        with pytest.raises(DyadscanError, match="--format wav"):
            next(recording.blocks())
    os.close(reader)
    os.close(writer)


def test_a_log_line_before_samples_gets_a_warning(either, load, pcm):
    recording, _ = load(either(b"Found 1 device(s):\n" + pcm), format="cs16")
    assert "starts with text" in recording.warnings[0]


def test_quiet_samples_pass_for_no_container(load):
    rng = np.random.default_rng(3)
    for dtype in "i1", "<i2", ">i2":
        for _ in range(30):
            data = rng.normal(0.5, rng.uniform(0.3, 20), 20_000).round().astype(dtype)
            with open_recording(io.BytesIO(data), "cs8") as recording:
                assert recording.sample_count == data.nbytes // 2


def test_no_hint_is_given_in_doubt(refused):
    noise = np.random.default_rng(4).normal(0, 100, 20_000)
    for data in [
        b"my own header!!!" + noise.astype("<i2").tobytes(),
        b"my own header!!!" + noise.astype("<f4").tobytes(),
        b"x" + noise.astype("<i2").tobytes() + b"x",
        b"x" + noise.astype("<f4").tobytes(),
        (noise.astype("<i4") << 8).tobytes(),
        noise.astype("<i4").tobytes(),
        np.random.default_rng(5).bytes(20_000),
    ]:
        refused(io.BytesIO(data), "in doubt$")


def test_the_callers_stream_stays_open(write, load, values, pcm):
    with write("a_250k.cs16", pcm).open("rb") as file:
        assert load(file)[0].rate == 250e3 and not file.closed
    with gzip.open(write("a.gz", gzip.compress(pcm))) as file:
        np.testing.assert_array_equal(load(file, format="cs16")[1], values)


def test_arrays(load, refused, values):
    samples = values.view(complex).astype(">c8")
    np.testing.assert_array_equal(load(samples[::3])[1].view("c8"), samples[::3])
    refused(values, "real-valued")
    refused(samples.reshape(2, -1), "one-dimensional")


def test_faint_noise_on_an_offset_is_not_taken_for_packets():
    rng = np.random.default_rng(0)
    for _ in range(10):
        values = rng.normal([2, 3.5], 0.2, (1 << 15, 2)).round().astype("i1")
        recording = open_recording(io.BytesIO(values.tobytes()), "cs8")
        assert recording.sample_count == len(values)


@pytest.mark.parametrize("tail", [b"", b"LIST\xff\0\0\0", b"abcd\xff\0\0\0"])
def test_a_wav_pipe_that_stalls_after_its_samples_can_be_stopped(wav, values, tail):
    reader, writer = os.pipe()
    with open(reader, "rb"), open(writer, "wb", buffering=0) as end:
        end.write(wav + tail)
        with open_recording(f"/dev/fd/{reader}") as recording:
            blocks = recording.blocks(idle=True)
            assert sum(len(next(blocks)) for _ in range(6)) == len(values) // 2


PAGE = "\n\n<!DOCTYPE html>\n" + "".join(
    f'<p id="{n}">Größe {n * 7919:x}</p>\n' for n in range(400)
)


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (PAGE.encode(), "a web page"),
        (PAGE.encode("utf-16"), "a web page"),
        (PAGE.encode("cp1252"), "a web page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 262144\n", "Git LFS"),
        (b"I,Q\r\n" + b"12, -7\r\n-3, 40\r\n" * 900, "numbers written as text"),
        (str(list(range(-900, 900))).encode(), "text"),
        (b'{"message":"rate limit exceeded"}', "text .*rate limit"),
        (b"404: Not Found", "text .*404"),
    ],
    ids=range(8),
)
def test_text_is_refused(either, refused, data, kind):
    refused(either(data), f"holds no samples: it is .*{kind}", format="cu8")


@pytest.mark.parametrize("offset", [0, 50, 70, 100, 120, 127.5])
def test_samples_on_an_offset_are_not_taken_for_text(load, offset):
    rng = np.random.default_rng(7)
    for sigma in 0.3, 1, 3:
        data = rng.normal(offset, sigma, 4000).round().astype("i2").astype("u1").tobytes()
        assert load(io.BytesIO(data), format="cu8")[0].sample_count == 2000


def test_the_greeting_of_rtl_tcp_is_skipped_and_gives_the_type(either, load, values):
    greeting = b"RTL0" + (5).to_bytes(4) + (29).to_bytes(4)
    recording, found = load(either(greeting + (values + 128).astype("u1").tobytes()))
    np.testing.assert_array_equal(found, values + 0.5)
    assert not recording.warnings
