# amaranth: UnusedElaboratable=no
"""The RTL equals the model on long runs at line rate, in the configurations that are built."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.settings import Settings
from dyadscan.hdl.core import Core
from dyadscan.sim import verilator
from dyadscan.sim.benches import stimuli
from dyadscan.sim.harness import Rtl


def slow(**options):
    return pytest.param(options, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "options",
    [
        {},
        slow(lanes=8),
        slow(fft=8192, window="blackman-harris"),
        slow(fft=128, span=128),
        slow(fft=64),
        slow(fft=2048, iq_bits=8, window="tukey"),
        slow(fft=4096, lanes=4, window="hamming"),
        slow(lanes=2),
        slow(fft=128, lanes=4),
        slow(method="paper"),
        slow(max_signals=16),
        slow(span=16),
        slow(fft=256, span=2, lanes=2),
        slow(span=128),
    ],
    ids=str,
)
def test_equals_the_model_at_line_rate(options):
    config, rng = Config(**options), np.random.default_rng(2)
    # Lanes must not change the records, so the model has one.
    model = Model(replace(config, lanes=1))
    frames = max(130, 6 * config.span)
    levels = np.repeat([1, 10], [frames // 2, frames // 2])[:, None] * np.ones(config.fft)
    steps = stimuli.digitize(config, stimuli.gaussian(config, rng, levels))
    runs = [
        (
            Settings.known_noise(config, stimuli.noise_power(config)),
            stimuli.samples(config, rng, 60),
        ),
        (Settings(learn_frames=32, step_frames=8), steps),
    ]
    with Rtl(config) as rtl:
        for settings, samples in runs:
            found = []
            for backend in rtl, model:
                backend.load(settings)
                blocks = np.array_split(samples, 3)
                found.append(np.concatenate([*map(backend.process, blocks), backend.finish()]))
            assert len(found[0])
            np.testing.assert_array_equal(*found)
        powers = stimuli.bins(config, rng, 60).reshape(-1, config.fft) / 64
        np.testing.assert_array_equal(rtl.all_powers(powers), model.all_powers(powers))
        assert rtl.counters() == model.counters()
        assert rtl.counters().clipped > 0
        assert rtl.counters().saturated > 0
        assert rtl.drain_clocks <= Core(config).latency + 3


@pytest.mark.slow
def test_answers_larger_than_a_pipe_keep_their_order_and_settings():
    config = Config()
    # The first has over 4,096 records, and they end within frames.
    samples = stimuli.samples(config, np.random.default_rng(3), 3600)
    blocks = np.split(samples, len(samples) - np.array([50_001, 20_500, 300, 0]))
    with Rtl(config) as rtl:
        model, counts = Model(config), []
        for n, block in enumerate(blocks):
            for backend in rtl, model:
                backend.load(Settings.known_noise(config, stimuli.noise_power(config) / (1 + n)))
            found = rtl.process(block)
            np.testing.assert_array_equal(found, model.process(block))
            counts.append(len(found))
        assert counts[0] > 4096
        assert rtl.counters() == model.counters()


def test_the_default_core_answers_within_three_frames():
    assert Core(Config()).latency <= 3 * Config().fft


def test_a_missing_compiler_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(DyadscanError, match="needs make"):
        Rtl(Config())


def test_a_simulator_that_dies_is_an_error():
    with Rtl(Config()) as rtl:
        rtl._process.kill()
        with pytest.raises(DyadscanError, match="simulation ended"):
            rtl.process(np.zeros((4096, 2), np.int16))


def test_a_busy_simulator_dies_with_its_parent():
    code = """
import os
from dyadscan.golden.config import Config
from dyadscan.sim import harness

rtl = harness.Rtl(Config())
rtl._send(harness._BINS, 1 << 25, harness.np.zeros(1 << 25, "u4"))  # over a minute's work
print(rtl._process.pid, flush=True)
os._exit(0)
"""
    pid = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True).stdout
    for _ in range(100):
        if not runs(int(pid)):
            return
        time.sleep(0.1)
    os.kill(int(pid), signal.SIGKILL)
    pytest.fail("the simulator is still running")


def runs(pid):
    """Whether a process is there, and has not ended without yet being collected."""
    try:
        os.kill(pid, 0)
        return not Path("/proc").exists() or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return False


def test_windows_gets_a_refusal(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(DyadscanError, match="WSL"):
        Rtl(Config())


def test_the_backend_imports_without_the_modules_that_windows_lacks():
    code = "import sys; sys.modules.update(fcntl=None, termios=None); import dyadscan.sim.harness"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_verilog_cache_follows_sources_at_any_depth(monkeypatch, tmp_path):
    monkeypatch.setenv("DYADSCAN_CACHE", str(tmp_path / "cache"))
    source = tmp_path / "package" / "deep" / "block.py"
    source.parent.mkdir(parents=True)
    package = SimpleNamespace(__path__=[tmp_path / "package"])
    source.write_text("one")
    assert verilator.cached_verilog("x", lambda: "first", package) == "first"
    assert verilator.cached_verilog("x", lambda: "second", package) == "first"
    source.write_text("two")
    assert verilator.cached_verilog("x", lambda: "third", package) == "third"


def test_the_gateware_imports_nothing_that_the_cache_ignores():
    code = "import sys, dyadscan.hdl.axi, dyadscan.boards.gateware.system; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {f"dyadscan.golden.{name}" for name in verilator.NOT_GATEWARE} & set(loaded)


def test_the_cache_is_by_content_and_forgets_failures(monkeypatch, tmp_path):
    monkeypatch.setenv("DYADSCAN_CACHE", str(tmp_path))
    made = []

    def fail(folder):
        (folder / "half").touch()
        raise DyadscanError("interrupted")

    with pytest.raises(DyadscanError):
        verilator.cached("thing", ["a"], fail)
    folders = [verilator.cached("thing", [part], made.append) for part in "aab"]
    assert made == [folders[0], folders[2]]
    assert folders[0] == folders[1] != folders[2]
    assert not (folders[0] / "half").exists()
