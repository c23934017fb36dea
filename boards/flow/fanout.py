"""Copies the flip-flop or LUT behind each net that has many loads, as resets and enables do.

One driver cannot be near all the blocks that it serves, and neither Yosys nor nextpnr copies it.
A copy has the same inputs as its original, so the design behaves as before.
"""

import copy
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from dyadscan.boards.flow import wires

Cell = dict[str, Any]

KEEP_REGISTERS = "setattr -set keep 1 w:* a:keep %i %a %ci1:+$dff[Q] t:$dff %i"
"""For Yosys, so that it does not merge the copies that the design makes itself (`pipeline.local`).

Amaranth puts their `keep` attribute on the wire, and it is needed on the flip-flop.
"""

MOST_LOADS = 64
_OUTPUTS = {"TRELLIS_FF": "Q", "LUT4": "Z"}


class _Load(NamedTuple):
    """One pin of a cell. `path` is that of the cell's block, and then the name of its signal."""

    path: tuple[str, ...]
    port: str
    bits: list[Any]
    place: int


def path(cell_name: str) -> tuple[str, ...]:
    """Yosys names a cell after a signal beside it, with the types and pins between the two."""
    return tuple(re.sub(r"_(TRELLIS|LUT4|CCU2C|PFUMX|L6MUX21)_.*", "", cell_name).split("."))


def _groups(loads: list[_Load], depth: int = 0) -> list[list[_Load]]:
    """Cut the loads into groups along the hierarchy, since a block's cells lie together.

    A signal's bits stay in one group: a tile's flip-flops must share their controls.
    """
    if len(loads) <= MOST_LOADS or all(len(load.path) <= depth for load in loads):
        return [loads]
    branches = defaultdict(list)
    for load in loads:
        branches[load.path[depth : depth + 1]].append(load)
    groups: list[list[_Load]] = []
    small: list[_Load] = []
    for _, branch in sorted(branches.items()):
        if len(branch) > MOST_LOADS:
            groups += _groups(branch, depth + 1)
            continue
        if len(small) + len(branch) > MOST_LOADS:
            groups.append(small)
            small = []
        small += branch
    return [*groups, small] if small else groups


def _pins(cells: dict[str, Cell], direction: str) -> Iterator[tuple[str, str, list[Any], int]]:
    """Each pin of this direction: its cell's name, its port, the port's nets and its place."""
    for name, cell in cells.items():
        for port, bits in cell["connections"].items():
            if cell["port_directions"].get(port) == direction:
                yield from ((name, port, bits, n) for n in range(len(bits)))


def _crosses(flip_flop: Cell, drivers: dict[Any, Cell]) -> bool:
    """Whether a flip-flop takes its data from a pin or from another clock, through any LUTs."""
    clock, nets = flip_flop["connections"]["CLK"], [*flip_flop["connections"]["DI"]]
    while nets:
        source = drivers.get(nets.pop())
        if source is None:
            continue
        pins = source["connections"]
        if source["type"] == "LUT4":
            nets += [pins[pin][0] for pin in "ABCD"]
        elif source["type"] == "TRELLIS_IO" or pins.get("CLK", clock) != clock:
            return True
    return False


def _may_copy(cell: Cell, drivers: dict[Any, Cell]) -> bool:
    """Not the first two flip-flops of a synchroniser, whose copies could disagree."""
    if cell["type"] != "TRELLIS_FF":
        return bool(cell["type"] == "LUT4")
    before = drivers.get(cell["connections"]["DI"][0], cell)
    stages = [cell, before] if before["type"] == "TRELLIS_FF" else [cell]
    at_once = cell["parameters"].get("SRMODE") == "ASYNC"
    return not at_once and not any(_crosses(stage, drivers) for stage in stages)


def _for_copies(loads: list[_Load], whole_resets: bool) -> list[list[_Load]]:
    """The groups of loads that get a copy each. The original keeps the rest."""
    logic = [load for load in loads if load.port != "LSR"]
    if whole_resets and len(logic) < len(loads):
        return _groups(logic) if logic else []
    return _groups(loads)[1:]


def _split_kind(module: dict[str, Any], kind: str, whole_resets: bool) -> None:
    cells, output = module["cells"], _OUTPUTS[kind]
    drivers = {bits[n]: cells[name] for name, _, bits, n in _pins(cells, "output")}
    loads = defaultdict(list)
    for name, port, bits, n in _pins(cells, "input"):
        loads[bits[n]].append(_Load(path(name), port, bits, n))
    new_nets = wires.new_nets(module)

    copies = []
    for net, cell in drivers.items():
        if cell["type"] == kind and len(loads[net]) > MOST_LOADS and _may_copy(cell, drivers):
            for group in _for_copies(loads[net], whole_resets):
                copies.append((cell, group[0].path, new_net := next(new_nets)))
                for load in group:
                    load.bits[load.place] = new_net
    # Only now are the inputs of each original settled.
    for original, place, net in copies:
        name = f"{'.'.join(place)}_driver{net}"
        cells[f"{name}_{kind}_{output}"] = twin = copy.deepcopy(original)
        twin["connections"][output] = [net]
        module["netnames"][name] = {"hide_name": 0, "bits": [net], "attributes": {}}


def split(module: dict[str, Any], *, whole_resets: bool = False) -> None:
    """Change a module of Yosys's JSON netlist in place.

    With `whole_resets`, a net's reset pins all stay on its one driver, and only logic gets copies.
    """
    # LUTs go first, since their copies are new loads for flip-flops.
    _split_kind(module, "LUT4", whole_resets)
    _split_kind(module, "TRELLIS_FF", whole_resets)
