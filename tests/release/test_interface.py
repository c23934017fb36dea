"""The releases' Python names, flags, JSON fields and ports."""

import json
import runpy
import sys
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

from . import survey
from .pins import FIRST, SECOND, each_of, stored


@each_of("names")
def test_a_name_takes_the_calls_that_it_took(key, pinned):
    today = survey.parameters(key)
    if pinned is None:
        return  # no function, and it is there
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(today)}
    for place, (name, kind, default) in enumerate(pinned):
        new_place, new_kind, new_default = by_name.pop(name)
        if kind == "KEYWORD_ONLY":
            assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), name
        else:
            assert (new_place, new_kind) == (place, kind), name
        assert default in ("required", new_default), name
    for name, (_, kind, default) in by_name.items():
        assert default != "required" or kind.startswith("VAR_"), name


@each_of("flags")
def test_a_command_takes_the_flags_that_it_took(key, pinned):
    today = survey.flags(key)
    for flag, (values, required, choices) in pinned.items():
        new_values, new_required, new_choices = today.pop(flag)
        # An argument that took one value may come to take several.
        assert new_values == values or (values is None and flag.startswith("argument")), flag
        assert required or not new_required, flag
        assert new_choices is None or set(choices or ["anything"]) <= set(new_choices), flag
    assert not [flag for flag, (_, required, _) in today.items() if required]


@pytest.mark.parametrize(
    ("program", "flags"),
    [
        ("dyadscan.golden.characterize.fit", "out --force --jobs"),
        ("benchmarks/gateware.py", "--out --seeds --jobs"),
        ("benchmarks/software.py", "--samples --runs"),
        ("dyadscan.commands.fit", "out --force --jobs"),
        ("benchmarks/ethernet.py", "--blocks --runs"),
        ("benchmarks/xilinx.py", "--out --profile --lanes"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_the_other_programs_start(program, flags, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [program, "--help"])
    with pytest.raises(SystemExit, match="0"):
        if program.endswith(".py"):
            runpy.run_path(str(Path(__file__).parents[2] / program), run_name="__main__")
        else:
            runpy.run_module(program, run_name="__main__")
    assert set(flags.split()) <= set(capsys.readouterr().out.split())


@each_of("fields")
def test_json_has_its_fields(key, pinned):
    assert set(pinned) <= set(survey.fields(survey.on_a_recording(*key.split(" ", 1))))


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--fft 128",
        "--fft 256 --pfa 1e-4 --max-signals 2 --lanes 2 --iq-bits 12 --method scan",
        "--noise 0:16384 --margin 1 --clamp 2 --track --gap 100",
    ],
)
def test_events_have_their_fields_whichever_profile_the_options_choose(options):
    pinned = stored(FIRST / "fields.json")["detect --window rect"]
    assert set(pinned) <= set(survey.fields(survey.on_a_recording("detect", options)))


def test_the_default_profiles_records_have_their_fields():
    pinned = survey.fields(stored(FIRST / "detect.json")["--window rect"])
    assert set(pinned) <= set(survey.fields(survey.on_a_recording("detect", "--frames")))


def test_the_default_profiles_comparison_has_its_fields():
    pinned = stored(FIRST / "fields.json")["compare --window rect --against reference"]
    today = survey.on_a_recording("compare", "--against reference")
    assert set(pinned) <= set(survey.fields(today))


def test_the_boards():
    from dyadscan.boards.board import find_board

    names = [f"ulx3s-{size}f" for size in (12, 25, 45, 85)]
    names += ["ecpix5-45f", "ecpix5-85f", "arty-a7-35", "arty-a7-100", "colorlight-5a-75b"]
    assert [find_board(name).name for name in names] == names


@pytest.mark.parametrize(
    ("kind", "zero", "endings"),
    [
        ("u1", 127.5, "cu8 uc8 complex16u"),
        ("i1", 0, "cs8 sc8 c8 complex16s"),
        ("<i2", 0, "cs16 sc16 c16 complex32s"),
        ("<u2", 32767.5, "cu16 complex32u"),
        ("<i4", 0, "cs32 sc32 c32"),
        ("<f4", 0, "cf32 fc32 cfile complex"),
        ("<f8", 0, "cf64 fc64"),
    ],
)
def test_the_sample_formats(kind, zero, endings, tmp_path):
    """Each ending names a format, and the first is its name for --format."""
    from dyadscan.recordings import open_recording

    cases = [(ending, None) for ending in endings.split()] + [("bin", endings.split()[0])]
    for ending, given in cases:
        np.array([100, 20] * 64, kind).tofile(path := tmp_path / f"capture.{ending}")
        with open_recording(str(path), given) as recording:
            assert recording.read(3, 1).tolist() == [complex(100 - zero, 20 - zero)], ending


def test_the_extras():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = {"sim", "synth", "unet", "benchmark", "test", "ethernet", "mat", "scenes"}
    assert extras <= project["optional-dependencies"].keys()


@each_of("ports")
def test_ports(key, pinned):
    assert pinned.items() <= survey.ports(*json.loads(key)).items()


@pytest.mark.parametrize(("release", "profile"), [(FIRST, "plain"), (SECOND, "radio")])
def test_the_fields_of_the_streams(release, profile):
    assert stored(release / "payloads.json").items() <= survey.payloads(profile=profile).items()


def test_the_kinds_of_word():
    from dyadscan.golden.radio import Kind

    names = "SIGNAL", "WEAK", "FULL_BAND", "GAIN", "SILENCE", "LEARNING"
    assert [Kind[name] for name in names] == [0, 1, 2, 3, 4, 5]


def test_find_events_takes_the_flags_of_detect_as_keywords():
    import dyadscan

    flags = stored(SECOND / "flags.json")["detect"].keys() - {"--help", "--json", "--frames"}
    keywords = {flag[2:].replace("-", "_"): None for flag in flags if flag.startswith("--")}
    keywords |= {"fft": 256, "rate": 256e3, "freq": "433.92M", "band": (433.83e6, 433.835e6)}
    samples = survey.radio_recording(256) @ [1, 1j]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dyadscan.DyadscanWarning)
        event = next(dyadscan.find_events(samples, **keywords))
    pinned = stored(SECOND / "fields.json")["detect --profile radio"]
    assert set(pinned) <= set(survey.fields(event.to_json()))
    assert all(getattr(event, name) == value for name, value in event.to_json().items())
    assert event.time_utc is None


def test_the_attributes_of_the_core_and_its_configuration():
    from dyadscan.golden.config import Config
    from dyadscan.golden.errors import DyadscanError
    from dyadscan.hdl.core import Core

    assert 0 < Config().schedule.clocks < Core(Config()).latency <= 3 * 1024
    with pytest.raises(DyadscanError) as refusal:
        Config(fft=64, lanes=4)
    assert isinstance(refusal.value, ValueError)


def test_the_example_on_recordings(tmp_path, capsys):
    from dyadscan.recordings import open_recording
    from dyadscan.report import Event, TableWriter

    path = tmp_path / "g001_433.92M_250k.cu8"
    path.write_bytes(bytes([100, 150, 140, 120]) * 1024)
    with open_recording(str(path)) as recording:
        frames = np.concatenate([b.reshape(-1, 1024) for b in recording.blocks(frame=1024)])
        TableWriter(sys.stdout, recording, 1024).write(Event("burst", 0, 2048, 290, 731, 31.2))
        assert recording.read(1, 2).tolist() == [12.5 - 7.5j, -27.5 + 22.5j]
        assert all(isinstance(warning, str) for warning in recording.warnings)
    assert (frames.shape, frames.dtype) == ((2, 1024), np.complex64)
    assert {"burst", "433.8657", "31.2"} <= set(capsys.readouterr().out.split())


def test_the_example_on_the_papers_searches():
    from dyadscan.golden.paper.exhaustive import exhaustive_search

    powers = np.ones((2, 1024))
    powers[0, 300:400] = 11
    found = exhaustive_search(powers, pfa=1e-6)
    assert found.detected.tolist() == [True, False]
    assert (found.start[0], found.stop[0]) == (300, 400)
    assert (found.snr_db[0], found.score[0]) == pytest.approx((10, 760.21), abs=0.01)


def test_a_scene_and_a_joiner():
    from dyadscan.events import Joiner
    from dyadscan.golden.config import Config
    from dyadscan.golden.model import Model
    from dyadscan.golden.settings import Settings
    from dyadscan.synthetic import Scene

    scene = Scene(16, seed=1)
    scene.band(4, 8, 100, 200, 10)
    [truth] = scene.truth
    assert (truth.kind, truth.sample_start, truth.sample_stop) == ("burst", 4096, 8192)
    samples = np.rint(100 * scene.samples.view(np.float32)).astype(np.int16).reshape(-1, 2)
    records = Model(Config(), Settings.known_noise(Config(), 100**2)).process(samples)
    joiner = Joiner(Config())
    events = [*joiner.push(records, 16), *joiner.flush()]
    assert list(joiner.warnings) == []
    assert any(e.bin_start < 150 < e.bin_stop and e.sample_start < 6000 for e in events)
