import os
from pathlib import Path

import pytest

LONGEST = [
    "tests/boards/test_netlist.py",
    "tests/boards/flow/test_xilinx.py",
    "test_maps_to_dsp48_and_block_ram",
    "'span': 128",
    "tests/hdl/test_radio_benches.py",
    "test_rtl_rate_is_between_a_quarter_and_the_target",
    "test_equals_the_model_at_line_rate",
]
"""Slow tests that start first, in this order, so that no core is left alone with one at the end."""


def pytest_collection_modifyitems(items):
    def place(item):
        found = (n for n, name in enumerate(LONGEST) if name in item.nodeid)
        return next(found, len(LONGEST)) if item.get_closest_marker("slow") else len(LONGEST)

    items.sort(key=place)


@pytest.fixture(scope="session")
def captures():
    """The folder of public recordings, with their `manifest.json`."""
    folder = os.environ.get("DYADSCAN_CAPTURES")
    if not folder:
        pytest.skip("set DYADSCAN_CAPTURES to a folder of recordings")
    return Path(folder)
