"""Whatever a network does to the datagrams, the result is the model's or an error that says why."""

import json
import random
import select
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dyadscan.boards.network import Message
from dyadscan.boards.protocol import Source
from dyadscan.cli import main
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.registers import IDENTITY, REGISTERS
from dyadscan.golden.settings import Settings
from dyadscan.link import ethernet
from dyadscan.link.board import open_board
from dyadscan.link.datagrams import decode
from dyadscan.sim.virtual_board import VirtualBoard

pytestmark = pytest.mark.slow

CONFIG, CORE = Config(fft=256, max_signals=1), ["--fft", "256", "--max-signals", "1"]
SIGMA = 500
SETTINGS = Settings.known_noise(CONFIG, 2 * SIGMA**2)
DYADSCAN = [sys.executable, "-m", "dyadscan"]


@pytest.fixture(scope="module")
def virtual(signals):
    """Its ADC has a steady tone, which gives a record in every frame."""
    adc = signals(CONFIG, 16, [(100, 0, 16)], seed=0, sigma=20)
    with VirtualBoard(CONFIG, adc=adc, link="ethernet") as board:
        yield board


@pytest.fixture(scope="module")
def iq(signals):
    return signals(CONFIG, 100, [(100, 0, 50), (60, 50, 100)], seed=5, sigma=SIGMA)


def assert_replays_exactly(board, iq):
    model = Model(CONFIG, SETTINGS)
    board.load(SETTINGS)
    for part in np.array_split(iq, 2):
        assert np.array_equal(board.process(part), model.process(part))
    assert board.counters() == model.counters()


class Faults:
    """Does one of these things to a share of the datagrams."""

    KINDS = "lost", "repeated", "reordered", "corrupt", "cut"

    def __init__(self, kinds, share, seed):
        self._kinds, self._share, self._rng = kinds, share, random.Random(seed)
        self._late, self.count = [], 0

    def __call__(self, data):
        rng = self._rng
        kind = rng.choice(self._kinds) if rng.random() < self._share else None
        self.count += kind is not None
        due = [late for wait, late in self._late if not wait]
        self._late = [(wait - 1, late) for wait, late in self._late if wait]
        at = rng.randrange(len(data))
        if kind in ("repeated", "reordered"):
            self._late.append((rng.choice([0, 0, 1, 3, 20]), data))
        if kind == "corrupt":
            data = data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]
        if kind == "cut":
            data = data[:at]
        return due if kind in ("lost", "reordered") else [data, *due]


class Trip:
    """Passes datagrams, and calls `action` at the `count`th that has samples."""

    def __init__(self, count, action):
        self._count, self._action = count, action

    def __call__(self, data):
        if decode(data).message == Message.SAMPLES:
            self._count -= 1
            if not self._count:
                self._action()
        return [data]


@pytest.mark.parametrize("kinds", [*([kind] for kind in Faults.KINDS), Faults.KINDS], ids="+".join)
def test_a_bad_network_costs_only_time(virtual, relay, iq, kinds):
    up, down = Faults(kinds, 0.15, seed=1), Faults(kinds, 0.15, seed=2)
    with open_board(relay(virtual, up=up, down=down).port, timeout=30) as board:
        assert_replays_exactly(board, iq)
    assert up.count >= 5 and down.count >= 2


def test_more_records_than_the_queues_hold_are_all_fetched(virtual):
    powers = np.random.default_rng(3).exponential(size=(1200, CONFIG.fft))
    powers[:, 40:44] *= 100
    with open_board(virtual.port) as board:
        found = board.all_powers(powers)
    assert np.array_equal(found, Model(CONFIG).all_powers(powers)) and len(found) == 1200


def test_live_records_are_each_received_or_counted_as_lost(virtual, relay):
    up, down = Faults(Faults.KINDS, 0.2, seed=3), Faults(Faults.KINDS, 0.2, seed=4)
    with open_board(relay(virtual, up=up, down=down).port, timeout=30) as board:
        board.listen(Source.ADC, Settings.known_noise(CONFIG, 2 * (16 * 20) ** 2))
        # The host is away for longer than the queues last, but for reading a long list.
        while not board.counters().lost:
            assert board.connection.read([REGISTERS["identity"].address] * 800) == [IDENTITY] * 800
        records = board.poll().records
        while not records["lost"][:-90].any():
            records = np.concatenate([records, board.poll().records])
        lost = board.counters().lost
    frames = records["frame_start"].astype(int)
    missing = np.diff(frames, prepend=-1) - 1
    assert np.array_equal(missing != 0, records["lost"] != 0) and missing.min() == 0
    assert 0 < missing.sum() <= lost


def test_a_second_host_is_refused_and_disturbs_nothing(virtual, iq):
    with open_board(virtual.port) as board, ThreadPoolExecutor() as threads:
        second = threads.submit(open_board, virtual.port)
        assert_replays_exactly(board, iq)
        with pytest.raises(DyadscanError, match="in use by another program"):
            second.result()


def test_an_idle_owner_keeps_the_board_and_a_closed_one_frees_it(virtual, iq, monkeypatch):
    with open_board(virtual.port) as board:
        time.sleep(ethernet.LEASE + 0.5)
        with pytest.raises(DyadscanError, match="in use by another program"):
            open_board(virtual.port)
        assert_replays_exactly(board, iq[:2560])
    monkeypatch.setattr(ethernet, "LEASE", 3600)
    monkeypatch.setattr(ethernet.time, "sleep", lambda seconds: pytest.fail("it had to wait"))
    open_board(virtual.port).close()


def test_a_host_that_is_cut_off_loses_the_board_and_is_told(virtual, relay, iq):
    wire = relay(virtual)
    wire.up = Trip(20, lambda: setattr(wire, "up", lambda data: []))
    with open_board(wire.port) as first:
        with pytest.raises(DyadscanError, match="no answer"):
            first.process(iq)
        with open_board(virtual.port) as second:
            wire.up = lambda data: [data]
            with pytest.raises(DyadscanError, match="taken over"):
                first.counters()
            assert_replays_exactly(second, iq)


def test_late_samples_of_an_interrupted_replay_do_not_join_the_next(virtual, relay, iq):
    wire, late = relay(virtual), []
    with open_board(wire.port) as board:
        wire.up, board.connection.timeout = lambda data: late.append(data) or [], 0.2
        with pytest.raises(DyadscanError, match="no answer"):
            board.process(iq[::-1])
        wire.up, board.connection.timeout = lambda data: [data], 5
        board.restart()
        wire.up = lambda data: [*(late.pop(0) for _ in range(len(late))), data]
        assert_replays_exactly(board, iq)


def test_a_reset_in_mid_transfer_is_an_error_and_the_board_then_works(virtual, relay, iq):
    with open_board(relay(virtual, up=Trip(20, virtual.press_reset)).port) as board:
        with pytest.raises(DyadscanError, match="was reset"):
            board.process(iq)
    with open_board(virtual.port) as board:
        assert_replays_exactly(board, iq)


def test_the_commands_reach_a_virtual_board_on_loopback(virtual, iq, tmp_path, capsys):
    def printed(*arguments):
        assert main([str(argument) for argument in arguments]) == 0
        return capsys.readouterr().out

    command = [*DYADSCAN, "virtual-board", "--link", "ethernet", "--profile", "plain", *CORE]
    command += ["--ring", "0"]  # so that it is the build that the other tests use
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as job:
        try:
            assert select.select([job.stdout], [], [], 300)[0]
            port = job.stdout.readline().strip()
            assert port.startswith("udp://127.0.0.1:")
            assert "PASS" in printed("selftest", "--port", port)

            iq.tofile(path := tmp_path / "tones.cs16")
            on_board = "--backend", "board", "--port", port
            assert "board" in printed("compare", path, *on_board)
            lines = printed("monitor", "--port", port, "--json", "--frames", "--stop-after", 1100)
            assert [json.loads(line)["snr_db"] for line in lines.splitlines()]

            def piped(*options):
                how = "--format", "cs16", "--noise-power", "5e5", "--frames", "--json"
                detect = [*DYADSCAN, "detect", "-", *how, *options]
                return subprocess.run(detect, input=iq.tobytes(), capture_output=True, check=True)

            assert piped(*on_board).stdout == piped(*CORE).stdout != b""
        finally:
            job.kill()
