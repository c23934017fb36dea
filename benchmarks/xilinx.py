# amaranth: UnusedElaboratable=no
"""The exported core's size in Yosys's mapping for the Xilinx 7 series, and its latency.

Run `python benchmarks/xilinx.py --out DIR --profile plain --lanes 1 8`.
"""

import argparse
import sys
from pathlib import Path

from dyadscan.boards.export.verilog import verilog
from dyadscan.boards.flow.xilinx import map_verilog
from dyadscan.boards.folder import OutputFolder
from dyadscan.golden.config import PROFILES, Config, choose_config
from dyadscan.golden.errors import DyadscanError
from dyadscan.hdl.core import Core

TOP = "dyadscan_axi"
FILES = ("core.v", "top.ys", "yosys.log", "yosys.json")


def measure(config: Config, out: Path) -> list[int]:
    folder = OutputFolder(out / f"{config.profile}-{config.lanes}", "benchmark", FILES, force=False)
    folder.clear()
    folder.write("core.v", verilog(config, []))
    return [Core(config).latency, *map_verilog(folder.path / "core.v", TOP)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for the Verilog and logs")
    parser.add_argument("--profile", choices=PROFILES, default="radio", help="(radio)")
    parser.add_argument("--lanes", type=int, nargs="+", default=[1], help="one or more counts (1)")
    args = parser.parse_args()
    chosen = ({"profile": args.profile, "lanes": lanes} for lanes in args.lanes)
    configs = [choose_config(options, args.profile) for options in chosen]
    columns = ["profile", "lanes", "latency (clocks)", "LUT", "flip-flop", "DSP48E1", "RAMB18"]
    print("|", " | ".join(columns), "|")
    print("|---" * len(columns) + "|")
    for config in configs:
        row = [config.profile, config.lanes, *measure(config, args.out)]
        print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    try:
        main()
    except DyadscanError as error:
        sys.exit(f"benchmark: {error}")
