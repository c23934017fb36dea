"""A board's gateware in Verilator, with its UART pins behind a pseudo-terminal."""

import os
import signal
import subprocess
import tempfile
import tty
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

import dyadscan.boards
import dyadscan.boards.gateware
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.sim import verilator
from dyadscan.sim.verilog import to_verilog

CLOCK_HZ = 1_000_000
"""The clock that the board reports: about the speed of the simulation."""
_BIT_CLOCKS = 4


def _program(config: Config, optimize: str) -> Path:
    verilator.environment()

    def system() -> str:
        from dyadscan.boards.gateware.system import System

        return to_verilog(System(config, clock_hz=CLOCK_HZ, bit_clocks=_BIT_CLOCKS))

    name = f"board {config!r} {CLOCK_HZ} {_BIT_CLOCKS}"
    verilog = verilator.cached_verilog(name, system, dyadscan.boards, dyadscan.boards.gateware)
    main = f"#define BIT_CLOCKS {_BIT_CLOCKS}\n" + Path(__file__).with_suffix(".cpp").read_text()
    return verilator.build(verilog, main, optimize=optimize)


class VirtualBoard:
    """Runs until it is closed. `port` is the name to open, as one would a real board's.

    `adc` holds 12-bit codes (n, 2), I then Q, which the ADC port gets over and over.
    """

    def __init__(
        self, config: Config, *, adc: ArrayLike | None = None, optimize: str = "-O1"
    ) -> None:
        program = _program(config, optimize)
        # Holding the client's end open keeps the terminal alive from one client to the next.
        board_end, self._client_end = os.openpty()
        tty.setraw(self._client_end)
        self.port = os.ttyname(self._client_end)
        with tempfile.NamedTemporaryFile() as codes, open(board_end, "r+b", buffering=0) as uart:
            np.asarray([] if adc is None else adc, np.int16).tofile(codes.name)
            self._process = subprocess.Popen(
                [program, codes.name], stdin=uart, stdout=subprocess.PIPE, start_new_session=True
            )
            assert self._process.stdout is not None
            with self._process.stdout as output:
                started = output.readline()
        if not started:
            self.close()
            raise DyadscanError("the virtual board's simulation did not start")

    def press_reset(self) -> None:
        self._process.send_signal(signal.SIGUSR1)

    def wait(self) -> int:
        """Block until the simulation ends, which it does only by a fault or `close`."""
        return self._process.wait()

    def close(self) -> None:
        """Pull the plug: a client that has the port open loses it."""
        self._process.kill()
        self._process.wait()
        if self._client_end >= 0:
            os.close(self._client_end)
            self._client_end = -1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
