import copy
import json
import re

import pytest
from amaranth.back import rtlil

from dyadscan.boards.board import find_board
from dyadscan.boards.flow import ecp5, floorplan
from dyadscan.boards.folder import OutputFolder
from dyadscan.golden.config import Config
from dyadscan.hdl.core import Core

STAGES = ["core.first", "core.second", "core.third"]


def design(lanes, multipliers=4):
    """Three stages of equal size, each with a block RAM and some multipliers in every lane."""
    modules, kinds = ["core"], {"core.queue.words": "DP16KD"}
    for stage in STAGES:
        modules += [stage, *(f"{stage}.lane_{n}" for n in range(lanes))]
        for lane in modules[-lanes:]:
            kinds[f"{lane}.table"] = "DP16KD"
            kinds |= {f"{lane}.product_{n}": "MULT18X18D" for n in range(multipliers)}
            kinds |= {f"{lane}.register_{n}": "TRELLIS_FF" for n in range(2500)}
    cells = {name: {"type": kind, "attributes": {}} for name, kind in kinds.items()}
    return {"cells": cells}, [*modules, "core.queue"]


def sites(module):
    bels = {name: cell["attributes"].get("BEL") for name, cell in module["cells"].items()}
    return {name: tuple(map(int, re.findall(r"[XY](\d+)", b))) for name, b in bels.items() if b}


@pytest.mark.parametrize(("lanes", "multipliers"), [(4, 4), (8, 6), (8, 0)])
def test_each_multiplier_and_block_ram_gets_a_site_of_its_own(lanes, multipliers):
    module, modules = design(lanes, multipliers)
    floorplan.fix_sites(module, modules)
    fixed = sites(module)
    assert fixed.keys() == {n for n, x in module["cells"].items() if x["type"] != "TRELLIS_FF"}
    assert len(set(fixed.values())) == len(fixed)


def test_lanes_lie_side_by_side_and_stages_one_under_another():
    module, modules = design(8)
    floorplan.fix_sites(module, modules)
    fixed = sites(module)
    for stage in STAGES:
        columns = [fixed[f"{stage}.lane_{n}.table"][0] for n in range(8)]
        assert columns == sorted(columns) and columns[-1] - columns[0] > 100
    for n in range(8):
        assert [fixed[f"{stage}.lane_{n}.table"][1] for stage in STAGES] == [22, 46, 82]


def test_a_design_with_few_lanes_is_left_to_nextpnr():
    module, modules = design(2)
    floorplan.fix_sites(after := copy.deepcopy(module), modules)
    assert after == module


def test_a_design_with_its_own_floorplan_keeps_it():
    module, modules = design(8)
    module["cells"]["core.queue.words"]["attributes"]["BEL"] = "X4/Y22/EBR0"
    floorplan.fix_sites(after := copy.deepcopy(module), modules)
    assert after == module


@pytest.mark.slow
def test_the_flow_puts_a_real_cores_lanes_and_engines_side_by_side(monkeypatch, tmp_path):
    """In Yosys's place, each lane and engine of the core's own hierarchy gets a block RAM."""
    core = rtlil.convert(Core(Config(lanes=4)), emit_src=False)
    modules = re.findall(r"^module \\top\.(\S+(?:lane|engine)_\d)$", core, re.MULTILINE)
    cells = {f"{name}.ram": {"type": "DP16KD", "attributes": {}} for name in modules}
    cells |= {f"register_{n}": {"type": "TRELLIS_FF", "attributes": {}} for n in range(60_000)}
    netlist = tmp_path / ecp5.NETLIST
    text = json.dumps({"modules": {"top": {"cells": cells}}})
    monkeypatch.setattr(ecp5.tools, "run", lambda *_: netlist.write_text(text))
    monkeypatch.setattr(ecp5, "_improve", lambda *_, **__: None)
    folder = OutputFolder(tmp_path, "build", ecp5.FILES, force=False)
    ecp5.synthesize(folder, find_board("ulx3s-85f").platform(), core, "")

    fixed = sites(json.loads(netlist.read_text())["modules"]["top"])
    for kind in ("lane", "engine"):
        first, last = (
            [x for name, (x, _) in fixed.items() if f"{kind}_{n}" in name] for n in (0, 3)
        )
        assert max(first) < min(last)
