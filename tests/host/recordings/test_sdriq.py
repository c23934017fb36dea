import struct
import zlib

import numpy as np
import pytest

from dyadscan.recordings import format_utc
from dyadscan.report import SigmfWriter


def sdriq(values, bits=16, start=1_700_000_000_000):
    head = struct.pack("<IQQII", 2_000_000, 5_800_000_000, start, bits, 0)
    samples = values.astype("<i2" if bits == 16 else "<i4")
    return head + struct.pack("<I", zlib.crc32(head)) + samples.tobytes()


@pytest.mark.parametrize(("bits", "start"), [(16, 1_700_000_000), (24, 1_700_000_000_000)])
def test_samples_and_axes(either, load, values, bits, start):
    recording, found = load(either(sdriq(values, bits, start)))
    np.testing.assert_array_equal(found, values)
    assert (recording.rate, recording.freq_at(0), recording.warnings) == (2e6, 5.8e9, [])
    assert format_utc(recording.utc_ns(2)) == "2023-11-14T22:13:20.000001Z"


def test_the_header_overrules_format(either, load, values):
    recording, found = load(either(sdriq(values)), format="cs8")
    np.testing.assert_array_equal(found, values)
    assert "--format is ignored" in recording.warnings[0]


def test_damage(write, refused, survives, values):
    refused(write("a.sdriq", sdriq(values)[:20]), "cut short")
    refused(write("a.sdriq", b"x" + sdriq(values)[1:]), "checksum")
    survives(sdriq(values), 32, format="sdriq")


@pytest.mark.parametrize("name", ["a.sdriq", "a.sigmf-meta"])
def test_24_bits_have_their_own_full_scale(write, load, values, name):
    values[0] = 2**23 - 1
    path = write("a.sdriq", sdriq(values, 24))
    first, _ = load(path)
    SigmfWriter(path.with_suffix(""), first, 64).close()
    again, _ = load(path.with_name(name))
    for recording in first, again:
        assert (recording.type.full_scale, recording.clipped) == (2**23, 1)


@pytest.mark.parametrize("bits", [16, 24])
def test_a_doubled_header_is_not_read_as_samples(either, load, values, bits):
    first = sdriq(values[:0], bits, start=1_699_999_999)
    recording, found = load(either(first + sdriq(values, bits)))
    np.testing.assert_array_equal(found, values)
    assert format_utc(recording.utc_ns(0), 0) == "2023-11-14T22:13:20Z"
