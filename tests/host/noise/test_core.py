"""The recovery times that docs/how/noise-floor.md states for a core on its own."""

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.synthetic import Scene


@pytest.mark.parametrize(("decibels", "false_until", "settled"), [(10, 261, 263), (-10, 0, 16)])
def test_the_core_recovers_from_a_gain_step(decibels, false_until, settled):
    for seed in range(10):
        scene, model = Scene(1500, seed=seed), Model(Config())
        scene.samples[700 * 1024 :] *= 10 ** (decibels / 20)
        iq = np.rint(scene.samples.view(np.float32) * 300).astype(np.int16).reshape(-1, 2)
        early, late = np.split(iq, [(700 + settled) * 1024])
        records = model.process(early)
        assert model.level * 10 * np.log10(2) / 1024 == pytest.approx(decibels, abs=0.5)
        records = np.concatenate([records, model.process(late)])
        assert records["frame_stop"].max(initial=700) <= 700 + false_until
