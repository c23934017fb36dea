"""`monitor`'s trigger and `--save-bursts`, from the ADC's pins to SigMF."""

import json

import numpy as np
import pytest
import sigmf

from dyadscan import DyadscanError
from dyadscan.cli import main
from dyadscan.detection.settings.event_filter import EventFilter
from dyadscan.detection.settings.options import Options
from dyadscan.golden.config import Config
from dyadscan.golden.records import from_fields
from dyadscan.golden.registers import REGISTERS
from dyadscan.golden.trigger.limits import Trigger
from dyadscan.golden.trigger.match import fires
from dyadscan.link.board import open_board
from dyadscan.recordings import Segment, Source
from dyadscan.report import Event
from dyadscan.sim.virtual_board import VirtualBoard

CONFIG = Config(fft=128, max_signals=1, ring=2048)
AXES = Source("board", rate=1.28e6, segments=[Segment(0, 433e6)])
LOOP_FRAMES, WANTED_FRAME, WANTED_BIN = 96, 40, 96


@pytest.mark.parametrize(
    "limits",
    [
        {"band": "433.1M:433.2M"},
        {"band": "433.105M:433.205M", "max_width": "35k"},
        {"band": ":432.9M", "min_width": "25k"},
        {"band": "433.6M:", "min_width": "2bins", "max_width": "3bins"},
        {"band": "1M:2M"},
    ],
)
def test_the_trigger_takes_the_boxes_that_are_printed(limits):
    selection = EventFilter(AXES, CONFIG.fft, Options(**limits))
    boxes = [(low, low + width) for width in range(1, 6) for low in range(129 - width)]
    events = [Event("burst", 0, 128, *box, 20.0) for box in boxes]
    low, high = np.array(boxes).T
    fields = dict.fromkeys(("more", "clipped", "saturated", "lost"), 0 * low)
    fields |= {"bin_start": low, "bin_stop": high, "frames": 1, "sum": 6400 * (high - low)}
    records = from_fields(fields | {"frame_start": 2 * np.arange(len(boxes))})
    fired = fires(CONFIG, selection.trigger(), records)
    assert [each for each, hit in zip(events, fired, strict=True) if hit] == selection.choose(
        events
    )
    assert fired.any() == (limits["band"] != "1M:2M")


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"min_width": "wide"}, "--min-width must be a width"),
        ({"max_width": "-5k"}, "--max-width must be a width"),
        ({"min_width": "9bins", "max_width": "8bins"}, "no signal is at least 9 and at most 8"),
        ({"max_width": "1k"}, "at most 0 of 128 bins"),
    ],
)
def test_widths_that_make_no_sense_are_refused(limits, message):
    with pytest.raises(DyadscanError, match=message):
        EventFilter(AXES, CONFIG.fft, Options(**limits))


@pytest.mark.parametrize(
    "limits", [{"bin_start": -1}, {"most_width": 2.5}, {"least_snr_db": float("nan")}]
)
def test_a_trigger_refuses_bad_limits(limits):
    with pytest.raises(DyadscanError, match=next(iter(limits))):
        Trigger(**limits)


def adc_codes():
    """Noise, a wanted tone that clips once, another soon after, and one out of the band."""
    rng, time = np.random.default_rng(0), np.arange(LOOP_FRAMES * CONFIG.fft)
    iq = 40 * (rng.normal(size=len(time)) + 1j * rng.normal(size=len(time)))
    for bin_, start in (WANTED_BIN, WANTED_FRAME), (WANTED_BIN, WANTED_FRAME + 24), (30, 10):
        on = (time >= start * CONFIG.fft) & (time < (start + 3) * CONFIG.fft)
        iq += 60 * on * np.exp(2j * np.pi * (bin_ / CONFIG.fft - 0.5) * time)
    codes = np.rint(np.stack([iq.real, iq.imag], axis=1)).astype(np.int16)
    codes[(WANTED_FRAME + 6) * CONFIG.fft] = 2047, -2048
    return codes


@pytest.mark.slow
@pytest.mark.parametrize("link", ["uart", "ethernet"])
def test_saved_bursts_are_the_codes_on_the_pins(link, tmp_path, capsys):
    codes = adc_codes()
    options = "--source adc --rate 1.28M --freq 433M --band 433.3M:433.34M --min-snr 8"
    options += f" --max-width 8bins --stop-after 1500 --save-bursts {tmp_path}"
    with VirtualBoard(CONFIG, adc=codes, link=link) as board:
        assert main(["monitor", "--port", board.port, *options.split()]) == 0
        with open_board(board.port) as next_program:
            limit = REGISTERS["trigger_bin_start"].address
            assert next_program.connection.read([limit]) == [0]
    said = capsys.readouterr().err
    saved = sorted(tmp_path.glob("*.sigmf-meta"))
    assert f": {len(saved)} saved" in said and len(saved) >= 2
    assert "triggers are being missed" in said and " 0 too late" in said

    looped = np.tile(codes, (2, 1))
    for path in saved:
        sigmf.fromfile(path).validate()
        meta = json.loads(path.read_text())
        assert meta["global"]["dyadscan:burst"]["ring"] == {"bits": 12, "may_have_gaps": False}
        samples = np.fromfile(path.with_suffix(".sigmf-data"), "<i2").reshape(-1, 2)
        at = looped.tobytes().find(samples.tobytes()) // 4
        assert len(samples) == CONFIG.ring and at >= 0
        (annotation,) = meta["annotations"]
        assert annotation["core:freq_lower_edge"] < 433.32e6 < annotation["core:freq_upper_edge"]
        found_at = (at + annotation["core:sample_start"]) / CONFIG.fft
        assert min(abs(found_at - WANTED_FRAME - later) for later in (0, 24)) < 1.5
