"""Writes the waveform of one detection: python examples/one_detection.py FOLDER

One frame goes through the paper's own method, in the core's Verilog.
docs/how/one-detection.md reads it.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from dyadscan.golden import records
from dyadscan.golden.config import Config
from dyadscan.hdl.core import Core
from dyadscan.sim import bench
from dyadscan.sim.verilog import to_verilog

CONFIG = Config(fft=512, method="paper")
NOISE, SIGNAL = 64, range(300, 340)  # a whitened bin of mean noise, and the signal's bins


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def finds_the_signal(dut: Any) -> None:
    Clock(dut.clk, 10, "ns").start()
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    await RisingEdge(dut.i__ready)

    # `powers` enters after the FFT and the floor, which spares the 256 frames of learning.
    bins = np.random.default_rng(0).exponential(NOISE, CONFIG.fft)
    bins[SIGNAL] *= 11
    for value in bins.astype(int).tolist():
        dut.powers__payload.value, dut.powers__valid.value = value, 1
        await RisingEdge(dut.clk)
    dut.powers__valid.value = 0

    await RisingEdge(dut.o__valid)
    await ClockCycles(dut.clk, 2)
    (record,) = records.from_bytes(int(dut.o__payload.value).to_bytes(16, "little"))
    print(f"bins {record['bin_start']} to {record['bin_stop']}, {record['snr_db']:.1f} dB")
    assert abs(record["bin_start"] - SIGNAL.start) <= 2 >= abs(record["bin_stop"] - SIGNAL.stop)


@contextmanager
def progress(task: str, every_seconds: float = 10) -> Iterator[None]:
    """Name a slow step, and say now and then that it is still running."""
    started, finished = time.monotonic(), threading.Event()

    def remind() -> None:
        while not finished.wait(every_seconds):
            print(f"  still {task}, after {time.monotonic() - started:.0f} s", file=sys.stderr)

    print(f"{task}...", file=sys.stderr)
    threading.Thread(target=remind, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    if (folder / "dump.vcd").exists():
        sys.exit(f"{folder / 'dump.vcd'} exists; remove it, or name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["DYADSCAN_WAVES"] = "1"
    print("The first run can take a few minutes. Later ones reuse its simulator.", file=sys.stderr)
    with progress("converting the core to Verilog"):
        verilog = to_verilog(Core(CONFIG))
    with progress("compiling and running the simulation"):
        bench.run(verilog, Path(__file__).stem, folder)
    print(f"the waveform is {folder / 'dump.vcd'}")
