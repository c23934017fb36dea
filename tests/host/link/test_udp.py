"""The Ethernet client, where there is no board. Every port is a loopback one of the test's own."""

import struct
from contextlib import closing
from errno import EIO
from unittest import mock

import pytest

from dyadscan.boards import network
from dyadscan.boards.network import Message
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.registers import unpack
from dyadscan.link import datagrams, udp
from dyadscan.link.board import open_board


def test_a_datagram_is_laid_out_as_the_manual_says():
    data = datagrams.encode(Message.BUSY, 0x11223344, (1 << 32) + 7, b"abcd", about=Message.ASK)
    assert data[:-4].hex(" ", 4) == "01820100 44332211 07000000 61626364"
    head = unpack(network.HEAD_FIELDS, struct.unpack_from("<I", data)[0])
    assert head == {"version": 1, "message": Message.BUSY, "about": Message.ASK}
    assert datagrams.decode(data) == (1, Message.BUSY, Message.ASK, 0x11223344, 7, b"abcd")


def test_a_damaged_or_short_datagram_is_not_one():
    data = datagrams.encode(Message.REPLY, 1, 2, bytes(8))
    for at in range(len(data)):
        assert datagrams.decode(data[:at]) is None
        assert datagrams.decode(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]) is None


def test_numbers_are_compared_across_their_wrap():
    assert datagrams.ahead(1, (1 << 32) - 2) == 3
    assert datagrams.ahead((1 << 32) - 1, 1 << 32) == -1


def test_a_port_names_a_host_and_perhaps_a_udp_port():
    assert udp._address("udp://board.lan:99") == ("board.lan", 99)
    assert udp._address("UDP://10.0.0.2/") == ("10.0.0.2", network.DEFAULT_UDP_PORT)


@pytest.mark.parametrize("rest", ["", ":9", "a:0", "a:65536", "a:b", "a:9/x", "me@a:9", "[::1]:9"])
def test_any_other_port_is_refused(rest):
    with pytest.raises(DyadscanError, match="is not udp://HOST:PORT"):
        udp._address(f"udp://{rest}")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda data: [], "no answer"),
        (lambda data: [data], "no valid reply"),
        (lambda data: [b"hello", b""], "no valid reply"),
    ],
    ids=["dead", "echo", "something else"],
)
def test_a_port_with_no_board_is_an_error(relay, answer, message):
    with pytest.raises(DyadscanError, match=message):
        open_board(relay(up=answer).port, timeout=0.3)


@pytest.mark.parametrize("system", ["as it is", "cannot batch", "refuses a batch"])
def test_a_burst_arrives_as_its_datagrams(relay, monkeypatch, system):
    if system == "cannot batch":
        monkeypatch.setattr(udp, "_can_segment", lambda socket: False)
    if system == "refuses a batch":
        monkeypatch.setattr(udp, "_can_segment", lambda socket: True)
        monkeypatch.setattr(udp.socket.socket, "sendmsg", mock.Mock(side_effect=OSError(EIO, "")))
    burst = [bytes([n]) * 100 for n in range(40)] + [b"last"]
    with closing(udp.Socket(relay().port)) as echoed:
        echoed.send_burst(burst)
        assert [echoed.receive(30) for _ in burst] == burst


def test_another_version_is_named(relay, monkeypatch):
    def later_board(data):
        return [datagrams.encode(Message.FREE, datagrams.decode(data).session, 0)]

    monkeypatch.setattr(datagrams, "VERSION", network.VERSION + 1)
    with pytest.raises(DyadscanError, match=f"speaks version {network.VERSION + 1} of the link"):
        open_board(relay(up=later_board).port)
