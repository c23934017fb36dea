import struct

import numpy as np
import pytest

from dyadscan.recordings import Segment, format_utc

CS16, CF32, CS8 = 0x200003CF, 0x2E0007DF, 0xA00001C7
SIZE = 20  # samples in a packet, at 1 MS/s


def packet(flags, number, body, stream=7):
    return struct.pack(">HHI", flags | number % 16, 2 + len(body) // 4, stream) + body


def context(format=CS16, freq=100_000_000, rate=1_000_000, stream=7):
    indicators = 1 << 29 | 1 << 27 | 1 << 24 | 1 << 21 | 1 << 15 | 1 << 1
    body = struct.pack(">II8xq4xqI4x", indicators, 0, freq << 20, rate << 20, format)
    return packet(0x4000, 0, body, stream)


def data(values, dtype=">i2", stream=7, picoseconds=SIZE * 10**6, lossy=None):
    """Packets with a class ID, a UTC time and a trailer."""
    packets = []
    for n, row in enumerate(values.astype(dtype).reshape(-1, 2 * SIZE)):
        time = struct.pack(">8xIQ", 1_700_000_000, n * picoseconds)
        trailer = struct.pack(">I", 1 << 24 | (n == lossy) << 12)
        packets.append(packet(0x1C60, n, time + row.tobytes() + trailer, stream))
    return packets


@pytest.mark.parametrize(("format", "dtype"), [(CS16, ">i2"), (CF32, ">f4"), (CS8, "i1")])
@pytest.mark.parametrize("context_at", [0, 9])
def test_samples_and_axes(either, load, values, format, dtype, context_at):
    packets = data(values, dtype)
    packets.insert(context_at, context(format))
    recording, found = load(either(b"".join(packets)))
    np.testing.assert_array_equal(found, values)
    assert (recording.rate, recording.freq_at(0), recording.breaks()) == (1e6, 1e8, [])
    assert format_utc(recording.utc_ns(999)) == "2023-11-14T22:13:20.000999Z"
    assert not recording.warnings


@pytest.mark.parametrize("lost", [1, 16])
def test_lost_packets_make_a_gap(either, load, values, lost):
    packets = data(values)
    del packets[10 : 10 + lost]
    recording, found = load(either(context() + b"".join(packets)))
    assert len(found) == len(values) - 2 * SIZE * lost
    assert recording.breaks() == [200] and "gaps" in recording.warnings[0]
    assert recording.lost == {200: lost * SIZE}
    assert recording.utc_ns(200) - recording.utc_ns(199) == 1000 * (1 + lost * SIZE)


def test_a_repeated_time_is_no_gap_but_a_flagged_loss_is(either, load, values):
    recording, _ = load(either(context() + b"".join(data(values, picoseconds=0, lossy=30))))
    assert recording.breaks() == [600] and recording.utc_ns(600) is None


def test_retunes_and_a_new_rate(either, load, values):
    packets = data(values)
    packets.insert(40, context(freq=200_000_000, rate=5))
    packets.insert(20, context(freq=200_000_000))
    recording, found = load(either(context() + b"".join(packets)))
    assert list(recording.segments) == [Segment(0, 1e8), Segment(400, 2e8)]
    assert len(found) == 1600 and "changes at sample 800" in recording.warnings[0]


def test_each_stream_is_a_channel(either, load, refused, values):
    pairs = zip(data(-values), data(values, stream=9), strict=True)
    whole = context() + context(freq=5 * 10**9, stream=9) + b"".join(a + b for a, b in pairs)
    recording, found = load(either(whole), channel=1)
    np.testing.assert_array_equal(found, values)
    assert recording.freq_at(0) == 5e9 and "stream 0x9" in recording.warnings[0]
    refused(either(whole), "no channel 2", channel=2)


def test_without_context_the_type_is_asked_for(either, load, refused, values):
    whole = b"".join(data(values))
    refused(either(whole), "pass --format")
    np.testing.assert_array_equal(load(either(whole), format="cs16_be")[1], values)


def test_refusals_and_a_cut_packet(either, load, refused, values):
    packets = b"".join(data(values))
    refused(either(context(0x000003CF) + packets), "real-valued")
    refused(either(context(0xA00002CB) + packets), "is not read")
    recording, found = load(either(context() + packets[:-9]))
    assert len(found) == len(values) - 2 * SIZE and "cut short" in recording.warnings[0]


def test_damage(survives, values):
    survives(context() + b"".join(data(values[:200])), 200, format="vita49")


def test_without_times_the_packet_numbers_give_a_gaps_length(either, load, values):
    packets = data(values, picoseconds=0)
    del packets[10:13]
    assert load(either(context() + b"".join(packets)))[0].lost == {200: 3 * SIZE}
