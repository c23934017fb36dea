import copy
from itertools import product

import pytest

from dyadscan.boards.flow import gated_adders

X, Y, KEEP, GATED, CARRY, SUM = range(2, 8)
AND, AND_NOT = "1111000000000000", "0000000011110000"


def design(a, b, subtracts, gate):
    lut = {"A": ["0"], "B": ["0"], "C": [Y], "D": [KEEP], "Z": [GATED]}
    pins = {"A0": [a], "B0": [b], "C0": [subtracts], "D0": ["1"], "S0": [SUM], "CIN": [CARRY]}
    pins |= {"A1": ["0"], "B1": ["0"], "C1": [subtracts], "D1": ["1"]}
    tables = dict.fromkeys(("INIT0", "INIT1"), "1001011010101010")
    cells = {
        "gate": {"type": "LUT4", "parameters": {"INIT": gate}, "connections": lut},
        "adder": {"type": "CCU2C", "parameters": tables, "connections": pins},
    }
    return {"cells": cells, "ports": {}}


def sum_and_carry(module, inputs):
    """The first bit, as Lattice's model of a CCU2C has it."""

    def look_up(cell, init, pins):
        row = sum(level(cell["connections"][pin][0]) << n for n, pin in enumerate(pins))
        return int(cell["parameters"][init][15 - row])

    def level(net):
        if net == GATED:
            return look_up(module["cells"]["gate"], "INIT", "ABCD")
        return inputs[net] if net in inputs else int(net)

    adder = module["cells"]["adder"]
    passes = look_up(adder, "INIT0", ["A0", "B0", "C0", "D0"])
    carry = inputs[CARRY] if passes else look_up(adder, "INIT0", ["A0", "B0"])
    return passes ^ inputs[CARRY], carry


@pytest.mark.parametrize("gate", [AND, AND_NOT])
@pytest.mark.parametrize("subtracts", "01")
@pytest.mark.parametrize("operands", [(X, GATED), (GATED, X), (GATED, "0"), (GATED, GATED)])
def test_an_adder_behaves_as_before(operands, subtracts, gate):
    before = design(*operands, subtracts, gate)
    gated_adders.absorb(after := copy.deepcopy(before))
    assert after["cells"]["adder"]["connections"]["C0"] == [KEEP]
    assert ("gate" in after["cells"]) == (operands == (GATED, GATED))
    for levels in product((0, 1), repeat=4):
        inputs = dict(zip((X, Y, KEEP, CARRY), levels, strict=True))
        assert sum_and_carry(after, inputs) == sum_and_carry(before, inputs)


def test_a_gate_that_drives_a_port_stays():
    module = design(X, GATED, "0", AND) | {"ports": {"out": {"bits": [GATED]}}}
    gated_adders.absorb(module)
    assert "gate" in module["cells"]


def test_an_adder_that_chooses_whether_to_subtract_is_left_alone():
    before = design(X, GATED, KEEP, AND)
    gated_adders.absorb(after := copy.deepcopy(before))
    assert after == before
