"""The cocotb benches, over sizes, windows, widths, methods, lanes and spans."""

from dataclasses import asdict

import pytest

from dyadscan.golden.config import Config
from dyadscan.hdl.core import Core
from dyadscan.sim import bench, verilator
from dyadscan.sim.benches.top import Blocks
from dyadscan.sim.benches.words import environment
from dyadscan.sim.verilog import to_verilog

pytestmark = pytest.mark.slow


def ids(value):
    if isinstance(value, Config):
        changed = [f"{k}={v}" for k, v in asdict(value).items() if v != getattr(Config, k)]
        return "-".join(changed) or "default"
    return ""


@pytest.mark.parametrize(
    "config",
    [
        Config(fft=256),
        Config(fft=128, window="hann", lanes=2, iq_bits=12, method="paper"),
        Config(fft=64, span=8, iq_bits=8, max_signals=2),
    ],
    ids=ids,
)
def test_blocks(config, tmp_path):
    verilog = to_verilog(Blocks(config))
    bench.run(verilog, "dyadscan.sim.benches.blocks", tmp_path, env=environment(config))


def test_tree_and_search_with_eight_lanes(tmp_path):
    config = Config(fft=256, lanes=8, max_signals=1)
    verilog = to_verilog(Blocks(config, ["tree", "search"]))
    module = "dyadscan.sim.benches.blocks"
    bench.run(verilog, module, tmp_path, tests="tree_|search_", env=environment(config))


def test_default_search_keeps_its_bound(tmp_path):
    verilog = to_verilog(Blocks(Config(), ["search"]))
    module = "dyadscan.sim.benches.blocks"
    bench.run(verilog, module, tmp_path, tests="search_worst_case", env=environment(Config()))


@pytest.mark.parametrize(
    ("config", "tests"),
    [
        (Config(), "equals_the_model|reset|restart"),
        (Config(fft=64, lanes=2, window="hann", max_signals=1), None),
    ],
    ids=ids,
)
def test_core(config, tests, tmp_path):
    verilog = verilator.cached_verilog(repr(config), lambda: to_verilog(Core(config)))
    bench.run(verilog, "dyadscan.sim.benches.core", tmp_path, tests=tests, env=environment(config))
