"""`monitor`'s outputs, with the model in a board's place. tests/host/link has the board itself."""

import json
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from dyadscan import DyadscanError
from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.link import board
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
