"""What holds for any input: records lie in their tile, do not overlap, and equal the model's."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dyadscan.golden.backend import quantize_powers
from dyadscan.golden.config import Config
from dyadscan.golden.converter import digitize
from dyadscan.golden.model import Model, detect_powers
from dyadscan.golden.settings import Settings
from dyadscan.sim.harness import Rtl
from dyadscan.studies import scenes

fixed = settings(derandomize=True, deadline=None, database=None, max_examples=60)
share = st.floats(0, 1)
boxes = st.lists(st.tuples(share, share, share, share, st.floats(-10, 90)), max_size=12)
seeds = st.integers(0, 1 << 32)
configs = st.one_of(
    st.builds(Config, fft=st.sampled_from([64, 1024]), method=st.sampled_from(["scan", "paper"])),
    st.builds(
        Config, fft=st.just(256), span=st.sampled_from([1, 2, 16]), max_signals=st.integers(1, 8)
    ),
)


def levels(frames, fft, boxes):
    """The SNR of each cell. Boxes may overlap, touch the edges, or fill everything."""
    snr = np.zeros((frames, fft))
    for first, height, left, width, snr_db in boxes:
        rows = snr[int(first * (frames - 1)) :][: round(frames**height)]
        rows[:, int(left * (fft - 1)) :][:, : round(fft**width)] += 10 ** (snr_db / 10)
    return snr


def check(config, records):
    tile = records["frame_start"] // config.span
    assert np.all((records["bin_start"] >= 0) & (records["bin_stop"] <= config.fft))
    assert np.all(records["bin_start"] < records["bin_stop"])
    assert np.all(records["frame_start"] < records["frame_stop"])
    assert np.all(records["frame_stop"] <= (tile + 1) * config.span)
    assert np.all(np.diff(tile) >= 0)
    assert np.all(np.unique(tile, return_counts=True)[1] <= config.max_signals)
    for a, b in combinations(records, 2):
        assert any(
            a[f"{axis}_stop"] <= b[f"{axis}_start"] or b[f"{axis}_stop"] <= a[f"{axis}_start"]
            for axis in ("frame", "bin")
        )


@fixed
@given(configs, boxes, seeds, st.booleans())
def test_records_of_powers(config, boxes, seed, noisy):
    powers = 1 + levels(3 * config.span, config.fft, boxes)
    if noisy:
        powers *= np.random.default_rng(seed).standard_exponential(powers.shape)
    records, bins = detect_powers(config, powers), quantize_powers(config, powers)
    check(config, records)
    for r in records:
        assert (
            r["sum"]
            == bins[r["frame_start"] : r["frame_stop"], r["bin_start"] : r["bin_stop"]].sum()
        )


@pytest.fixture(scope="module")
def both():
    with Rtl(Config()) as rtl:
        yield rtl, Model(Config())


@fixed
@given(boxes, seeds, st.floats(-1, 4.5), st.floats(-12, -1), st.booleans(), st.integers(0, 8191))
def test_the_rtl_equals_the_model(both, boxes, seed, log_rms, log_pfa, track, cut):
    config, rms = Config(), 10**log_rms
    bins = scenes.white(np.random.default_rng(seed), 8, config.fft)
    samples = digitize(config, scenes.with_signals(config, bins, levels(8, 1024, boxes)), rms)
    results = []
    for backend in both:
        backend.load(Settings(pfa=10**log_pfa, floor=np.full(config.fft, rms**2), track=track))
        records = np.concatenate([backend.process(part) for part in np.split(samples, [cut])])
        results.append((records.tolist(), backend.counters()))
        check(config, records)
    assert results[0] == results[1]
