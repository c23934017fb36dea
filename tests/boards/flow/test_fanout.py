import copy
from collections import Counter

import pytest

from dyadscan.boards.flow.fanout import MOST_LOADS, split

CLOCK, OTHER_CLOCK, RESET = 2, 3, 20


def cell(kind, output, parameters=(), **pins):
    directions = {pin: "output" if pin == output else "input" for pin in pins}
    connections = {pin: [net] for pin, net in pins.items()}
    return {
        "type": kind,
        "parameters": dict(parameters),
        "port_directions": directions,
        "connections": connections,
    }


def flip_flop(data, out, clock=CLOCK, reset="0"):
    return cell("TRELLIS_FF", "Q", CLK=clock, DI=data, LSR=reset, Q=out)


def netlist(drivers):
    """Three blocks, each with a register that takes most of what one driver may serve."""
    cells = copy.deepcopy(drivers)
    for block in range(3):
        for bit in range(MOST_LOADS - 1):
            out = 100 + block * MOST_LOADS + bit
            cells[f"block_{block}.count_TRELLIS_FF_Q_{bit}"] = flip_flop("1", out, reset=RESET)
    return {"cells": cells, "netnames": {}}


def synchroniser(stages):
    cells = {"source": flip_flop("1", RESET - stages, OTHER_CLOCK)}
    return cells | {f"stage{n}": flip_flop(RESET - n - 1, RESET - n) for n in range(stages)}


@pytest.mark.parametrize(
    "drivers",
    [synchroniser(3), {"either": cell("LUT4", "Z", {"INIT": "1110"}, A=4, B=5, Z=RESET)}],
)
def test_each_block_gets_its_own_copy(drivers):
    module = netlist(drivers)
    split(module)
    cells = module["cells"]
    served = Counter(
        (name.split(".")[0], cell["connections"]["LSR"][0])
        for name, cell in cells.items()
        if "count_TRELLIS" in name
    )
    nets = {net for _, net in served}
    assert len(served) == len(nets) == 3

    def driver_without_output(net):
        (found,) = (
            {**cell, "connections": {**cell["connections"], pin: None}}
            for cell in cells.values()
            for pin in "QZ"
            if cell["connections"].get(pin) == [net]
        )
        return found

    assert all(driver_without_output(net) == driver_without_output(RESET) for net in nets)


@pytest.mark.parametrize("stages", [1, 2])
def test_a_synchroniser_is_not_copied(stages):
    module = netlist(synchroniser(stages))
    split(module)
    assert module == netlist(synchroniser(stages))


def test_with_whole_resets_only_logic_gets_a_copy():
    drivers = synchroniser(3) | {"far.gate": cell("LUT4", "Z", A=RESET, Z=30)}
    module = netlist(drivers)
    split(module, whole_resets=True)
    cells = module["cells"]
    assert all(cells[name]["connections"]["LSR"] == [RESET] for name in cells if "count" in name)
    (twin,) = cells.keys() - netlist(drivers)["cells"].keys()
    assert cells[twin]["connections"]["Q"] == cells["far.gate"]["connections"]["A"] != [RESET]
    assert cells[twin]["connections"]["DI"] == cells["stage0"]["connections"]["DI"]
