"""An ECP5's four-input LUTs, as Yosys's JSON netlist writes them."""

from collections.abc import Callable, Sequence
from typing import Any

INPUTS = "ABCD"


def table(function: Callable[[list[int]], int]) -> str:
    """The INIT that computes `function` of the four inputs."""
    return "".join(str(function([row >> n & 1 for n in range(4)])) for row in reversed(range(16)))


def output(init: str, inputs: Sequence[int]) -> int:
    """What a LUT with this INIT gives for these levels of its inputs."""
    row = sum(level << n for n, level in enumerate(inputs))
    return int(init[15 - row])


def cell(init: str, inputs: Sequence[int | str], output: int) -> dict[str, Any]:
    """A LUT4 between these nets, of which "0" and "1" are the constants."""
    return {
        "hide_name": 0,
        "type": "LUT4",
        "parameters": {"INIT": init},
        "attributes": {},
        "port_directions": dict.fromkeys(INPUTS, "input") | {"Z": "output"},
        "connections": {pin: [net] for pin, net in zip("ABCDZ", [*inputs, output], strict=True)},
    }
