"""How fast the host sends samples over the Ethernet link, to a stand-in for a board on loopback.

Run `python benchmarks/ethernet.py` on an idle machine with two cores. The client is the real one.
The stand-in is another process, with no core. It takes samples only in order, and their CRC-32 is
compared at the end.
"""

import argparse
import multiprocessing
import os
import socket
import statistics
import struct
import time
import zlib

import numpy as np

from dyadscan.boards import protocol
from dyadscan.boards.network import Message
from dyadscan.boards.protocol import BOARD_REGISTERS, Kind
from dyadscan.detection.input.blocks import BLOCK_SAMPLES
from dyadscan.golden import registers
from dyadscan.golden.config import Config
from dyadscan.link.board import open_board
from dyadscan.link.datagrams import Datagram, decode, encode

CONFIG = Config()
ADDRESS = {name: r.address for name, r in (registers.REGISTERS | BOARD_REGISTERS).items()}
_SOCKET_BYTES = 1 << 22
_NUMBER = struct.Struct("<8xI")  # a datagram up to its body


class StandIn:
    """Its registers keep what is written. `clipped` gives the CRC-32 of all the samples taken."""

    def __init__(self) -> None:
        pfa_low, pfa_high = struct.unpack("<II", struct.pack("<d", CONFIG.pfa))
        built = {
            "identity": registers.IDENTITY,
            "version": registers.interface(CONFIG).version,
            "build": registers.build_word(CONFIG),
            "pfa_low": pfa_low,
            "pfa_high": pfa_high,
        }
        self._registers = {ADDRESS[name]: value for name, value in built.items()}
        self._next = self._samples = self._crc = 0

    def take_samples(self, data: bytes) -> None:
        if _NUMBER.unpack_from(data)[0] == self._next:
            body = data[_NUMBER.size : -4]
            self._next += 1
            self._samples += len(body) // 4
            self._crc = zlib.crc32(body, self._crc)

    def answer(self, datagram: Datagram) -> bytes | None:
        message, session = datagram.message, datagram.session
        if message == Message.REQUEST:
            return encode(Message.REPLY, session, self._next, self._reply(datagram.body))
        elif message != Message.HOLD:
            notice = Message.YOURS if message == Message.CLAIM else Message.FREE
            return encode(notice, session, 0, about=message)
        return None

    def _reply(self, request: bytes) -> bytes:
        header, tag, *payload = np.frombuffer(request, "<u4").tolist()
        kind = registers.unpack(protocol.HEADER_FIELDS, header)["kind"]
        self._registers[ADDRESS["frames_low"]] = self._samples // CONFIG.fft
        self._registers[ADDRESS["clipped"]] = self._crc
        if kind == Kind.WRITE:
            self._registers.update(zip(payload[::2], payload[1::2], strict=True))
        values = [self._registers.get(at, 0) for at in payload] if kind == Kind.READ else []
        done = protocol.VERSION | Kind.DONE << 8
        return np.array([done, tag, *values, len(payload)], "<u4").tobytes()


def serve(server: socket.socket) -> None:
    board, samples = StandIn(), int(Message.SAMPLES)
    # A board never sleeps. A process that does makes the sender wait while it is woken.
    server.setblocking(False)
    while True:
        try:
            data, host = server.recvfrom(2048)
        except BlockingIOError:
            continue
        if data[1] == samples:
            board.take_samples(data)
        elif (datagram := decode(data)) and (answer := board.answer(datagram)):
            server.sendto(answer, host)


def measure(port: str, blocks: int, runs: int) -> None:
    """Replay blocks of the size that `detect` uses."""
    block = np.random.default_rng(0).integers(-32768, 32768, (BLOCK_SAMPLES, 2), np.int16)
    rates, own_rates, crc = [], [], 0
    with open_board(port) as board:
        for _ in range(runs):
            start, own_start = time.perf_counter(), time.process_time()
            for _ in range(blocks):
                board.process(block)
            rates.append(blocks * len(block) / (time.perf_counter() - start))
            own_rates.append(blocks * len(block) / (time.process_time() - own_start))
        for _ in range(runs * blocks):
            crc = zlib.crc32(block.astype("<i2").tobytes(), crc)
        if board.counters().clipped != crc:
            raise SystemExit("the stand-in did not get the samples that were sent")
        link = board.connection
        print(
            f"{statistics.median(rates) / 1e6:.1f} MS/s, "
            f"or {statistics.median(own_rates) / 1e6:.1f} MS/s over the client's processor time; "
            f"{link.retries} of {link.requests} requests sent again"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=64, help="of 262,144 samples, in a run")
    parser.add_argument("--runs", type=int, default=5, help="the median of these is printed")
    args = parser.parse_args()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        # A cable paces the host. Loopback does not, so the socket must hold a burst.
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BYTES)
        server.bind(("127.0.0.1", 0))
        stand_in = multiprocessing.Process(target=serve, args=[server], daemon=True)
        stand_in.start()
        # Linux tends to put the two ends of a loopback socket on one core.
        if hasattr(os, "sched_setaffinity") and len(cores := sorted(os.sched_getaffinity(0))) > 1:
            os.sched_setaffinity(stand_in.pid or 0, cores[-1:])
            os.sched_setaffinity(0, cores[:-1])
        try:
            measure(f"udp://127.0.0.1:{server.getsockname()[1]}", args.blocks, args.runs)
        finally:
            stand_in.kill()


if __name__ == "__main__":
    main()
