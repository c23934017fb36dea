"""Whatever goes wrong on the line, the result is the model's or an error that says why."""

import os
import random
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from dyadscan.boards import protocol
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.settings import Settings
from dyadscan.link import connection as connections
from dyadscan.link.board import open_board
from dyadscan.link.frames import Decoder, encode
from dyadscan.link.uart import UartConnection

SIGMA = 500
SETTINGS = Settings.known_noise(Config(), 2 * SIGMA**2)

FAULTS = {
    "corrupted": lambda rng, byte: bytes([byte ^ rng.randrange(1, 256)]),
    "dropped": lambda rng, byte: b"",
    "extra": lambda rng, byte: bytes([rng.choice([0x7E, 0x7D, 0x00, rng.randrange(256)]), byte]),
}


class Spoiler:
    """Spoils a byte after every `least` to twice as many."""

    def __init__(self, fault, least):
        self._fault, self._least, self._rng = FAULTS[fault], least, random.Random(1)
        self._left, self.count = least // 3, 0

    def __call__(self, data):
        out = bytearray()
        for byte in data:
            self._left -= 1
            if self._left:
                out.append(byte)
            else:
                out += self._fault(self._rng, byte)
                self._left = self._rng.randrange(self._least, 2 * self._least)
                self.count += 1
        return bytes(out)


class Trip:
    """Passes bytes, and calls `action` once `count` have gone by."""

    def __init__(self, count, action):
        self._count, self._action = count, action

    def __call__(self, data):
        if 0 < self._count <= len(data):
            self._action()
        self._count -= len(data)
        return data


@pytest.fixture(scope="module")
def iq(signals):
    return signals(Config(), 5, [(100, 0, 5), (600, 1, 4)], seed=5, sigma=SIGMA)


def replay(port, iq, **options):
    with open_board(port, **options) as board:
        board.load(SETTINGS)
        return board.process(iq), board.counters(), board.connection.retries


def assert_replays_exactly(port, iq):
    records, counters, retries = replay(port, iq)
    model = Model(Config(), SETTINGS)
    assert np.array_equal(records, model.process(iq)) and len(records) == 8
    assert counters == model.counters()
    return retries


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("way", "least"), [("up", 4000), ("down", 80)])
def test_spoiled_bytes_cost_only_retries(virtual, line, iq, fault, way, least):
    spoiler = Spoiler(fault, least)
    assert assert_replays_exactly(line(virtual, **{way: spoiler}).port, iq) >= 3
    assert spoiler.count >= 4


def test_a_request_that_arrives_twice_is_carried_out_once(virtual, line, iq):
    decoder = Decoder()
    twice = line(virtual, up=lambda data: b"".join(2 * encode(f) for f in decoder.feed(data)))
    assert_replays_exactly(twice.port, iq)


def test_junk_and_frames_too_long_or_too_short_do_nothing(virtual, iq):
    junk = random.Random(2).randbytes(3000)
    go_live = [0x0201, 7, *[protocol.BOARD_REGISTERS["source"].address, protocol.Source.TEST] * 300]
    with open_board(virtual.port) as board, open(virtual.port, "wb") as port:
        board.load(SETTINGS)
        port.write(junk + encode(go_live) + encode([0x0301]) + encode([]) + b"\x7d")
        port.flush()
        assert np.array_equal(board.process(iq), Model(Config(), SETTINGS).process(iq))


def test_a_line_too_noisy_for_any_samples_is_an_error(virtual, line, iq):
    with pytest.raises(DyadscanError, match=r"no answer|no valid reply"):
        replay(line(virtual, up=Spoiler("corrupted", 600)).port, iq, timeout=1)


def test_the_next_client_is_not_affected_by_one_killed_in_mid_transfer(virtual, line, iq):
    script = (
        "import sys, numpy as np; from dyadscan.link.board import open_board;"
        "from dyadscan.golden.settings import Settings; board = open_board(sys.argv[1]);"
        "board.load(Settings.known_noise(board.config, 1));"
        "board.process(np.random.default_rng(0).integers(-999, 999, (1 << 20, 2)))"
    )
    left = 24_001

    def cut_inside_a_frame(data):
        nonlocal left
        data, left = data[:left], max(0, left - len(data))
        if not left:
            client.kill()
        return data

    wire = line(virtual, up=cut_inside_a_frame)
    with subprocess.Popen([sys.executable, "-c", script, wire.port]) as client:
        try:
            assert client.wait(120) == -signal.SIGKILL
        finally:
            client.kill()
    wire.close()
    assert_replays_exactly(virtual.port, iq)


def test_a_reset_in_mid_transfer_is_an_error_and_the_board_then_works(virtual, line, iq):
    wire = line(virtual, up=Trip(15_000, virtual.press_reset))
    with open_board(wire.port) as board:
        board.load(SETTINGS)
        with pytest.raises(DyadscanError, match="was reset"):
            board.process(iq)
        with pytest.raises(DyadscanError, match="cut short"):
            board.process(iq)
    wire.close()
    assert_replays_exactly(virtual.port, iq)


def test_a_board_that_falls_silent_is_an_error(virtual, line, iq):
    wire = line(virtual)
    wire.up = Trip(15_000, lambda: setattr(wire, "down", lambda data: b""))
    with pytest.raises(DyadscanError, match="no answer"):
        replay(wire.port, iq, timeout=1)


def test_a_port_that_is_unplugged_is_an_error(virtual, line, iq):
    wire = line(virtual)
    unplug = threading.Thread(target=wire.close)
    wire.up = Trip(15_000, unplug.start)
    with pytest.raises(DyadscanError, match="unplugged"):
        replay(wire.port, iq)
    unplug.join(10)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda data: b"", "no answer"),
        (lambda data: data, "no valid reply"),
        (lambda data: b"login: ", "no valid reply"),
    ],
    ids=["dead", "echo", "something else"],
)
def test_a_port_with_no_board_is_an_error(line, answer, message):
    with pytest.raises(DyadscanError, match=message):
        open_board(line(up=answer).port, timeout=0.3)


def test_a_port_that_takes_no_data_is_an_error():
    near, far = os.openpty()
    connection = UartConnection(os.ttyname(far), timeout=0.3)
    with pytest.raises(DyadscanError, match="stopped taking data"):
        connection.request(protocol.Kind.WRITE, np.zeros(1 << 18))
    connection.close()
    os.close(near)
    os.close(far)


def test_a_missing_port_or_a_plain_file_is_an_error(tmp_path):
    with pytest.raises(DyadscanError, match="No such file"):
        open_board(str(tmp_path / "missing"))
    (tmp_path / "file").write_text("kept")
    with pytest.raises(DyadscanError, match="not a serial port"):
        open_board(str(tmp_path / "file"))
    assert (tmp_path / "file").read_text() == "kept"


def test_another_version_of_the_link_is_named(virtual, monkeypatch):
    monkeypatch.setattr(connections, "VERSION", protocol.VERSION + 1)
    with pytest.raises(DyadscanError, match=f"speaks version {protocol.VERSION} of the link"):
        open_board(virtual.port)


def test_the_board_does_nothing_for_an_unknown_request(virtual):
    with open_board(virtual.port) as board:
        with pytest.raises(DyadscanError, match="did not understand"):
            board.connection.request(9, [protocol.BOARD_REGISTERS["source"].address, 0])
        assert board.counters().frames == 0
