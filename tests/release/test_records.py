"""The core gives the releases' records and words, bit for bit."""

import json
from operator import itemgetter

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


def detected(options):
    return survey.on_a_recording("detect", f"--frames {options}")


DETECT = stored(FIRST / "detect.json")
KNOWN_NOISE = [options for options in DETECT if "--noise-power" in options]


@pytest.mark.parametrize("options", KNOWN_NOISE)
def test_detect_prints_the_same_records(options):
    for ours, theirs in zip(detected(options), DETECT[options], strict=True):
        assert theirs.items() <= ours.items()


@pytest.mark.parametrize("options", [x for x in DETECT if x not in KNOWN_NOISE])
def test_detect_finds_the_same_signals_over_the_corrected_floor(options):
    """The host's estimate of a file's noise floor has been corrected since that release.

    That moves each SNR, the order of a frame's records, and an edge that fades into the noise.
    """
    place = itemgetter("frame_start", "frame_stop", "bin_start", "bin_stop")
    found, pinned = sorted(detected(options), key=place), sorted(DETECT[options], key=place)
    for ours, theirs in zip(found, pinned, strict=True):
        assert theirs.keys() <= ours.keys()
        assert place(ours)[:2] == place(theirs)[:2]
        bins = 0 if theirs["snr_db"] >= 10 else 4
        assert place(ours)[2:] == pytest.approx(place(theirs)[2:], abs=bins)
        assert ours["snr_db"] == pytest.approx(theirs["snr_db"], abs=1)
