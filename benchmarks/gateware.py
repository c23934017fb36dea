# amaranth: UnusedElaboratable=no
"""Our FFT and our whole core beside maia-hdl's FFT, in one flow, on one part, in one run.

Run `pip install ".[benchmark]"`, then `python benchmarks/gateware.py --out DIR`.
"""

import argparse
import json
import re
import statistics
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.back import rtlil
from joblib import Parallel, delayed

from dyadscan.boards.board import find_board
from dyadscan.boards.flow import ecp5
from dyadscan.boards.folder import OutputFolder
from dyadscan.golden import tables
from dyadscan.golden.common import fft
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError, require_extra
from dyadscan.hdl.common.fft import Fft
from dyadscan.hdl.core import Core

CONFIG = Config()
BOARD, CLOCK_MHZ = "ulx3s-25f", 125
PEER = "maia-hdl, 18 bits out"

# Bits that maia-hdl drops in each pair of stages. The first keeps its multipliers within 18 bits;
# the second has our output's LSB, and is one bit narrower only because it has no guard bit.
_NARROW = [[0, 0], [1, 1], [1, 1], [1, 1], [1, 1]]
_EQUAL = [[0, 0], [0, 1], [0, 1], [0, 1], [0, 0]]


class Design(NamedTuple):
    """`transform` is the bit-accurate model, scaled and ordered like `numpy.fft.fft`."""

    block: Any
    inputs: list[Any]
    outputs: list[Any]
    transform: Callable[[Any, Any], Any] | None = None


def maia(truncates: list[list[int]]) -> Design:
    from maia_hdl.fft import FFT

    peer = FFT(CONFIG.iq_bits, CONFIG.log2_fft, "R22", width_twiddle=18, truncates=truncates)
    m = Module()
    m.submodules.fft = peer
    m.d.comb += peer.clken.eq(1)

    def transform(re: Any, im: Any) -> Any:
        re, im = (np.reshape(x, (-1, CONFIG.fft)) for x in peer.model(re.ravel(), im.ravel()))
        order = np.argsort(tables.bin_of_position(CONFIG.fft) ^ CONFIG.fft // 2)
        return (re + 1j * im)[:, order] * 2.0 ** np.sum(truncates)

    return Design(m, [peer.re_in, peer.im_in], [peer.re_out, peer.im_out, peer.out_last], transform)


def our_fft() -> Design:
    def transform(re: Any, im: Any) -> Any:
        return fft.as_dft(CONFIG, *fft.fft(CONFIG, re, im))

    block = Fft(size=CONFIG.fft, bits=CONFIG.windowed_bits, lanes=CONFIG.lanes)
    return Design(
        block, [block.i.payload, block.i.valid], [block.o.payload, block.o.valid], transform
    )


def our_core() -> Design:
    core = Core(CONFIG)
    ports = [(member.flow.name, value) for _, member, value in core.signature.flatten(core)]
    inputs, outputs = ([value for flow, value in ports if flow == way] for way in ("In", "Out"))
    return Design(core, inputs, outputs)


DESIGNS: dict[str, Callable[[], Design]] = {
    PEER: lambda: maia(_NARROW),
    "maia-hdl, equal widths": lambda: maia(_EQUAL),
    "dyadscan FFT": our_fft,
    "dyadscan core": our_core,
}


def between_two_pins(design: Design) -> str:
    """RTLIL in which registers feed and read every port, so that none is optimised away."""
    m, serial_in, serial_out = Module(), Signal(), Signal()
    m.submodules.dut = design.block
    chain = Signal(len(Cat(design.inputs)), reset_less=True)
    m.d.sync += chain.eq(Cat(serial_in, chain))
    m.d.comb += Cat(design.inputs).eq(chain)
    bits = Cat(design.outputs)
    while len(bits) > 1:
        parity = Cat(bits[n : n + 4].xor() for n in range(0, len(bits), 4))
        bits = Signal(len(parity), reset_less=True)
        m.d.sync += bits.eq(parity)
    m.d.comb += serial_out.eq(bits)
    return str(rtlil.convert(m, ports=[serial_in, serial_out], emit_src=False))


def sqnr_db(transform: Callable[[Any, Any], Any], rms: float) -> float:
    """Against a double-precision FFT of the same Gaussian samples, `rms` LSB in each part."""
    re, im = np.rint(np.random.default_rng(0).normal(0, rms, (2, 32, CONFIG.fft))).astype(np.int64)
    exact = np.fft.fft(re + 1j * im)
    error = transform(re, im) - exact
    return round(10 * float(np.log10(np.vdot(exact, exact).real / np.vdot(error, error).real)), 1)


def measure(name: str, out: Path, seeds: int) -> dict[str, Any]:
    design, platform = DESIGNS[name](), find_board(BOARD).platform()
    folder = OutputFolder(out / re.sub(r"\W+", "-", name), "build", ecp5.FILES, force=False)
    text = between_two_pins(design)
    if name.startswith("maia"):
        # Its RAM styles are meant for Vivado, and do not map here.
        text = re.sub(r"(?m)^ *attribute \\ram_style .*\n", "", text)
    ecp5.synthesize(folder, platform, text, "")
    runs = [
        ecp5.place_and_route(folder, platform, clock_mhz=CLOCK_MHZ, seed=seed)
        for seed in range(1, seeds + 1)
    ]
    clocks = [run.fmax_mhz or 0 for run in runs]
    row: dict[str, Any] = {"fmax_mhz": statistics.median(clocks), "seeds_mhz": clocks}
    row |= ecp5.mapped(folder.path)[""]._asdict() | {"lut_sites": runs[0].used.lut}
    for key, rms in ("sqnr_db_loud", 2**12), ("sqnr_db_quiet", 8):
        row[key] = design.transform and sqnr_db(design.transform, rms)
    return row | {"tools": runs[0].tools}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for logs and results.json")
    parser.add_argument("--seeds", type=int, default=3, help="placement seeds (3)")
    parser.add_argument("--jobs", type=int, default=2, help="designs at a time (2)")
    args = parser.parse_args()
    if min(args.seeds, args.jobs) < 1:
        parser.error("--seeds and --jobs must be 1 or more")
    require_extra("benchmark", "maia_hdl")
    folder = OutputFolder(args.out, "benchmark", ["results.json"], force=False)
    folder.clear()
    jobs = (delayed(measure)(name, args.out, args.seeds) for name in DESIGNS)
    rows = dict(zip(DESIGNS, Parallel(args.jobs)(jobs), strict=True))
    results = {"format": 1, "board": BOARD, "maia-hdl": version("maia-hdl"), "designs": rows}
    folder.write("results.json", json.dumps(results, indent=2) + "\n")

    columns = ["fmax_mhz", "seeds_mhz", "lut", "ff", "dsp", "bram", "sqnr_db_loud", "sqnr_db_quiet"]
    print("| design | clock over the peer's |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 2) + "|")
    for name, row in rows.items():
        ratio = row["fmax_mhz"] / rows[PEER]["fmax_mhz"]
        print(f"| {name} | {ratio:.2f} |", " | ".join(str(row[key]) for key in columns), "|")


if __name__ == "__main__":
    try:
        main()
    except DyadscanError as error:
        sys.exit(f"benchmark: {error}")
