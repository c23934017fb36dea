import numpy as np
import pytest
import sigmf

from dyadscan.golden.config import Config
from dyadscan.golden.model import Model, detect_powers
from dyadscan.golden.settings import Settings
from dyadscan.report import record_lines
from dyadscan.synthetic import Scene


@pytest.fixture
def scene():
    scene = Scene(60)
    scene.band(20, 30, 300, 360, 15)
    return scene


@pytest.fixture
def powers(tmp_path):
    values = np.random.default_rng(0).standard_exponential((40, 256))
    values[16:24, 100:120] *= 30
    np.save(tmp_path / "powers.npy", values)
    return tmp_path / "powers.npy"


def test_known_noise_is_the_core_and_nothing_else(cli, scene, save):
    path, config = save(scene, "cs16", 200), Config(pfa=0.01)
    model = Model(config, Settings.known_noise(config, 80_000))
    expected = record_lines(model.process(np.fromfile(path, np.int16).reshape(-1, 2)))
    assert (
        cli("detect", path, "--noise-power", 8e4, "--pfa", 0.01, "--frames", "--json").out
        == expected
    )


@pytest.mark.parametrize("span", [1, 16])
def test_a_file_of_powers_enters_after_the_whitening(cli, powers, span):
    expected = record_lines(detect_powers(Config(fft=256, span=span), np.load(powers)))
    assert cli("detect", powers, "--frames", "--json", "--span", span).out == expected
    (event,) = cli("detect", powers, "--json", "--span", span).rows
    assert (event["sample_start"], event["sample_stop"]) == (16 * 256, 24 * 256)


@pytest.mark.parametrize("method", ["paper", "exhaustive", "unet"])
def test_other_methods(cli, detect, check, scene, powers, method):
    if method == "unet":
        pytest.importorskip("torch")
    check(scene, detect(scene, "--method", method), iou=0.8)
    rows = cli("detect", powers, "--method", method, "--frames", "--json").rows
    assert [row["frame_start"] for row in rows] == list(range(16, 24))


def test_a_quiet_file_shows_a_signal_that_fills_the_band(detect, check, save):
    scene = Scene(60)
    scene.band(0, 60, 0, 1024, 3)
    assert detect(scene).rows == []
    check(scene, detect(scene, "--noise", save(Scene(100, seed=1), name="quiet")), iou=0.9)


def test_margin_clamp_and_tracking(detect, check, scene):
    assert detect(scene, "--margin", 20).rows == []
    check(scene, detect(scene, "--track"))
    scene.band(40, 45, 0, 1024, 0)
    assert [len(detect(scene, "--clamp", clamp).rows) for clamp in (0, 6)] == [2, 1]


@pytest.mark.parametrize(
    ("options", "radio"),
    [
        ((), True),
        (("--profile", "radio", "--noise-power", 1), True),
        (("--profile", "plain"), False),
        (("--noise-power", 1), False),
        (("--window", "rect"), False),
        (("--span", 1), False),
        (("--fft", 64), False),
    ],
)
def test_the_profile_follows_the_options(detect, scene, options, radio):
    assert ("power_dbfs" in detect(scene, "--frames", *options).rows[0]) == radio


@pytest.mark.parametrize("options", [(), ("--standalone",), ("--profile", "plain")])
@pytest.mark.parametrize(("kind", "rms", "full_scale"), [("cu8", 3, 128), ("cf32", 1e-3, 1)])
def test_centre_and_power_are_those_of_the_recording(detect, options, kind, rms, full_scale):
    scene = Scene(330)
    scene.band(280, 310, 300, 360, 20)
    (event,) = detect(scene, "--rate", "1024k", *options, kind=kind, rms=rms).rows
    power = 2 * (rms / full_scale) ** 2 * 100 * 60 / 1024
    assert event["power_dbfs"] == pytest.approx(10 * np.log10(power), abs=0.6)
    assert event["centre_bin"] == pytest.approx(329.5, abs=2)
    assert event["freq_centre_hz"] == pytest.approx(-182_500, abs=2000)


def test_standalone_is_the_core_as_it_powers_on(cli, save):
    scene = Scene(300)
    scene.band(270, 280, 300, 360, 15)
    path = save(scene, "cs16", 40)
    model = Model(Config.radio(), Settings(raw=True))
    words = np.concatenate(
        [model.process(np.fromfile(path, np.int16).reshape(-1, 2)), model.finish()]
    )
    expected = record_lines(words[words["frame_start"] < 300])
    assert cli("detect", path, "--standalone", "--frames", "--json").out == expected != ""
    assert "learns" in cli("detect", save(Scene(100)), "--standalone").err


def test_a_narrow_core_input(detect, check, scene):
    check(scene, detect(scene, "--iq-bits", 8, kind="cs16", rms=300))
    scene.tone(40, 50, 700, 75)
    assert "3 LSB" in detect(scene, "--iq-bits", 8, kind="cs16", rms=20).err


def test_table_annotations_and_plot(cli, scene, save, tmp_path):
    outputs = "--sigmf", tmp_path / "out", "--plot", tmp_path / "out.png", "--rate", "1M"
    result = cli("detect", save(scene), *outputs)
    assert (result.status, result.err) == (0, "")
    assert [line.split()[0] for line in result.out.splitlines()] == ["kind", "burst"]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    meta = sigmf.fromfile(tmp_path / "out.sigmf-meta")
    meta.validate()
    assert [a["core:sample_start"] for a in meta.get_annotations()] == [20 * 1024]
    assert "--force" in cli("detect", save(scene), *outputs).err
    assert cli("detect", save(scene), *outputs, "--force", "--frames").out.startswith("frame start")


def test_finding_nothing_is_success(cli, save):
    assert cli("detect", save(Scene(20))) == (0, "", "no signals in 20 frames\n")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--fft", 1000), "power of two"),
        (("--pfa", "nan"), "false-alarm rate"),
        (("--noise", "0:100"), "shorter than one frame"),
        (("--noise", "5000:1e9"), "within samples"),
        (("--noise", "1.2.3:"), "not a range"),
        (("--noise", "missing.cf32"), "missing.cf32"),
        (("--noise", "0:9000", "--noise-power", 1), "not both"),
        (("--noise-power", 0), "above 0"),
        (("--margin", -1), "--margin"),
        (("--gap", -1), "gap"),
        (("--standalone", "--noise-power", 1), "learns its floor"),
        (("--profile", "radio", "--clamp", 2), "no clamp"),
        (("--profile", "radio", "--span", 4), "plain profile"),
        (("--method", "exhaustive", "--backend", "rtl"), "software only"),
        (("--backend", "board"), "--port"),
        (("--port", "x"), "--backend board"),
        (("--plot", "plot.txt"), ".png"),
    ],
)
def test_bad_options_get_one_line(detect, scene, options, cause):
    status, out, err = detect(scene, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_options_that_do_not_suit_the_input(cli, detect, scene, save, powers):
    assert "256 bins" in cli("detect", powers, "--fft", 1024).err
    assert "already whitened" in cli("detect", powers, "--noise-power", 1).err
    assert "cannot be compared" in detect(scene, "--noise", save(scene, "cu8", 5)).err
    assert "too short" in detect(Scene(2), "--fft", 4096).err
