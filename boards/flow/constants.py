"""Gives each block its own LUTs for the constants that its LUT RAMs and carry chains need.

Those pins cannot be tied off inside their cells. nextpnr feeds them all from one LUT, and on a full
85F it then spends a third of its routing time on that one net.
"""

from collections import defaultdict
from typing import Any

from dyadscan.boards.flow import fanout, luts, wires

MOST_PINS = 2000
"""Up to this many, the one net is soon routed."""
_PORTS = {"TRELLIS_DPR16X4": ("RAD", "WAD", "WRE"), "CCU2C": ("CIN",)}


def localise(module: dict[str, Any]) -> None:
    """Change a module of Yosys's JSON netlist in place."""
    cells, tied = module["cells"], defaultdict(list)
    for name, cell in cells.items():
        for port in _PORTS.get(cell["type"], ()):
            nets = cell["connections"][port]
            for place, net in enumerate(nets):
                if net in ("0", "1"):
                    # A LUT RAM is named `memory.0.1`, so it counts as a block.
                    tied[fanout.path(name)[:-1], net].append((nets, place))
    if sum(map(len, tied.values())) <= MOST_PINS:
        return

    new_nets = wires.new_nets(module)
    for (block, level), pins in tied.items():
        name, net = ".".join([*block, f"constant_{level}"]), next(new_nets)
        truth_table = level * 16  # the same character in every row
        cells[f"{name}_LUT4_Z"] = luts.cell(truth_table, ["0"] * 4, net)
        module["netnames"][name] = {"hide_name": 0, "bits": [net], "attributes": {}}
        for nets, place in pins:
            nets[place] = net
