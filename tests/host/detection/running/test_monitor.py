"""`monitor`'s outputs, with the model in a board's place. tests/host/link has the board itself."""

import json
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from dyadscan import DyadscanError
from dyadscan.detection.output import captures
from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.records import from_fields
from dyadscan.link import board
from dyadscan.link.ring import Capture, TriggerCounts
from dyadscan.synthetic import Scene


class StandIn(Model):
    """Gives 100 frames a poll, and then stops answering."""

    clock_hz = 1_024_000
    connection = SimpleNamespace(port="stand-in")

    def listen(self, source, settings, **_):
        self.load(settings)
        scene = Scene(500)
        scene.band(300, 310, 300, 360, 15)
        scene.band(350, 352, 600, 660, 15)
        scene.band(490, 500, 800, 860, 15)
        iq = np.rint(scene.samples.view(np.float32) * 100).astype(np.int16)
        self.blocks = list(iq.reshape(5, -1, 2))

    def poll(self):
        if not self.blocks:
            raise DyadscanError("the board does not answer")
        records = self.process(self.blocks.pop(0))
        return board.Live(records, self.counters().frames, self.counters(), 0)


@pytest.mark.parametrize(("frames", "status"), [(500, 0), (600, 2)])
def test_monitor_chooses_dates_and_annotates_events(cli, tmp_path, monkeypatch, frames, status):
    monkeypatch.setattr(board, "open_board", lambda port, wanted: StandIn(Config()))
    options = "--json", "--min-length", "5ms", "--sigmf", tmp_path / "a", "--stop-after", frames
    before = datetime.now(UTC)
    result = cli("monitor", "--port", "stand-in", *options)
    rows = [json.loads(line) for line in result.out.splitlines()]
    assert (result.status, [row["time_s"] for row in rows]) == (status, [0.3, 0.49])
    began = datetime.fromisoformat(rows[0]["time_utc"]).timestamp() - 0.3
    assert before.timestamp() - 1e-3 <= began <= datetime.now(UTC).timestamp()
    meta = json.loads((tmp_path / "a.sigmf-meta").read_text())
    assert [each["core:sample_start"] // 1024 for each in meta["annotations"]] == [300, 490]
    assert ("dyadscan:partial" in meta["global"]) == bool(status)


def test_a_board_with_no_ring_cannot_save_bursts(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(board, "open_board", lambda port, wanted: StandIn(Config()))
    result = cli("monitor", "--port", "stand-in", "--save-bursts", tmp_path / "out")
    assert (result.status, result.out) == (2, "") and "build it with --ring" in result.err
    assert not (tmp_path / "out").exists()


def test_monitor_goes_on_saving_after_a_failed_write(cli, tmp_path, monkeypatch):
    folder = tmp_path / "out"
    fields = dict.fromkeys(("more", "clipped", "saturated", "lost"), np.zeros(1, int))
    box = {"frame_start": 1, "frames": 1, "bin_start": 300, "bin_stop": 310, "sum": np.ones(1)}

    class Ring:
        """Has a capture at every turn.

        During the second, a file is in the folder's place. The fourth has an unwanted frequency.
        """

        is_reading, turns = False, 0

        def counts(self):
            return TriggerCounts(self.turns + 1, 0, 0)

        def poll(self):
            self.turns += 1
            if self.turns == 2:
                folder.rename(tmp_path / "moved")
                folder.touch()
            elif self.turns == 3:
                folder.unlink()
            elif self.turns == 4:
                box.update(bin_start=600, bin_stop=610)
            return Capture(np.full((4096, 2), 100, np.int16), 0, from_fields(fields | box), False)

    monkeypatch.setattr(board, "open_board", lambda port, wanted: StandIn(Config()))
    monkeypatch.setattr(captures, "RingReader", lambda board: Ring())
    options = "--stop-after", 300, "--save-bursts", folder, "--burst-format", "cu8"
    options += "--ignore", "50k:150k"
    result = cli("monitor", "--port", "stand-in", *options)
    *_, failed, resumed, totals, last = result.err.splitlines()
    assert "cannot save a burst" in failed and "saving bursts again" in resumed
    assert totals.startswith("4 triggers: 2 saved") and "1 outside the bands" in totals
    assert result.status == 2 and "1 of 3 bursts were not saved" in last
    saved = [np.fromfile(path, np.uint8) for path in folder.glob("g*_1024k.cu8")]
    assert [set(samples) for samples in saved] == [{217}]
