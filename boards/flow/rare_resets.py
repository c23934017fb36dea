"""Turns each synchronous reset that few flip-flops use into logic before those flip-flops.

The eight flip-flops of an ECP5 tile share one reset, so each reset needs tiles of its own. In a
part that is two thirds full, nextpnr runs out of unused tiles and does not finish placing.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from dyadscan.boards.flow import luts, wires

Cell = dict[str, Any]
Net = int | str  # "0" and "1" are the constants

RARE = 128
"""A reset of fewer flip-flops than this. With 64, the `radio` core is still not placed on a 25F."""


class _Editor:
    def __init__(self, module: dict[str, Any]) -> None:
        self._module, cells = module, module["cells"].values()
        self._luts = {each["connections"]["Z"][0]: each for each in cells if each["type"] == "LUT4"}
        self._pins = wires.pin_counts(module)
        self._new_nets = wires.new_nets(module)
        self._enables: dict[tuple[Net, Net, bool], Net] = {}

    def remove_reset(self, name: str, flip_flop: Cell) -> None:
        pins, parameters = flip_flop["connections"], flip_flop["parameters"]
        (reset,), value = pins["LSR"], int(parameters["REGSET"] == "SET")
        if not self._fold_into_lut(pins["DI"][0], reset, value):
            data = self._add_lut(
                f"{name}_data", pins["DI"][0], reset, lambda x, r: value if r else x
            )
            pins["DI"] = [data]
        if parameters["CEMUX"].strip() in ("CE", "INV"):
            # A reset acts whatever the enable is.
            inverted = parameters["CEMUX"].strip() == "INV"
            key = pins["CE"][0], reset, inverted
            if key not in self._enables:
                self._enables[key] = self._add_lut(
                    f"{name}_enable", pins["CE"][0], reset, lambda x, r: r | (x ^ inverted)
                )
            pins["CE"], parameters["CEMUX"] = [self._enables[key]], "CE"
        pins["LSR"] = ["0"]
        del parameters["SRMODE"]

    def _fold_into_lut(self, data: Net, reset: Net, value: int) -> bool:
        """A LUT that drives only this flip-flop and has an input to spare can do the reset too."""
        lut = self._luts.get(data)
        if lut is None or self._pins[data] != 2:
            return False
        nets = [lut["connections"][pin][0] for pin in luts.INPUTS]
        if "0" not in nets:
            return False
        spare, before = nets.index("0"), lut["parameters"]["INIT"]

        def after(inputs: list[int]) -> int:
            return value if inputs[spare] else luts.output(before, inputs)

        lut["connections"][luts.INPUTS[spare]] = [reset]
        lut["parameters"]["INIT"] = luts.table(after)
        self._pins[reset] += 1
        return True

    def _add_lut(self, name: str, x: Net, reset: Net, function: Callable[[int, int], int]) -> Net:
        """D is a LUT's fastest input, and the reset is seldom what comes last."""
        net = next(self._new_nets)
        init = luts.table(lambda inputs: function(inputs[3], inputs[2]))
        self._module["cells"][f"{name}_LUT4_Z"] = luts.cell(init, ["0", "0", reset, x], net)
        self._module["netnames"][name] = {"hide_name": 0, "bits": [net], "attributes": {}}
        self._pins.update([x, reset])
        return net


def remove(module: dict[str, Any]) -> None:
    """Change a module of Yosys's JSON netlist in place."""
    by_reset = defaultdict(list)
    for name, cell in module["cells"].items():
        parameters = cell["parameters"]
        is_synchronous = parameters.get("SRMODE") == "LSR_OVER_CE" and parameters["LSRMUX"] == "LSR"
        if cell["type"] == "TRELLIS_FF" and is_synchronous:
            by_reset[cell["connections"]["LSR"][0]].append((name, cell))
    editor = _Editor(module)
    for flip_flops in by_reset.values():
        if len(flip_flops) < RARE:
            for name, cell in flip_flops:
                editor.remove_reset(name, cell)
