"""What passed between a release's host and its gateware is read and written alike today.

link.json holds frames of the UART, and datagrams.json one Ethernet datagram of each kind.
ad936x.jsonl is what the AD936x program printed on its simulated gateware, and join.json what `join`
made of that.
"""

import numpy as np
import pytest

from dyadscan.boards.network import Addresses, Message
from dyadscan.boards.protocol import BOARD_REGISTERS, Source
from dyadscan.link import datagrams, frames

from . import survey
from .pins import FIRST, SECOND, stored

LINES = SECOND / "ad936x.jsonl"


@pytest.mark.parametrize("sender", ["host", "board"])
def test_frames_are_read_and_written_as_they_were(sender):
    pinned = stored(FIRST / "link.json")[sender]
    wire = b"".join(bytes.fromhex(frame["bytes"]) for frame in pinned)
    found = frames.Decoder().feed(wire)
    assert [words.tolist() for words in found] == [frame["words"] for frame in pinned]
    assert b"".join(frames.encode(np.array(words)) for words in found) == wire


def test_the_boards_registers_and_sources():
    pinned = {"source": 0, "offset_binary": 1, "overruns": 2, "pending": 3, "clock": 4}
    pinned |= {"pfa_low": 5, "pfa_high": 6, "sample": 8, "power": 9}
    assert {name: BOARD_REGISTERS[name].address - 0x4000 for name in pinned} == pinned
    assert [Source[name] for name in ("ALONE", "OFF", "REPLAY", "TEST", "ADC")] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("pinned", stored(SECOND / "datagrams.json"), ids=lambda x: x["name"])
def test_datagrams_are_read_and_written_as_they_were(pinned):
    wire, body = bytes.fromhex(pinned["bytes"]), bytes.fromhex(pinned["body"])
    message, about = Message[pinned["name"]], pinned["about"]
    session, number = pinned["session"], pinned["number"]
    assert message == pinned["message"]
    assert datagrams.decode(wire) == (1, message, about, session, number, body)
    assert datagrams.encode(message, session, number, body, about=about) == wire


def test_an_ethernet_boards_addresses():
    assert Addresses() == Addresses(ip="192.168.1.50", udp_port=17497, mac="02:00:c0:a8:01:32")


def test_join_reads_the_same_words_from_the_lines():
    pinned = stored(SECOND / "join.json")["frames"]
    for ours, theirs in zip(survey.printed("join", LINES, "--frames"), pinned, strict=True):
        assert theirs.items() <= ours.items()


def test_join_makes_events_of_the_lines():
    events = survey.printed("join", LINES)
    assert set(stored(SECOND / "join.json")["fields"]) <= set(survey.fields(events))
    # The first burst of `survey.radio_recording`, which stands alone in these lines.
    [burst] = [x for x in events if x["bin_start"] < 42 < x["bin_stop"] and x["time_s"] < 0.0011]
    assert burst["freq_low_hz"] < 5.779e9 < burst["freq_high_hz"]
    assert burst["time_utc"].startswith("2030-01-01T00:00:00.001")
