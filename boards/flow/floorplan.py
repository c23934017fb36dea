"""Fixes the multipliers and block RAMs of a design with many lanes to sites of an LFE5U-85F.

nextpnr finds good places for them, but then moves each to a free site at random. When most sites
are taken that doubles the design's wire. Here each lane gets a strip of the die, down which its
data flows, and nextpnr arranges the logic round that:

             lane 0   lane 1   ...
    row 10   the FFT's first rotations
    ...
    row 82   engine 0 engine 1 ...

A cell's name gives its *stage* and its *strip*: `fft.rotate_256.lane_3.re_cos` lies in stage
`fft.rotate_256.lane`, and in strip 3 of those that the stage has.
"""

import re
from collections import Counter
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from dyadscan.boards.flow.parts import LARGEST_ECP5

PART, LEAST_LANES = "-85F", 4
_WIDTH, _HEIGHT = 124, 95  # in tiles
_FULL = 0.7 * LARGEST_ECP5.ff  # flip-flops that need the die's whole width
_SHARED_WEIGHT = 0.1  # a cell that belongs to no lane gives way to those that do
_STRIP = re.compile(r"\.(lane|engine|bank)_(\d+)(\.|$)")


class _Site(NamedTuple):
    x: int
    y: int
    name: str


def _sites(rows: Sequence[int], names: dict[int, str]) -> list[_Site]:
    """A row has 13 groups of four sites. `names` gives those by their column within a group."""
    groups = [*range(4, 59, 9), *range(69, 115, 9)]
    return [_Site(x + dx, y, name) for y in rows for x in groups for dx, name in names.items()]


_SITES = {
    "MULT18X18D": _sites((10, 34, 58), {dx: f"MULT18_{dx}" for dx in (0, 1, 4, 5)}),
    "DP16KD": _sites((22, 46, 70, 82), {2 * n: f"EBR{n}" for n in range(4)}),
}


def _stage(name: str, stages: Container[str]) -> str:
    """The innermost of `stages` that a cell or a module lies in. All lanes of one count as one."""
    parts = _without_strip(name).split(".")
    paths = (".".join(parts[:n]) for n in range(len(parts), 0, -1))
    return next((path for path in paths if path in stages), "")


def _without_strip(name: str) -> str:
    strip = _STRIP.search(name)
    return name[: strip.end(1)] if strip else name


def _rows(cells: dict[str, Any], modules: Sequence[str]) -> dict[str, float]:
    """Each stage's middle row, if the stages lie in order and take rows for their flip-flops."""
    rows = dict.fromkeys(["", *map(_without_strip, modules)], 0.0)
    sizes = Counter(_stage(name, rows) for name, x in cells.items() if x["type"] == "TRELLIS_FF")
    before = 0
    for stage in rows:
        rows[stage] = (before + sizes[stage] / 2) / max(sizes.total(), 1) * _HEIGHT
        before += sizes[stage]
    return rows


def _strips(modules: Sequence[str]) -> Counter[str]:
    """How many lanes, or engines, each stage has side by side."""
    strips = {name[: found.end(2)] for name in modules if (found := _STRIP.search(name))}
    return Counter(map(_without_strip, strips))


def fix_sites(module: dict[str, Any], modules: Sequence[str]) -> None:
    """Change a module of Yosys's JSON netlist in place, unless it has too few lanes.

    `modules` are the paths of the design's modules, in the order in which it adds them. The core
    adds those of its data path in the order in which data passes them.
    """
    cells, strips = module["cells"], _strips(modules)
    if max((n for stage, n in strips.items() if stage.endswith("lane")), default=1) < LEAST_LANES:
        return
    if any("BEL" in cell["attributes"] for cell in cells.values() if cell["type"] in _SITES):
        return  # the design has a floorplan of its own
    rows = _rows(cells, modules)
    flip_flops = sum(cell["type"] == "TRELLIS_FF" for cell in cells.values())
    width = _WIDTH * min(flip_flops / _FULL, 1)

    def costs(name: str, sites: list[_Site]) -> np.ndarray:
        """The squared distance from the cell's own place, which keeps displaced cells in order."""
        stage, strip = _stage(name, rows), _STRIP.search(name)
        across = (int(strip[2]) + 0.5) / strips[stage] if strip else 0.5
        wanted = _WIDTH / 2 + (across - 0.5) * width, rows[stage]
        distances = np.square(np.subtract([site[:2] for site in sites], wanted)).sum(axis=1)
        return np.asarray(distances * (1 if strip else _SHARED_WEIGHT))

    for kind, sites in _SITES.items():
        names = [name for name, cell in cells.items() if cell["type"] == kind]
        table = np.reshape([costs(name, sites) for name in names], (len(names), len(sites)))
        for cell, site in zip(*linear_sum_assignment(table), strict=True):
            x, y, bel = sites[site]
            cells[names[cell]]["attributes"]["BEL"] = f"X{x}/Y{y}/{bel}"
