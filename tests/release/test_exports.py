"""Today's exports have the registers, constants, ports and files that a release's had."""

import re
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from dyadscan.cli import main

from . import survey
from .pins import FIRST, SECOND, stored


class Export(NamedTuple):
    folder: Path
    module: str
    options: str


EXPORTS = {
    "plain": Export(FIRST / "export", "dyadscan_axi", "--fft 256 --max-signals 1"),
    "radio": Export(SECOND / "export", "dyadscan_axi", "--profile radio --fft 256 --ring 8192"),
    "ad936x": Export(SECOND / "export-ad936x", "dyadscan_ad936x", "--target ad936x --fft 256"),
}
SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in ("radio", "ad936x")]


@pytest.fixture(scope="module", params=["plain", *SLOW])
def pinned(request):
    return EXPORTS[request.param]


def files_of(folder):
    """The names of all that the export wrote, which it lists in a hidden file."""
    [listing] = folder.glob(".dyadscan-export*")
    return listing.read_text().split()


@pytest.fixture(scope="module")
def today(pinned, tmp_path_factory):
    """The folder of today's export, which replaces the release's without --force."""
    out = shutil.copytree(pinned.folder, tmp_path_factory.mktemp("release") / "ip")
    for name in files_of(out):
        (out / name).write_text("")
    assert main(["export", "--out", str(out), *pinned.options.split()]) == 0
    return out


def table_rows(path):
    """The rows of the register map's tables, less any words on their meaning."""
    rows = set()
    for table in re.findall(r"(?m)(?:^\|.*\n)+", path.read_text()):
        head, _, *lines = ([c.strip() for c in row.split("|")] for row in table.splitlines())
        rows |= {tuple(c for c, h in zip(x, head, strict=True) if h != "meaning") for x in lines}
    return rows


def constants(path):
    text = path.read_text().replace("\\\n", " ")
    return dict(re.findall(r"(?m)^#define (\w+) +(.*)", re.sub(" +", " ", text)))


def test_the_files(pinned, today):
    assert all((today / name).stat().st_size for name in files_of(pinned.folder))


def test_the_register_map(pinned, today):
    name = f"{pinned.module}_registers.md"
    rows = table_rows(pinned.folder / name)
    assert len(rows) > 60
    assert rows <= table_rows(today / name)


def test_the_c_header(pinned, today):
    name = f"{pinned.module}.h"
    defined = constants(pinned.folder / name)
    assert len(defined) > 60
    assert defined.items() <= constants(today / name).items()
    assert "#define DYADSCAN_RECORD(" in (today / name).read_text()


def test_the_modules_ports(pinned, today):
    if pinned.folder.parent == FIRST:
        ports = stored(FIRST / "ports.json")['["AxiCore", {}]']
    else:
        ports = stored(pinned.folder / "ports.json")
    verilog = (today / f"{pinned.module}.v").read_text()
    assert ports.items() <= survey.module_ports(verilog, pinned.module).items()
