"""The nets of a module in Yosys's JSON netlist."""

from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any


def _wired(module: dict[str, Any]) -> Iterator[Any]:
    cells = module["cells"].values()
    return (net for cell in cells for nets in cell["connections"].values() for net in nets)


def pin_counts(module: dict[str, Any]) -> Counter[Any]:
    """How many pins of cells and of the module's own ports are on each net."""
    counts = Counter(_wired(module))
    counts.update(net for port in module["ports"].values() for net in port["bits"])
    return counts


def new_nets(module: dict[str, Any]) -> Iterator[int]:
    """Numbers that no net has yet."""
    named = (net for name in module["netnames"].values() for net in name["bits"])
    return count(1 + max(net for net in (*_wired(module), *named) if isinstance(net, int)))
