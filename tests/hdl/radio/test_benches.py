"""The radio core's cocotb benches, over sizes, widths and lanes."""

import pytest

from dyadscan.golden.config import Config
from dyadscan.hdl.core import Core
from dyadscan.sim import bench
from dyadscan.sim.benches.words import environment
from dyadscan.sim.harness import core_verilog

# The radio benches have their own for learning, and tests/statistics has the false alarms.
SHARED = "equals_the_model|reset_in|restart_keeps|registers_read|back_pressure|free_running"


@pytest.mark.slow
@pytest.mark.parametrize(
    "config", [Config.radio(fft=256, lanes=4), Config.radio(fft=256)], ids=["4 lanes", "1 lane"]
)
def test_core(config, tmp_path):
    verilog, env = core_verilog(config), environment(config)
    bench.run(verilog, "dyadscan.sim.benches.radio", tmp_path, env=env)
    bench.run(verilog, "dyadscan.sim.benches.core", tmp_path, tests=SHARED, env=env)


@pytest.mark.parametrize("lanes", [1, 2, 4])
@pytest.mark.parametrize("fft", [256, 512, 1024, 2048, 4096])
def test_every_size_has_time_for_its_signals(fft, lanes):
    """The blocks' constructors check that no frame can overtake the one before."""
    config = Config.radio(fft=fft, lanes=lanes)
    assert config.max_signals == min(16, fft // lanes // 16)
    assert 4 * config.frame_clocks < Core(config).latency < 5 * config.frame_clocks + 600
