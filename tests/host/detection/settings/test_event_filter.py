import pytest

from dyadscan import find_events
from dyadscan.synthetic import Scene

RATE = "--rate", "1024k"


@pytest.fixture(scope="module")
def scene():
    scene = Scene(120)
    scene.band(10, 14, 300, 360, 20)  # 182 kHz under the centre
    scene.band(40, 60, 600, 660, 8)
    scene.band(80, 90, 800, 860, 14)
    return scene


@pytest.mark.parametrize(
    ("options", "starts"),
    [
        ((*RATE, "--band", "-200k:100k"), [10, 40]),
        ((*RATE, "--freq", "100M", "--band", "100.2M:"), [80]),
        (("--min-snr", 12), [10, 80]),
        ((*RATE, "--min-length", "10ms"), [40, 80]),
        (("--min-length", "12frames"), [40]),
        ((*RATE, "--min-length", 0.006, "--min-snr", 12), [80]),
    ],
)
def test_limits_choose_what_is_printed_and_saved(detect, scene, tmp_path, options, starts):
    rows = detect(scene, *options, "--save-bursts", tmp_path / "out").rows
    assert [row["sample_start"] // 1024 for row in rows] == starts
    names = sorted(path.name for path in (tmp_path / "out").glob("*.sigmf-meta"))
    assert [int(name[:12]) // 1024 for name in names] == starts


def test_python_takes_a_band_as_a_pair(scene):
    (event,) = find_events(scene.samples, rate=1024e3, band=(0, None), min_length=0.015)
    assert event.time_s == 0.04


def test_limits_that_leave_nothing_say_so(cli, save, scene):
    status, out, err = cli("detect", save(scene), *RATE, "--freq", "434M", "--band", "433:435")
    assert (status, out) == (0, "")
    assert "lies outside the input's" in err and "apart from 3" in err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--band", "1M:2M"), "--rate"),
        ((*RATE, "--band", "2M:1M"), "must rise"),
        ((*RATE, "--band", "2M"), "LOW:HIGH"),
        (("--min-snr", "nan"), "--min-snr"),
        (("--min-length", "5ms"), "--rate"),
        ((*RATE, "--min-length", "-1"), "--min-length"),
        (("--min-snr", 3, "--frames"), "--frames prints records"),
    ],
)
def test_bad_limits_get_one_line(detect, options, cause):
    status, out, err = detect(Scene(4), *options)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_a_low_side_without_its_unit_gets_a_warning(detect, scene):
    assert "write 433.8M" in detect(scene, *RATE, "--freq", "434M", "--band", "433.8:434M").err
    assert "--band" not in detect(scene, *RATE, "--band", "500:9k").err
