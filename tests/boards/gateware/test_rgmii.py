from pathlib import Path

import pytest

from dyadscan.boards.network import Addresses
from dyadscan.golden.config import Config
from dyadscan.sim import bench
from dyadscan.sim.virtual_board import ethernet_verilog


@pytest.mark.slow
def test_the_board_at_its_rgmii_pins(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    verilog = ethernet_verilog(Config(fft=256, max_signals=1), Addresses())
    bench.run(verilog, "rgmii_bench", tmp_path)
