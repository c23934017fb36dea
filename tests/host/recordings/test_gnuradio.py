import struct

import numpy as np
import pytest

from dyadscan.recordings import Segment, format_utc
from dyadscan.report import SigmfWriter

START = 1_700_000_000
# What GNU Radio 3.10.5 wrote before 800,000 bytes of cf32, with the tags that a USRP gives.
REAL_HEADER = bytes.fromhex(
    "0907020004737472740b00000000000000ab090702000562797465730b00000000000c350009070200077278"
    "5f7261746504412e848000000000090702000772785f74696d650c000000020b000000006553f100043fd000"
    "0000000000090702000463706c78000907020004747970650300000005090702000473697a65030000000809"
    "0702000776657273696f6e030000000006090702000772785f667265710441b9dd180000000006"
)


def pmt(value):
    if isinstance(value, bool):
        return bytes([not value])
    if isinstance(value, str):
        return struct.pack(">BH", 2, len(value)) + value.encode()
    if isinstance(value, tuple):
        return struct.pack(">BI", 12, len(value)) + b"".join(map(pmt, value))
    if isinstance(value, bytes):
        return struct.pack(">BBIBx", 10, 0, len(value), 1) + value
    if isinstance(value, dict):
        return b"".join(b"\x09\x07" + pmt(k) + pmt(v) for k, v in value.items()) + b"\x06"
    layout, tag = {int: (">Bi", 3), float: (">Bd", 4), np.uint64: (">BQ", 11)}[type(value)]
    return struct.pack(layout, tag, value)


def header(size, time=0.25, freq=433.92e6, rate=1e6, type=5, item=8, cplx=True, **tags):
    extras = pmt({"rx_freq": freq} | tags)
    fixed = {"strt": np.uint64(149 + len(extras)), "bytes": np.uint64(size), "rx_rate": rate}
    fixed |= {"rx_time": (np.uint64(START), time), "cplx": cplx, "type": type, "size": item}
    return pmt(fixed | {"version": 0}) + extras


@pytest.fixture(params=["inline", "detached"])
def sink(request, write):
    """Write (header, samples) pairs as the File Meta Sink does."""

    def sink(*segments):
        if request.param == "inline":
            return write("a.dat", b"".join(head + data.tobytes() for head, data in segments))
        write("a.dat.hdr", b"".join(head for head, _ in segments))
        return write("a.dat", b"".join(data.tobytes() for _, data in segments))

    return sink


@pytest.fixture
def quarters(values):
    """Each is 2,000 bytes, and lasts 250 microseconds."""
    return values.astype("<f4").reshape(4, -1)


def test_these_headers_are_what_gnu_radio_writes():
    assert header(800_000) == REAL_HEADER


@pytest.mark.parametrize(("type", "dtype"), [(0, "i1"), (1, "<i2"), (5, "<f4"), (6, "<f8")])
def test_samples_and_axes(sink, load, values, type, dtype):
    parts = values.astype(dtype).reshape(4, -1)
    options = {"type": type, "item": 2 * parts.itemsize, "note": {"taps": b"abc"}}
    headers = [header(parts[0].nbytes, 0.25 + n * 250e-6, **options) for n in range(4)]
    recording, found = load(sink(*zip(headers, parts, strict=True)))
    np.testing.assert_array_equal(found, values)
    assert (recording.rate, recording.freq_at(999), recording.warnings) == (1e6, 433.92e6, [])
    assert format_utc(recording.utc_ns(999)) == "2023-11-14T22:13:20.250999Z"


def test_older_releases_write_dictionaries_as_pairs(sink, load, values):
    old = header(8000).replace(b"\x09\x07\x02", b"\x07\x07\x02")
    np.testing.assert_array_equal(load(sink((old, values.astype("<f4"))))[1], values)


def test_an_overflow_is_a_gap_but_the_sinks_lagging_time_is_not(sink, load, quarters):
    # The second segment starts at a tag that gives no time, so its header repeats the first's.
    headers = header(2000), header(2000), header(2000, 0.25025), header(2000, 0.251, freq=868e6)
    recording, _ = load(sink(*zip(headers, quarters, strict=True)))
    assert (recording.gaps, recording.lost) == ([750], {750: 250})
    assert list(recording.segments) == [Segment(0, 433.92e6), Segment(750, 868e6)]
    assert format_utc(recording.utc_ns(750), 3).endswith("20.251Z")


def test_a_flow_graph_that_was_killed_loses_nothing(sink, load, values, quarters):
    recording, found = load(sink((header(2000), quarters[0]), (header(0), quarters[1:])))
    np.testing.assert_array_equal(found, values)
    assert "declares 0 bytes" in recording.warnings[0]


def test_reading_stops_at_a_new_rate(sink, load, quarters):
    recording, _ = load(sink((header(2000), quarters[0]), (header(6000, rate=2e6), quarters[1:])))
    assert recording.sample_count == 250 and "changes at sample 250" in recording.warnings[0]


def test_interleaved_shorts_need_format(sink, load, refused, values):
    path = sink((header(4000, type=1, item=2, cplx=False), values.astype("<i2")))
    refused(path, "real-valued")
    np.testing.assert_array_equal(load(path, format="cs16")[1], values)


def test_detached_headers_may_be_named(write, load, refused, values):
    path = write("a.dat.hdr", header(8000))
    refused(path, "a.dat is missing")
    write("a.dat", values.astype("<f4"))
    np.testing.assert_array_equal(load(path)[1], values)


def test_damage(write, refused, survives, quarters):
    refused(write("a.cfile", header(2000)[:40] + bytes(4000)), "GNU Radio header is damaged")
    survives((header(2000) + quarters[0].tobytes()) * 2, 171, format="gnuradio")


def test_sigmf_can_point_at_a_file_with_detached_headers(write, load, values):
    write("a.dat.hdr", header(4000) + header(4000, 0.5, freq=868e6))
    path = write("a.dat", values.astype("<f4"))
    first, _ = load(path)
    SigmfWriter(path.with_suffix(""), first, 64).close()
    again, found = load(path.with_suffix(".sigmf-meta"))
    np.testing.assert_array_equal(found, values)
    assert (again.lost, again.segments) == ({500: 249_500}, first.segments)
