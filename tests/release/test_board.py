"""Today's host drives each release's gateware, as it would a bitstream of that release.

A board.v.xz is that commit's `System` for the options below, at the virtual board's clock.
"""

import json
import lzma
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from dyadscan.boards.protocol import Source
from dyadscan.golden.model import Model
from dyadscan.golden.radio import Kind
from dyadscan.golden.settings import Settings
from dyadscan.link.board import open_board
from dyadscan.sim.virtual_board import VirtualBoard

from . import survey
from .pins import FIRST, SECOND, assert_same_records, stored

pytestmark = pytest.mark.slow

FFT = 256
OPTIONS = {
    FIRST: {"fft": FFT, "max_signals": 1},
    SECOND: {"profile": "radio", "fft": FFT, "ring": 8192},
}
RECORDINGS = {FIRST: survey.recording, SECOND: survey.radio_recording}
ADC_BITS = 12


class OldBoard(NamedTuple):
    release: Path
    port: str


@pytest.fixture(scope="module", params=OPTIONS, ids=lambda release: release.name)
def old(request):
    release = request.param
    verilog = lzma.decompress((release / "board.v.xz").read_bytes()).decode()
    codes = RECORDINGS[release](FFT, ADC_BITS)
    with VirtualBoard(survey.core_of(OPTIONS[release]), verilog=verilog, adc=codes) as board:
        yield OldBoard(release, board.port)


@pytest.fixture
def capture(old, tmp_path):
    RECORDINGS[old.release](FFT).tofile(path := tmp_path / "capture.cs16")
    return path


def only(release):
    return pytest.mark.parametrize("old", [release], ids=[release.name], indirect=True)


def test_a_replay_gives_the_releases_records(old):
    options = OPTIONS[old.release]
    with open_board(old.port, {"pfa": 1e-6}) as board:
        assert board.config == survey.core_of(options)
        found = survey.records(board)
    assert_same_records(found, stored(old.release / "records.json")[json.dumps(options)])


def test_compare_finds_the_board_and_the_model_identical(old, capture):
    options = ["--backend", "board", "--port", old.port, "--against", "reference"]
    [result] = survey.printed("compare", capture, *options)
    assert result["identical"] and result["records"] > 0


def test_listening(old):
    with open_board(old.port) as board:
        board.listen(Source.ADC, Settings.known_noise(board.config, 2 * survey.SIGMA**2))
        live = next(live for _ in range(1000) if len((live := board.poll()).records))
    assert live.counters.lost == live.overruns == 0
    assert live.frames_done <= live.counters.frames


@only(FIRST)
def test_detect_takes_the_boards_core(old, capture):
    board = ["--backend", "board", "--port", old.port]
    model = ["--window", "rect", "--fft", FFT, "--max-signals", 1]
    on_the_board = survey.printed("detect", capture, "--frames", *board)
    assert on_the_board == survey.printed("detect", capture, "--frames", *model) != []


@pytest.mark.parametrize(
    ("options", "fields"),
    [
        ([], "kind sample_start sample_stop bin_start bin_stop time_s duration_s snr_db"),
        (["--frames"], "frame_start frame_stop bin_start bin_stop snr_db score"),
    ],
    ids=["events", "frames"],
)
def test_monitor(old, options, fields):
    source = ["--source", "adc", "--rate", "1M", "--stop-after", "420"]
    lines = survey.printed("monitor", "--port", old.port, *source, *options)
    assert lines and all(set(fields.split()) <= set(line) for line in lines)


@only(SECOND)
def test_monitor_prints_the_models_words_and_saves_the_pins_codes(old, tmp_path):
    frames = 600
    options = f"--source adc --rate 256k --freq 433.92M --frames --stop-after {frames}"
    lines = survey.printed(
        "monitor", "--port", old.port, *options.split(), "--save-bursts", tmp_path
    )
    saved = min(tmp_path.glob("*.sigmf-meta"))
    [pinned] = (SECOND / "bursts" / "ring").glob("*.sigmf-meta")
    assert set(survey.fields(stored(pinned))) <= set(survey.fields(stored(saved)))

    # The ADC plays its codes in a loop. The saved ones show where in it the run began.
    codes = survey.radio_recording(FFT, ADC_BITS)
    place = np.tile(codes, (2, 1)).tobytes().index(saved.with_suffix(".sigmf-data").read_bytes())
    began = place // codes[0].nbytes - stored(saved)["global"]["dyadscan:burst"]["first_sample"]
    heard = codes.take(began + np.arange(2 * frames * FFT), axis=0, mode="wrap")
    model = Model(survey.core_of(OPTIONS[SECOND]), Settings(raw=True))
    words = model.process(np.where(heard == 2047, 32767, 16 * heard))

    names = "frame_start", "frame_stop", "bin_start", "bin_stop"
    # The last words that start in time may come after `monitor` has stopped.
    is_printed = (words["kind"] <= Kind.FULL_BAND) & (words["frame_start"] < frames)
    signals = words[is_printed][: len(lines)]
    assert len(lines) > 50
    assert [tuple(line[name] for name in names) for line in lines] == signals[list(names)].tolist()
    assert [line["score"] for line in lines] == pytest.approx(signals["score"], abs=0.051)
