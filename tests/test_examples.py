import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_band_alarm_bench_passes(tmp_path):
    script = Path(__file__).parents[1] / "examples" / "band_alarm_bench.py"
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "PASS=1 FAIL=0" in done.stdout


@pytest.mark.slow
def test_the_tutorials_waveform(tmp_path):
    script = Path(__file__).parents[1] / "examples" / "one_detection.py"
    done = subprocess.run([sys.executable, script, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "bins 300 to 340, 9.4 dB" in done.stdout
    assert "compiling and running the simulation..." in done.stderr
    waveform = (tmp_path / "dump.vcd").read_text()
    assert all(name in waveform for name in ("block_hit", "search_state", "box.left"))
