"""Puts ECP5 block RAM ports into NORMAL mode wherever that changes nothing.

Yosys gives READBEFOREWRITE to every port that could have any mode, and that mode needs a clock
pulse about a third longer. A port's mode decides only what its own outputs show after it writes.
"""

from typing import Any

from dyadscan.boards.flow import wires


def relax(module: dict[str, Any]) -> None:
    """Change a module of Yosys's JSON netlist in place."""
    pins_on = wires.pin_counts(module)
    for cell in module["cells"].values():
        if cell["type"] != "DP16KD":
            continue
        pins = cell["connections"]
        for port in "AB":
            outputs = [bit for pin in pins if pin.startswith(f"DO{port}") for bit in pins[pin]]
            never_writes = pins.get(f"WE{port}") == ["0"]
            never_read = all(pins_on[bit] == 1 for bit in outputs)
            if never_writes or never_read:
                cell["parameters"][f"WRITEMODE_{port}"] = "NORMAL"
