"""Bursts that d609e97 saved still open, and today's have all that they had.

`detect` saved the first burst of `survey.radio_recording(256)`, filtered and with `--raw-bursts`,
and `monitor` saved a capture from its board's ring.
"""

import json
import re
import shutil

import numpy as np
import pytest

from dyadscan.recordings import format_utc, open_recording

from . import survey
from .pins import SECOND, stored

BURSTS = SECOND / "bursts"
THE_FIRST_BURST = "--fft 256 --band 433.83M:433.835M --max-width 40bins --min-length 8frames"


def metadata_in(folder):
    [path] = folder.glob("*.sigmf-meta")
    return path


@pytest.mark.parametrize(("kind", "part"), [("filtered", "<f4"), ("raw", "<i2"), ("ring", "<i2")])
def test_a_saved_burst_opens_whole(kind, part):
    path = metadata_in(BURSTS / kind)
    pinned = stored(path)
    [capture] = pinned["captures"]
    samples = np.fromfile(path.with_suffix(".sigmf-data"), part).reshape(-1, 2) @ [1, 1j]
    with open_recording(str(path)) as recording:
        assert recording.rate == pinned["global"]["core:sample_rate"]
        assert recording.freq_at(0) == capture["core:frequency"]
        if "core:datetime" in capture:
            assert format_utc(recording.utc_ns(0)) == capture["core:datetime"]
        assert np.array_equal(np.concatenate(list(recording.blocks())), samples)


@pytest.mark.parametrize(("kind", "options"), [("filtered", []), ("raw", ["--raw-bursts"])])
def test_a_burst_is_saved_beside_the_releases_in_the_same_form(kind, options, tmp_path):
    source = tmp_path / "capture.sigmf-meta"
    source.write_text(json.dumps(stored(SECOND / source.name) | {"annotations": []}))
    samples = survey.radio_recording(256)
    samples.tofile(source.with_suffix(".sigmf-data"))
    folder = shutil.copytree(BURSTS / kind, tmp_path / "bursts")
    survey.printed("detect", source, *THE_FIRST_BURST.split(), "--save-bursts", folder, *options)

    for old in (BURSTS / kind).iterdir():
        assert (folder / old.name).read_bytes() == old.read_bytes()
        (folder / old.name).unlink()
    path = metadata_in(folder)
    pinned, today = stored(metadata_in(BURSTS / kind)), stored(path)
    assert re.fullmatch(r"20240131T235959_0\d{5}Z_4338\d{5}Hz(-2)?", path.stem)
    assert set(survey.fields(pinned)) <= set(survey.fields(today))
    assert today["global"]["core:datatype"] == pinned["global"]["core:datatype"]
    burst = today["global"]["dyadscan:burst"]
    assert burst["format"] == 1
    if kind == "raw":
        saved = path.with_suffix(".sigmf-data").read_bytes()
        assert saved and samples[burst["first_sample"] :].tobytes().startswith(saved)
