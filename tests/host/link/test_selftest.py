import re

import numpy as np
import pytest

from dyadscan.cli import main
from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.radio import Kind
from dyadscan.link import selftest
from dyadscan.link.board import BoardBackend
from dyadscan.sim.virtual_board import VirtualBoard


@pytest.fixture
def brief(monkeypatch):
    """Only the checks that need no time to learn a floor, on a few frames."""
    monkeypatch.setattr(selftest, "_BUSY_FRAMES", 2)
    monkeypatch.delitem(selftest._CHECKS, "replay with a learnt floor")


def passes(port, capsys):
    assert main(["selftest", "--port", port]) == 0
    out = capsys.readouterr().out
    compared = re.findall(r"^ok .* (\d+) records$", out, re.MULTILINE)
    assert len(compared) == 3 and "0" not in compared
    assert "fft 1024" in out and out.splitlines()[-1].startswith("PASS")
    assert float(re.search(r"round trip [\d.]+ ms, replay ([\d.]+) kS/s", out)[1]) > 0
    return out


def test_a_plain_virtual_board_passes(virtual, capsys):
    assert "profile plain" in passes(virtual.port, capsys)


@pytest.mark.slow
def test_a_radio_virtual_board_passes(capsys):
    # With this ring it is the board that `virtual-board` builds for test_commands.py.
    with VirtualBoard(Config.radio(ring=64 * 1024)) as board:
        assert "profile radio" in passes(board.port, capsys)


def test_one_wrong_bit_fails_and_is_named(virtual, brief, capsys, monkeypatch):
    send = BoardBackend._send

    def spoiled(*arguments):
        reply = send(*arguments)
        words = reply.words.copy()
        words[:1] ^= 1
        return reply._replace(words=words)

    monkeypatch.setattr(BoardBackend, "_send", spoiled)
    assert main(["selftest", "--port", virtual.port]) == 1
    out = capsys.readouterr().out
    assert len(re.findall(r"^FAIL .*: record 0 of \d+ has \w+ \d+, not \d+", out, re.M)) == 2
    assert out.splitlines()[-1] == "FAIL"


def test_a_board_that_is_reset_on_the_way_fails_with_the_cause(virtual, brief, capsys, monkeypatch):
    load = BoardBackend.load
    monkeypatch.setattr(BoardBackend, "load", lambda *a: (load(*a), virtual.press_reset()))
    assert main(["selftest", "--port", virtual.port]) == 1
    assert re.search(r"^FAIL .* was reset during the run$", capsys.readouterr().out, re.M)


def test_a_port_that_is_not_there_gets_one_line(tmp_path, capsys):
    assert main(["selftest", "--port", str(tmp_path / "missing")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "cannot open" in line


@pytest.mark.parametrize(
    "config",
    [
        Config(fft=64, iq_bits=8, max_signals=1),
        Config(fft=8192, window="blackman-harris", max_signals=16),
        Config(fft=128, span=128),
        Config(method="paper", lanes=4),
        Config.radio(fft=256, iq_bits=8, max_signals=1),
        Config.radio(fft=4096, lanes=4),
    ],
    ids=str,
)
def test_every_scene_gives_records_and_no_more_than_a_board_queues(config):
    for scene, _ in selftest._CHECKS.values():
        settings, samples = scene(config, np.random.default_rng(0))
        assert 0 < len(Model(config, settings).process(samples)) <= 512


@pytest.mark.parametrize("seed", range(3))
def test_the_full_rate_keeps_both_of_the_radio_profiles_paths_busy(seed):
    settings, samples = selftest._line_rate(Config.radio(), np.random.default_rng(seed))
    words = Model(Config.radio(), settings).process(samples)
    assert words["last"].sum() >= 16
    assert {Kind.SIGNAL, Kind.WEAK} <= {*words["kind"]}
