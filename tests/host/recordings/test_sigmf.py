import io
import json
import os
import re
import tarfile

import numpy as np
import pytest
import sigmf

from dyadscan.recordings import Segment, format_utc
from dyadscan.recordings.sigmf_meta import MAX_META_BYTES


def core(**fields):
    return {f"core:{key}": value for key, value in fields.items()}


def meta(captures=(), **fields):
    fields = core(**{"datatype": "ci16_le", "version": "1.2.0", "sample_rate": 1e6} | fields)
    return json.dumps({"global": fields, "captures": captures, "annotations": []}).encode()


def archive(members):
    """A tar of `members`: bytes make a file, and text makes a symbolic link."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as tar:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            if isinstance(content, str):
                info.type, info.linkname = tarfile.SYMTYPE, content
                tar.addfile(info)
            else:
                info.size = len(content)
                tar.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


@pytest.fixture
def pcm(values):
    return values.astype("<i2").tobytes()


@pytest.fixture
def pair(write, pcm):
    def pair(text, data=pcm):
        write("a.sigmf-data", data)
        return write("a.sigmf-meta", text)

    return pair


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("base", ["i8", "u8", "i16", "u16", "i32", "u32", "f32", "f64"])
def test_datatypes(pair, load, values, base, order):
    bits = int(base[1:])
    half = 2 ** (bits - 1) if base[0] == "u" else 0
    data = (values + half).astype(f"{'<' if order == 'le' else '>'}{base[0]}{bits // 8}")
    _, found = load(pair(meta(datatype=f"c{base}_{order}" if bits > 8 else f"c{base}"), data))
    np.testing.assert_array_equal(found, values + (0.5 if half else 0))


@pytest.mark.parametrize("suffix", ["", ".sigmf-meta", ".sigmf-data", ".sigmf"])
def test_what_the_library_writes_under_each_name(tmp_path, load, values, suffix):
    written = sigmf.fromarray(values.astype("f4").view("c8"))
    written.sample_rate = 2e6
    written.tofile(tmp_path / ("v1.5.sigmf" if suffix == ".sigmf" else "v1.5"))
    before = sorted(tmp_path.iterdir())
    recording, found = load(tmp_path / f"v1.5{suffix}")
    np.testing.assert_array_equal(found, values)
    assert recording.rate == 2e6 and sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize("named", ["a.sigmf-meta", "a.dat"])
def test_headers_add_up_in_a_named_dataset(write, load, values, pcm, named):
    captures = [core(sample_start=0, header_bytes=5), core(sample_start=400, header_bytes=3)]
    write("a.sigmf-meta", meta(captures, dataset="a.dat", trailing_bytes=7))
    path = write("a.dat", b"HHHHH" + pcm[:1600] + b"HHH" + pcm[1600:] + b"TTTTTTT")
    recording, found = load(path.with_name(named))
    np.testing.assert_array_equal(found, values)
    assert recording.warnings == []


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (5000, 5000), (5000, 0)])
def test_retunes(pair, load, offset, first):
    tunings = [(0, 1e8), (100, 1e8), (300, 2e8), (600, None), (2000, 3e8)]
    captures = [core(sample_start=first + start, frequency=freq) for start, freq in tunings]
    recording, _ = load(pair(meta(captures, offset=offset)))
    assert recording.segments == (Segment(0, 1e8), Segment(300, 2e8), Segment(600, None))
    assert [recording.freq_at(n) for n in (299, 300, 999)] == [1e8, 2e8, None]
    assert recording.sample_count == 1000 and "ends before" in recording.warnings[0]


def test_channels(pair, load, values):
    recording, found = load(pair(meta(num_channels=2)), channel=1)
    np.testing.assert_array_equal(found, values.reshape(-1, 4)[:, 2:].ravel())
    assert recording.warnings == ["reading channel 1 of 0 to 1"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_encodings_and_loose_numbers(pair, load, encoding):
    text = meta([core(sample_start=0.0, frequency="433.92e6")], num_channels="1").decode()
    assert load(pair(text.encode(encoding)))[0].freq_at(0) == 433.92e6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (meta(datatype="ri16_le"), "real-valued"),
        (meta(datatype="cf16_le"), "core:datatype"),
        (meta(datatype=None), "core:datatype is missing"),
        (meta(sample_rate=0), "core:sample_rate"),
        (meta(sample_rate=float("nan")), "core:sample_rate"),
        (meta(sample_rate=10**400), "core:sample_rate"),
        (meta(sample_rate=True), "core:sample_rate"),
        (meta(num_channels=10**9), "core:num_channels"),
        (meta(trailing_bytes=10**6), "trailing_bytes"),
        (meta([core(sample_start=-1)]), "core:sample_start"),
        (meta([core(header_bytes=1.5)]), "core:header_bytes"),
        (meta([core(frequency=[])]), "core:frequency"),
        (meta("none"), "list of objects"),
        (meta(dataset="gone.dat"), "gone.dat is missing"),
        (meta(dataset="gone.dat", metadata_only=True), "metadata only"),
        (b'{"global": {"core:offset": 1, "core:offset": 2}}', "twice"),
        (b'{"global":\n"caf\xe9"}', "line 2 .* not UTF-8"),
        (b"[]", "'global'"),
        (b"{", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_metadata(pair, refused, text, cause):
    refused(pair(text), cause)


def test_data_without_metadata(write, refused, pcm):
    refused(write("a.sigmf-data", pcm), "sigmf-meta is missing.*cs16")


def test_size_limits(write, refused):
    refused(write("a.sigmf-meta", b" " * (MAX_META_BYTES + 1)), "limit of 16 MiB")
    refused(write("a.sigmf", archive({str(n): b"" for n in range(1100)})), "limit of 1024")
    header = tarfile.TarInfo("x")
    header.type, header.size = tarfile.XHDTYPE, 2**32
    refused(write("a.sigmf", header.tobuf() + bytes(1024)), "headers are over")


def test_metadata_stays_in_its_folder(tmp_path, write, refused, pcm):
    outside = write("outside.dat", pcm)
    (tmp_path / "in").mkdir()
    for name in "../outside.dat", str(outside), "..\\outside.dat", "..", "a\0":
        refused(write("in/a.sigmf-meta", meta(dataset=name)), "own folder")
    (tmp_path / "in/b.sigmf-data").symlink_to(outside)
    refused(write("in/b.sigmf-meta", meta()), "leads outside")
    refused(write("in/c.sigmf-meta", meta(dataset="b.sigmf-data")), "leads outside")
    os.mkfifo(tmp_path / "in/d.sigmf-data")
    refused(write("in/d.sigmf-meta", meta()), "not an ordinary file")


def test_bad_archives(write, refused, pcm):
    good = {"a/a.sigmf-meta": meta(), "a/a.sigmf-data": pcm}
    for members, cause in [
        (good | {"a/a.sigmf-data": str(write("outside.dat", pcm))}, "is a link"),
        ({"../a.sigmf-meta": meta(), "../a.sigmf-data": pcm}, "outside the archive"),
        (good | {"a/a.sigmf-meta": meta(dataset="../x")}, "own folder"),
        (good | {"b/b.sigmf-meta": meta()}, "holds 2"),
        ({"a/a.sigmf-meta": meta()}, "no a.sigmf-data"),
    ]:
        refused(write("a.sigmf", archive(members)), cause)
    refused(write("a.sigmf", archive(good)[:3000]), "not a whole")
    refused(write("a.sigmf", pcm), "not a whole")


@pytest.mark.parametrize(
    ("second", "gaps", "utc"),
    [
        ({}, [], "00:00:00.000500Z"),
        (core(global_index=1500), [], "00:00:00.000500Z"),
        (core(datetime="2024-01-01T01:00:00.0005+01:00"), [], "00:00:00.000500Z"),
        (core(global_index=1500, datetime="2024-01-01T00:00:00.003Z"), [], "00:00:00.003000Z"),
        (core(global_index=1501), [500], "00:00:00.000501Z"),
        (core(datetime="2024-01-01T00:00:00.000600Z"), [500], "00:00:00.000600Z"),
        (core(global_index=1500, datetime="2024-01-01T00:01:00Z"), [500], "00:01:00.000000Z"),
    ],
)
def test_gaps_and_times(pair, load, second, gaps, utc):
    first = core(sample_start=0, global_index=1000, datetime="2024-01-01T00:00:00Z")
    recording, _ = load(pair(meta([first, core(sample_start=500) | second])))
    assert recording.breaks() == gaps and recording.breaks(500) == recording.breaks(0, 500) == []
    assert format_utc(recording.utc_ns(499)) == "2024-01-01T00:00:00.000499Z"
    assert format_utc(recording.utc_ns(500)) == f"2024-01-01T{utc}"


@pytest.mark.parametrize(
    ("text", "cause"),
    [(meta(), "lacks .core:dataset"), (meta(dataset="old.cs16"), "old.cs16"), (b"{,}", "JSON")],
    ids=["unnamed", "renamed", "broken"],
)
def test_a_sidecar_is_not_ignored_in_silence(write, load, pcm, text, cause):
    write("a.sigmf-meta", text)
    (warning,) = load(write("a.cs16", pcm))[0].warnings
    assert re.search(f"a.sigmf-meta is ignored.*{cause}", warning)


@pytest.mark.parametrize(
    ("second", "lost"),
    [
        (core(global_index=1700), 200),
        (core(datetime="2024-01-01T00:00:02.000500Z"), 2_000_000),
        (core(datetime="2023-12-31T23:59:59.000500Z"), -1_000_000),
    ],
)
def test_a_gaps_length(pair, load, second, lost):
    first = core(sample_start=0, global_index=1000, datetime="2024-01-01T00:00:00Z")
    recording, _ = load(pair(meta([first, core(sample_start=500) | second])))
    assert recording.lost == {500: lost}
