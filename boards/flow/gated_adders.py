"""Moves a two-input gate that lies before an adder's operand into the adder's own LUT.

Each bit of an ECP5 carry chain is a LUT, of which Yosys uses two inputs. A third is free, so
`a + (b if keep else 0)` needs no more cells and no more time than `a + b`.
"""

from typing import Any

from dyadscan.boards.flow import luts, wires

Cell = dict[str, Any]

_ADDER = "1001011010101010"
"""Yosys's table for one bit, with D high. A xor B xor C says whether the carry passes through. If
it does not, the carry is the table's word for C and D low, which is A. C is high to subtract."""


def _gate_inputs(lut: Cell) -> list[str]:
    return [pin for pin in luts.INPUTS if lut["connections"][pin] != ["0"]]


def _absorb_bit(adder: Cell, bit: str, gates: dict[Any, Cell]) -> None:
    """Each CCU2C cell has two bits, "0" and "1"."""
    pins = adder["connections"]
    a, b, c, d = (pins[pin + bit][0] for pin in luts.INPUTS)
    if adder["parameters"]["INIT" + bit] != _ADDER or c not in ("0", "1") or d != "1":
        return
    if a not in gates and b not in gates:
        return
    gate, other = (gates[b], a) if b in gates else (gates[a], b)
    subtracts, (first, second) = int(c), _gate_inputs(gate)
    # Where the carry does not pass, the two addends are equal, so either can be the carry.
    other_is_inverted = subtracts if b not in gates else 0

    def function(inputs: list[int]) -> int:
        other_level, first_level, second_level, d_level = inputs
        if not d_level:
            return other_level ^ other_is_inverted
        levels = {first: first_level, second: second_level}
        gated = luts.output(gate["parameters"]["INIT"], [levels.get(p, 0) for p in luts.INPUTS])
        return other_level ^ gated ^ subtracts

    adder["parameters"]["INIT" + bit] = luts.table(function)
    pins["A" + bit] = [other]
    pins["B" + bit] = [*gate["connections"][first]]
    pins["C" + bit] = [*gate["connections"][second]]


def absorb(module: dict[str, Any]) -> None:
    """Change a module of Yosys's JSON netlist in place."""
    cells: dict[str, Cell] = module["cells"]
    names = {
        cell["connections"]["Z"][0]: name
        for name, cell in cells.items()
        if cell["type"] == "LUT4" and len(_gate_inputs(cell)) == 2
    }
    gates = {net: cells[name] for net, name in names.items()}
    for cell in cells.values():
        for bit in "01" if cell["type"] == "CCU2C" else "":
            _absorb_bit(cell, bit, gates)

    pins_on = wires.pin_counts(module)
    for net, name in names.items():
        if pins_on[net] == 1:  # only the gate's own output
            del cells[name]
