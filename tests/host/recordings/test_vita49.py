import os
import struct

import numpy as np
import pytest

from dyadscan.recordings import Segment, format_utc, open_recording, vita49

CS16, CF32, CS8 = 0x200003CF, 0x2E0007DF, 0xA00001C7
UPRIGHT, INVERTED = 1 << 26, 1 << 26 | 1 << 14
SIZE = 20  # samples in a packet, at 1 MS/s


def packet(flags, number, body, stream=7):
    return struct.pack(">HHI", flags | number % 16, 2 + len(body) // 4, stream) + body


def context(format=CS16, freq=100_000_000, rate=1_000_000, stream=7, vector=1, repeat=1, **more):
    """A field that is None is left out. Bandwidth and reference level stand between the others."""

    def hertz(value):
        return None if value is None else struct.pack(">q", value << 20)

    fields = {
        29: bytes(8),
        28: hertz(more.get("intermediate")),
        27: hertz(freq),
        24: bytes(4),
        21: hertz(rate),
        16: more.get("state") and struct.pack(">I", more["state"]),
        15: format and struct.pack(">IHH", format, repeat - 1, vector - 1),
    }
    fields = {bit: field for bit, field in fields.items() if field}
    indicators = struct.pack(">II", sum(1 << bit for bit in fields) | 1 << 1, 0)
    return packet(0x4000, 0, indicators + b"".join(fields.values()), stream)


def data(values, dtype=">i2", stream=7, picoseconds=SIZE * 10**6, lossy=None, states=()):
    """Packets with a class ID, a UTC time and a trailer."""
    packets = []
    for n, row in enumerate(values.astype(dtype).reshape(-1, 2 * SIZE)):
        time = struct.pack(">8xIQ", 1_700_000_000, n * picoseconds)
        trailer = struct.pack(">I", 1 << 24 | (n == lossy) << 12 | dict(states).get(n, 0))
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


def conjugate(values):
    return values.view(complex).conj().view(float)


def test_each_element_of_a_vector_is_a_channel(either, load, refused, values):
    antennas = values, -values
    both = np.stack([each.view(complex) for each in antennas], axis=1).view(float).ravel()
    packets = data(both, picoseconds=SIZE // 2 * 10**6) + data(2 * values, stream=9)
    whole = context(vector=2) + context(stream=9) + b"".join(packets)
    for channel, expected in enumerate([*antennas, 2 * values]):
        recording, found = load(either(whole), channel=channel)
        np.testing.assert_array_equal(found, expected)
        assert recording.breaks() == []
    refused(either(whole), "no channel 3", channel=3)
    refused(either(context(vector=2, repeat=8) + b"".join(packets)), "repeat count 8")


@pytest.mark.parametrize(("state", "centre"), [(INVERTED, 100_020_000), (1 << 14, 99_980_000)])
def test_an_inverted_spectrum_is_put_right(either, load, values, state, centre):
    """The flag counts only with its enable bit. The RF reference lies 20 kHz up in the samples."""
    stored = conjugate(values) if state == INVERTED else values
    whole = context(state=state, intermediate=20_000) + b"".join(data(stored))
    recording, found = load(either(whole))
    np.testing.assert_array_equal(found, values)
    assert recording.freq_at(0) == centre


def test_trailers_and_context_turn_inversion_on_and_off(either, load, values):
    stored = values.copy()
    for part in slice(400, 800), slice(1200, 1640):
        stored[part] = conjugate(values[part])
    packets = data(stored, states={10: INVERTED, 20: UPRIGHT})
    packets.insert(41, context(state=UPRIGHT))
    packets.insert(30, context(state=INVERTED))
    np.testing.assert_array_equal(load(either(context() + b"".join(packets)))[1], values)


def test_a_rate_and_a_centre_in_a_later_context_hold_from_the_start(either, load, values):
    packets = data(values)
    packets.insert(3, context(format=None))
    recording, found = load(either(context(freq=None, rate=None) + b"".join(packets)))
    np.testing.assert_array_equal(found, values)
    assert (recording.rate, list(recording.segments)) == (1e6, [Segment(0, 1e8)])
    assert not recording.warnings


def test_a_centre_that_comes_long_after_the_start_gets_a_warning(either, load, values):
    recording, _ = load(either(b"".join(data(np.tile(values, 5))) + context()))
    assert recording.freq_at(0) == 1e8 and "after 20,000 bytes" in recording.warnings[0]


def test_a_live_pipe_starts_without_a_rate_and_tells_of_it_later(monkeypatch, values):
    monkeypatch.setattr(vita49, "_WAIT_SECONDS", 0)
    packets = data(values)
    reader, writer = os.pipe()
    os.write(writer, b"".join([*packets[:9], context(), *packets[9:]]))
    os.close(writer)
    with open(reader, "rb") as pipe, open_recording(pipe, "cs16_be") as recording:
        assert sum(map(len, recording.blocks())) == len(values) // 2
    assert recording.rate is None and "pass --rate 1000000" in recording.warnings[0]


def test_a_lone_context_with_another_id_is_used(either, load, refused, values):
    packets = b"".join(data(values))
    recording, _ = load(either(context(stream=8) + packets))
    assert recording.rate == 1e6 and "that of 0x8 is used" in recording.warnings[0]
    refused(either(context(stream=8) + context(stream=9) + packets), "pass --format")


@pytest.mark.parametrize(("format", "kind", "name"), [(CS16, "i2", "cs16"), (CF32, "f4", "cf32")])
def test_a_little_endian_payload(either, load, values, format, kind, name):
    little, big = (context(format) + b"".join(data(values, order + kind)) for order in "<>")
    for whole, asked, warning in [
        (little, None, "look little-endian"),
        (little, name, ""),
        (big, name, "--format is ignored"),
    ]:
        recording, found = load(either(whole), format=asked)
        np.testing.assert_array_equal(found, values)
        assert len(recording.warnings) == bool(warning) and warning in str(recording.warnings)
    assert load(either(little), format=f"{name}_be")[0].type.big_endian
