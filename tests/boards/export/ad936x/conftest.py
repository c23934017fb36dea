import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
WRAPPED = "glob", "open", "read", "write", "poll", "clock_gettime"


@pytest.fixture(scope="session")
def compile_program():
    """Builds an exported program on uio.c, so that it never sees this computer's devices."""

    def build(source, *, simulated):
        def gcc(*arguments):
            command = ["gcc", "-O2", "-U_FORTIFY_SOURCE", *arguments]
            subprocess.run(command, cwd=source.parent, check=True, timeout=120)

        name = "simulated" if simulated else "program"
        bus = ["-include", HERE / "simulated_bus.h"] * simulated
        gcc("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", *bus, "-c", source, "-o", "a.o")
        wraps = [f"-Wl,--wrap={call}" for call in WRAPPED]
        gcc(*["-DSIMULATED"] * simulated, "a.o", HERE / "uio.c", *wraps, "-lm", "-o", name)
        return source.with_name(name)

    return build


@pytest.fixture
def linux(tmp_path):
    """A folder with the /sys and /dev of a board that has other devices too."""
    files = {
        "sys/class/uio/uio0/name": "dyadscan_ad936x_other",
        "sys/class/uio/uio1/name": "dyadscan_ad936x@7c460000",
        "sys/bus/iio/devices/iio:device0/name": "xadc",
        "sys/bus/iio/devices/iio:device1/name": "ad9361-phy",
        "sys/bus/iio/devices/iio:device1/in_voltage_sampling_frequency": 61_440_000,
        "sys/bus/iio/devices/iio:device1/out_altvoltage0_RX_LO_frequency": 5_800_000_000,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    (tmp_path / "dev").mkdir()
    (tmp_path / "dev/uio1").write_bytes(bytes(0x10000))
    return tmp_path
