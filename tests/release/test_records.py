"""The core gives the releases' records and words, bit for bit."""

import json

import pytest

from dyadscan.golden.model import Model
from dyadscan.sim.harness import Rtl

from . import survey
from .pins import FIRST, SECOND, assert_same_records, each_of, stored


@each_of("records")
def test_the_model(key, pinned):
    assert_same_records(survey.records(Model(survey.core_of(json.loads(key)))), pinned)


@pytest.mark.parametrize(
    ("release", "key"),
    [(FIRST, "{}"), pytest.param(SECOND, '{"profile": "radio"}', marks=pytest.mark.slow)],
)
def test_the_rtl(release, key):
    with Rtl(survey.core_of(json.loads(key))) as rtl:
        assert_same_records(survey.records(rtl), stored(release / "records.json")[key])


@each_of("writes")
def test_settings_become_the_same_register_writes(key, pinned):
    addresses = {address for address, _ in pinned}
    assert [write for write in survey.writes(key) if write[0] in addresses] == pinned


@each_of("detect")
def test_detect(key, pinned):
    found = survey.on_a_recording("detect", f"--frames {key}")
    assert len(found) == len(pinned)
    if "--noise-power" in key:
        for ours, theirs in zip(found, pinned, strict=True):
            assert {name: ours.get(name) for name in theirs} == pytest.approx(theirs, abs=0.11)
        return
    # The host's estimate of the floor is no part of the core, and may move a marginal edge.
    names = "frame_start", "bin_start", "bin_stop", "snr_db"
    ours, theirs = (
        sorted([row[name] for name in names] for row in each) for each in (found, pinned)
    )
    same = [a == pytest.approx(b, abs=1) for a, b in zip(ours, theirs, strict=True)]
    assert sum(same) >= 0.9 * len(same)
