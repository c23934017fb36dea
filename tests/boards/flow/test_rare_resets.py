import copy
from itertools import product

import pytest

from dyadscan.boards.flow import rare_resets

A, B, ENABLE, RESET, DATA, Q = range(2, 8)


def design(flip_flops, *, enable="CE", value="RESET", mode="LSR_OVER_CE"):
    """Flip-flops that take A xor B from one LUT."""
    pins = {"A": ["0"], "B": ["0"], "C": [A], "D": [B], "Z": [DATA]}
    cells = {
        "xor": {"type": "LUT4", "parameters": {"INIT": "0000111111110000"}, "connections": pins}
    }
    for n in range(flip_flops):
        parameters = {"CEMUX": enable, "LSRMUX": "LSR", "REGSET": value, "SRMODE": mode}
        pins = {"DI": [DATA], "LSR": [RESET], "Q": [Q + n]}
        pins |= {} if enable == "1 " else {"CE": [ENABLE]}
        cells[f"ff{n}"] = {"type": "TRELLIS_FF", "parameters": parameters, "connections": pins}
    return {"cells": cells, "netnames": {}, "ports": {}}


def next_state(module, inputs):
    def level(net):
        if net in inputs or net == "0":
            return inputs.get(net, 0)
        (lut,) = (c for c in module["cells"].values() if c["connections"].get("Z") == [net])
        row = sum(level(lut["connections"][pin][0]) << n for n, pin in enumerate("ABCD"))
        return int(lut["parameters"]["INIT"][15 - row])

    parameters, pins = (module["cells"]["ff0"][part] for part in ("parameters", "connections"))
    if level(pins["LSR"][0]):
        return int(parameters["REGSET"] == "SET")
    enabled = "CE" not in pins or level(pins["CE"][0]) != (parameters["CEMUX"] == "INV")
    return level(pins["DI"][0]) if enabled else inputs[Q]


@pytest.mark.parametrize("enable", ["1 ", "CE", "INV"])
@pytest.mark.parametrize("value", ["SET", "RESET"])
@pytest.mark.parametrize(("flip_flops", "new_luts"), [(1, 0), (2, 2)])
def test_a_flip_flop_behaves_as_before(enable, value, flip_flops, new_luts):
    before = design(flip_flops, enable=enable, value=value)
    rare_resets.remove(after := copy.deepcopy(before))
    assert after["cells"]["ff0"]["connections"]["LSR"] == ["0"]
    assert len(after["cells"]) == len(before["cells"]) + new_luts + (enable != "1 ")
    for levels in product((0, 1), repeat=5):
        inputs = dict(zip((A, B, ENABLE, RESET, Q), levels, strict=True))
        assert next_state(after, inputs) == next_state(before, inputs)


def test_a_lut_that_also_drives_a_port_is_left_alone():
    before = design(1) | {"ports": {"xor": {"direction": "output", "bits": [DATA]}}}
    rare_resets.remove(after := copy.deepcopy(before))
    assert after["cells"]["xor"] == before["cells"]["xor"]


@pytest.mark.parametrize("before", [design(rare_resets.RARE), design(1, mode="ASYNC")])
def test_common_and_asynchronous_resets_stay(before):
    rare_resets.remove(after := copy.deepcopy(before))
    assert after == before
