import struct

import numpy as np
import pytest
from sigmf.convert.blue import blue_to_sigmf

from dyadscan.recordings import format_utc

DTYPES = {"CB": "i1", "CI": "i2", "CL": "i4", "CF": "f4", "CD": "f8", "SF": "f4", "CX": "i8"}


def blue(values, code="CI", order="<", kind=1000, size=None, **numbers):
    """Samples at 2.4 MS/s, followed by `numbers` as keywords, or else by RF_FREQ."""
    data = values.astype(order + DTYPES[code]).tobytes()
    keywords = b"".join(
        struct.pack(order + "ihbcd8s", 24, 16, len(name), b"D", value, name.encode())
        for name, value in (numbers or {"RF_FREQ": 915e6}).items()
    )
    body = data + bytes(-len(data) % 512)
    head = bytearray(512)
    head[:12] = b"BLUE" + (b"EEEI" if order == "<" else b"IEEE") * 2
    size = len(data) if size is None else size
    time = 631_152_000 + 1_700_000_000.5
    fields = 1 + len(body) // 512, len(keywords), 512, size, kind, code.encode(), time
    struct.pack_into(order + "iiddi2s2xd", head, 24, *fields)
    struct.pack_into(order + "i92s", head, 160, 22, b"VER=2.0\0TC_PREC=0.125\0")
    struct.pack_into(order + "ddi", head, 256, 1, 1 / 2.4e6, 1)
    return bytes(head) + body + keywords


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", ["CB", "CI", "CL", "CF", "CD"])
def test_samples_and_axes(either, load, values, code, order):
    recording, found = load(either(blue(values, code, order)))
    np.testing.assert_array_equal(found, values)
    assert format_utc(recording.utc_ns(0), 3) == "2023-11-14T22:13:21.625Z"
    assert recording.rate == 2.4e6
    if recording.sample_count:
        assert (recording.freq_at(0), recording.warnings) == (915e6, [])
    else:
        assert "keywords follow" in recording.warnings[0]


def test_the_sigmf_library_reads_the_same(write, load, values):
    path = write("a.tmp", blue(values, "CF"))
    recording, found = load(path)
    theirs = blue_to_sigmf(path)
    np.testing.assert_array_equal(theirs.read_samples(), found.view("c8"))
    (capture,) = theirs.get_captures()
    assert capture["core:frequency"] == recording.freq_at(0)
    assert capture["core:datetime"] == format_utc(recording.utc_ns(0))


def test_damage(write, load, refused, survives, values):
    refused(write("a", blue(values, "SF")), "real-valued")
    refused(write("a", blue(values, "CX")), "CX")
    refused(write("a", blue(values, kind=2000)), "type 2000")
    refused(write("a", blue(values)[:300]), "cut short")
    refused(write("a", blue(values, size=1e300)), "damaged")
    recording, _ = load(write("a", blue(values)[:912]))
    assert recording.sample_count == 100 and "declares 4,000" in recording.warnings[0]
    survives(blue(values), 280, format="blue")


@pytest.mark.parametrize(
    ("keywords", "centre"),
    [
        ({"COL_RF": 433e6}, 433e6),
        ({"COL_RF": 433e6, "CHAN_RF": 433.92e6}, 433.92e6),
        ({"COL_RF": 433e6, "CHAN_RF": -1}, 433e6),
        ({"OTHER": 433e6}, None),
    ],
)
def test_redhawks_channel_centre_outranks_its_receivers(write, load, values, keywords, centre):
    assert load(write("a.tmp", blue(values, **keywords)))[0].freq_at(0) == centre
