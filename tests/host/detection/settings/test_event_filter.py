import pytest

from dyadscan import find_events
from dyadscan.detection.settings.event_filter import EventFilter
from dyadscan.detection.settings.options import Options
from dyadscan.recordings import Source
from dyadscan.report import Event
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
        ((*RATE, "--band", "-200k:-100k", "--band", "300k:"), [10, 80]),
        ((*RATE, "--ignore", "-200k:-100k", "--ignore", "300k:"), [40]),
        ((*RATE, "--band", "0:", "--ignore", "100k:130k"), [80]),
        (
            (*RATE, "--ignore", "130k:300k"),
            [10, 40, 80],
        ),  # two reach into it, but not their centres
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


@pytest.mark.parametrize(
    ("ranges", "inside"),
    [
        ((0, None), [40, 80]),
        (["0", "200k"], [40]),
        ("0:200k", [40]),
        ([(0, 200e3)], [40]),
        ([(None, 0), "300k:"], [10, 80]),
        (("-200k:0", "0:200k"), [10, 40]),
    ],
)
def test_python_takes_one_range_or_several(scene, ranges, inside):
    def starts(**limit):
        return [e.sample_start // 1024 for e in find_events(scene.samples, rate=1024e3, **limit)]

    assert starts(band=ranges) == inside
    assert starts(ignore=ranges) == sorted({10, 40, 80} - set(inside))


@pytest.mark.parametrize(
    ("limits", "bins", "is_exact"),
    [
        ({"band": ["10:20", "20:30"]}, (74, 95), True),
        ({"band": ["-20:-10", "20:30", "500:600"]}, (44, 95), False),
        ({"ignore": [":-20", "30:"]}, (44, 95), True),
        ({"band": "-20:30", "ignore": "0:10"}, (44, 95), False),
    ],
)
def test_the_trigger_spans_all_that_is_wanted_and_tells_if_that_is_more(limits, bins, is_exact):
    event_filter = EventFilter(Source("board", rate=128), 128, Options(**limits))
    trigger = event_filter.trigger()
    assert (trigger.bin_start, trigger.bin_stop) == bins
    assert (not event_filter.trigger_warnings) == is_exact
    events = [Event("burst", 0, 128, k, k + n, 20.0) for n in (1, 4, 60) for k in range(129 - n)]
    wanted = event_filter.choose(events)
    assert wanted and all(e.bin_start < bins[1] and bins[0] < e.bin_stop for e in wanted)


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
        ((*RATE, "--band", "1k", "--band", "2k"), "LOW:HIGH"),
        (("--ignore", "1M:2M"), "--ignore is in hertz"),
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
