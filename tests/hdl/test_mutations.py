"""The benches can fail: one small change to the RTL turns the right one red."""

import pytest

from dyadscan.golden import tables
from dyadscan.golden.config import TEST_BITS, Config
from dyadscan.hdl import layouts
from dyadscan.hdl.common import sum_tree
from dyadscan.hdl.plain.search import best, pick
from dyadscan.sim import bench
from dyadscan.sim.benches.top import Blocks
from dyadscan.sim.benches.words import environment
from dyadscan.sim.verilog import to_verilog

pytestmark = pytest.mark.slow

CONFIG = Config(fft=256, max_signals=1)


def run(verilog, block, folder):
    module = "dyadscan.sim.benches.blocks"
    bench.run(verilog, module, folder, tests=f"{block}_block", env=environment(CONFIG))


def test_one_twiddle_off_by_one_lsb(monkeypatch, tmp_path):
    cos, sin = (part.copy() for part in tables.twiddles(256))
    cos[77] += 1
    true = tables.twiddles
    monkeypatch.setattr(tables, "twiddles", lambda size: (cos, sin) if size == 256 else true(size))
    with pytest.raises(bench.BenchFailure, match="failed: fft_block"):
        run(to_verilog(Blocks(CONFIG, ["fft"])), "fft", tmp_path)


def test_thresholds_one_lsb_high(monkeypatch, tmp_path):
    monkeypatch.setattr(sum_tree, "less", lambda a, b: a <= b if len(a) >= TEST_BITS else a < b)
    with pytest.raises(bench.BenchFailure, match="failed: tree_block"):
        run(to_verilog(Blocks(CONFIG, ["tree"])), "tree", tmp_path)


def test_ties_between_seeds_going_to_the_later(monkeypatch, tmp_path):
    keys = layouts.strength_bits(CONFIG)
    for module in pick, best:
        monkeypatch.setattr(module, "less", lambda a, b: a <= b if len(a) > keys else a < b)
    with pytest.raises(bench.BenchFailure, match="failed: search_block"):
        run(to_verilog(Blocks(CONFIG, ["search"])), "search", tmp_path)


def test_a_filter_that_matches_nothing_is_a_failure(tmp_path):
    with pytest.raises(bench.BenchFailure, match="ran no test"):
        run(to_verilog(Blocks(CONFIG, ["window"])), "no_such", tmp_path)
