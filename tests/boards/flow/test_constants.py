import copy

from dyadscan.boards.flow import constants, luts


def design(chains):
    cells = {
        f"block_{n % 3}.sum_CCU2C_S0_{n}": {"type": "CCU2C", "connections": {"CIN": [str(n % 2)]}}
        for n in range(chains)
    }
    pins = {"RAD": [2, 3, "0", "0"], "WAD": [4, 5, "0", "0"], "WRE": ["1"]}
    cells["block_0.words.0.0"] = {"type": "TRELLIS_DPR16X4", "connections": pins}
    return {"cells": cells, "netnames": {}}


def test_each_tied_pin_gets_its_level_from_a_lut_of_its_own_block():
    before = design(constants.MOST_PINS)
    constants.localise(after := copy.deepcopy(before))
    added = {x["connections"]["Z"][0]: n for n, x in after["cells"].items() if x["type"] == "LUT4"}
    assert len(added) == (3 + 1) * 2  # each level, for three blocks and the LUT RAM
    for name, cell in before["cells"].items():
        for port, nets in cell["connections"].items():
            for old, new in zip(nets, after["cells"][name]["connections"][port], strict=True):
                if old in ("0", "1"):
                    init = after["cells"][added[new]]["parameters"]["INIT"]
                    assert luts.output(init, [0] * 4) == int(old)
                    assert added[new].split(".")[0] == name.split(".")[0]
                else:
                    assert new == old


def test_a_small_design_is_left_alone():
    constants.localise(after := design(100))
    assert after == design(100)
