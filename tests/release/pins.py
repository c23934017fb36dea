import json
from pathlib import Path

import pytest

FIRST = Path(__file__).with_name("21873c2")
"""The plain profile and the UART link."""
SECOND = Path(__file__).with_name("d609e97")
"""The radio profile, the trigger, saved bursts, Ethernet and the AD936x."""
RELEASES = [FIRST, SECOND]


def stored(path):
    return json.loads(path.read_text())


def entries(name, releases=RELEASES):
    """The release, key and value of all that is stored of a survey."""
    paths = [release / f"{name}.json" for release in releases]
    return [(x.parent, *item) for x in paths if x.exists() for item in stored(x).items()]


def each_of(name):
    """Run a test for each key and value that any release has stored of a survey."""
    cases = [pytest.param(k, v, id=f"{release.name} {k}") for release, k, v in entries(name)]
    return pytest.mark.parametrize(("key", "pinned"), cases)


def assert_same_records(found, pinned):
    """`pinned` is a value of records.json. Integers are exact, and floats have three decimals."""
    assert found["counters"] == pinned["counters"]
    for run in pinned.keys() - {"counters"}:
        assert [row[:-2] for row in found[run]] == [row[:-2] for row in pinned[run]], run
        for ours, theirs in zip(found[run], pinned[run], strict=True):
            assert ours[-2:] == pytest.approx(theirs[-2:], abs=0.002), run
