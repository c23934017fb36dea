import os
import select
import socket
import threading
import tty

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.sim.virtual_board import VirtualBoard

ADC_TONE_BIN, ADC_FRAMES, ADC_TONE_FRAMES = 700, 64, 4


def noise_with_tones(config, frames, tones, *, seed, sigma):
    """Samples (n, 2). A tone is its bin, its first frame and the frame past its last."""
    rng, time = np.random.default_rng(seed), np.arange(frames * config.fft)
    samples = sigma * (rng.normal(size=len(time)) + 1j * rng.normal(size=len(time)))
    for bin_, start, stop in tones:
        on = (time >= start * config.fft) & (time < stop * config.fft)
        samples += sigma * on * np.exp(2j * np.pi * (bin_ / config.fft - 0.5) * time)
    return np.rint(np.stack([samples.real, samples.imag], axis=1)).astype(np.int16)


@pytest.fixture(scope="session")
def signals():
    return noise_with_tones


@pytest.fixture(scope="session")
def virtual():
    """A plain board. Its ADC gets noise, and a tone in bin 700 for 4 frames of every 64."""
    tone = (ADC_TONE_BIN, 0, ADC_TONE_FRAMES)
    with VirtualBoard(
        Config(), adc=noise_with_tones(Config(), ADC_FRAMES, [tone], seed=0, sigma=100)
    ) as board:
        yield board


class Line:
    """A port whose bytes pass through `up` to a board, if there is one, and back through `down`.

    With no board, what `up` returns is the answer.
    """

    def __init__(self, board_port, up, down):
        self._near, self._client = os.openpty()
        tty.setraw(self._client)
        os.set_blocking(self._near, False)
        self.port, self.up, self.down = os.ttyname(self._client), up, down
        self._far = os.open(board_port, os.O_RDWR | os.O_NOCTTY) if board_port else None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        ends = [self._near] if self._far is None else [self._near, self._far]
        while not self._stop.is_set():
            for end in select.select(ends, [], [], 0.02)[0]:
                change, to = (self.up, ends[-1]) if end == self._near else (self.down, self._near)
                os.write(to, change(os.read(end, 4096)))

    def close(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join(10)
            for end in (self._near, self._client, self._far):
                if end is not None:
                    os.close(end)


@pytest.fixture
def line():
    lines = []

    def make(board=None, *, up=bytes, down=bytes):
        lines.append(Line(board and board.port, up, down))
        return lines[-1]

    yield make
    for each in lines:
        each.close()


class Relay:
    """A loopback port whose datagrams pass through `up` to a board, and back through `down`.

    Each returns a list of the datagrams to pass on. With no board, those of `up` are the answer.
    """

    def __init__(self, board_port, up, down):
        self.up, self.down = up, down
        self._near, self._far = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        for end in self._near, self._far:
            end.bind(("127.0.0.1", 0))
        self.port = f"udp://127.0.0.1:{self._near.getsockname()[1]}"
        self._board = board_port and ("127.0.0.1", int(board_port.rpartition(":")[2]))
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while not self._stop.is_set():
            for end in select.select([self._near, self._far], [], [], 0.02)[0]:
                data, sender = end.recvfrom(2048)
                if end is self._near:
                    client = sender
                onward = end is self._near and self._board
                out, to = (self._far, self._board) if onward else (self._near, client)
                for each in (self.up if end is self._near else self.down)(data):
                    out.sendto(each, to)

    def close(self):
        self._stop.set()
        self._thread.join(10)
        self._near.close()
        self._far.close()


@pytest.fixture
def relay():
    relays = []

    def make(board=None, *, up=lambda data: [data], down=lambda data: [data]):
        relays.append(Relay(board and board.port, up, down))
        return relays[-1]

    yield make
    for each in relays:
        each.close()
