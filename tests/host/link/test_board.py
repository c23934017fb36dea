"""The real client against the virtual board."""

import time
from dataclasses import replace

import numpy as np
import pytest

from dyadscan.boards.gateware import bursts
from dyadscan.boards.protocol import BOARD_REGISTERS, MAX_PAYLOAD, Kind, Source
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.settings import Settings
from dyadscan.link.board import open_board
from dyadscan.link.uart import UartConnection
from dyadscan.sim.virtual_board import CLOCK_HZ, VirtualBoard


def same_as_model(board, model, action):
    records, expected = action(board), action(model)
    assert np.array_equal(records, expected)
    assert board.counters() == model.counters()
    return records


def poll_until(board, done):
    deadline, batches = time.monotonic() + 120, []
    while not batches or not done(batches[-1]):
        assert time.monotonic() < deadline
        batches.append(board.poll())
    return np.concatenate([live.records for live in batches]), batches[-1]


def test_replay_gives_the_records_and_counters_of_the_model(virtual, signals):
    with open_board(virtual.port) as board:
        config, model = board.config, Model(board.config)
        assert (config, board.clock_hz) == (Config(), CLOCK_HZ)
        iq = signals(config, 40, [(100, 33, 37), (900, 35, 40)], seed=1, sigma=500)
        iq[36 * config.fft] = -32768, 32767
        for backend in (board, model):
            backend.load(Settings(learn_frames=32))
        same_as_model(board, model, lambda b: b.process(iq[:12345]))
        records = same_as_model(board, model, lambda b: b.process(iq[12345:]))
        assert len(records) >= 8 and records["clipped"].any()

        floor = 2 * 500**2 * np.linspace(0.5, 2, config.fft)
        for backend in (board, model):
            backend.load(Settings(pfa=1e-2, floor=floor, track=False))
        assert len(same_as_model(board, model, lambda b: b.process(iq[: 4 * config.fft])))

        powers = np.random.default_rng(2).exponential(size=(3, config.fft))
        powers[1, 10:40] *= 10
        powers[2, -1] = 1e30
        assert same_as_model(board, model, lambda b: b.all_powers(powers))["saturated"].any()


@pytest.mark.slow
def test_carries_lanes_a_span_and_narrow_samples(signals):
    config = Config(fft=512, lanes=2, span=2, iq_bits=10, max_signals=1, pfa=1e-3)
    iq = signals(config, 5, [(200, 1, 4)], seed=3, sigma=30)
    powers = np.random.default_rng(4).exponential(size=(2, config.fft))
    powers[:, 300:330] *= 8
    with VirtualBoard(config, optimize="-O0") as virtual, open_board(virtual.port) as board:
        assert board.config == config
        model = Model(config)
        for backend in (board, model):
            backend.load(Settings.known_noise(config, 2 * 30**2))
        assert len(same_as_model(board, model, lambda b: b.process(iq))) == 2
        same_as_model(board, model, lambda b: b.finish())
        assert len(same_as_model(board, model, lambda b: b.all_powers(powers))) == 1


def test_uses_the_wanted_target_and_refuses_another_core(virtual):
    with open_board(virtual.port, {"pfa": 1e-3, "lanes": 4, "fft": 1024}) as board:
        assert board.config == replace(Config(), pfa=1e-3)
    with pytest.raises(
        DyadscanError, match="built with --fft 1024, not 256 and --max-signals 4, not"
    ):
        open_board(virtual.port, {"fft": 256, "max_signals": 2})
    open_board(virtual.port).close()


def test_a_second_client_is_told_that_the_port_is_in_use(virtual):
    with open_board(virtual.port), pytest.raises(DyadscanError, match="in use"):
        open_board(virtual.port)


def test_the_test_source_gives_its_bursts_with_the_floor_that_the_core_learns(virtual):
    with open_board(virtual.port) as board:
        board.listen(Source.TEST, Settings())
        records, live = poll_until(board, lambda live: live.frames_done >= 1024)
        with pytest.raises(DyadscanError, match="listening"):
            board.process(np.zeros((1024, 2), np.int16))
    records = records[records["frame_start"] < 1024]
    assert records["frame_start"].tolist() == [*range(504, 512), *range(1016, 1024)]
    slots = np.repeat([bursts.FIRST_SLOT, bursts.FIRST_SLOT + bursts.SLOT_STEP], 8)
    assert np.all(abs(records["bin_start"] - 64 * slots) <= 8)
    assert np.all(abs(records["bin_stop"] - 64 * (slots + 1)) <= 8)
    assert live.overruns == live.counters.lost == live.counters.clipped == 0


def test_records_that_nobody_fetches_are_counted_and_flagged_and_gone_for_the_next_run(virtual):
    # A floor that is far too low in four places gives four records a frame.
    floor = np.full(1024, 2 * (100 * 16) ** 2, float)
    floor[100:900].reshape(4, -1)[:, :8] /= 1000
    with open_board(virtual.port) as board:
        board.listen(Source.ADC, Settings(floor=floor, track=False))
        deadline = time.monotonic() + 120
        while not board.counters().lost:
            assert time.monotonic() < deadline
        records, live = poll_until(board, lambda live: live.records["lost"].any())
        assert live.counters.lost > 0
        whole = records[: np.argmax(records["lost"])]["frame_start"]
        assert len(whole) > 700
        assert np.array_equal(whole, np.arange(len(whole)) // 4)
    with open_board(virtual.port) as board:
        assert len(board.process(np.zeros((1024, 2), np.int16))) == 0
        assert board.counters() == (1, 0, 0, 0)


def test_samples_that_the_board_cannot_take_are_refused_and_not_dropped(virtual):
    sample, source = (BOARD_REGISTERS[name].address for name in ("sample", "source"))
    with open_board(virtual.port) as board:
        connection, words = board.connection, np.zeros(MAX_PAYLOAD, np.uint32)
        assert connection.request(Kind.STREAM, words, sample).taken == MAX_PAYLOAD
        connection.write([(source, Source.OFF)])
        assert connection.request(Kind.STREAM, words, sample).taken == 0
        with pytest.raises(DyadscanError, match="refused a write"):
            connection.write([(sample, 0)])


def test_leaves_the_board_running_by_itself(virtual):
    open_board(virtual.port).close()
    connection = UartConnection(virtual.port)
    assert connection.read([BOARD_REGISTERS["source"].address]) == [Source.ALONE]
    connection.close()
