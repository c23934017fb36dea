"""The fixed-point model stays within a stated error of the floating-point reference."""

from dataclasses import replace

import numpy as np
import pytest

from dyadscan.golden import model
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.paper.dyadic import binary_search
from dyadscan.golden.plain import reference
from dyadscan.golden.plain.reference import FloatingPoint
from dyadscan.golden.settings import Settings

EDGES = ["frame_start", "frame_stop", "bin_start", "bin_stop"]


def means(config, random, tiles):
    """Tiles with up to three boxes, from 3 dB under the detection limit to 15 dB over it."""
    levels = np.ones((tiles, config.span, config.fft))
    for tile in levels:
        for _ in range(random.integers(4)):
            width = int(2 ** random.uniform(0, np.log2(config.fft / 4)))
            height = random.integers(1, config.span + 1)
            left, first = (
                random.integers(config.fft - width),
                random.integers(config.span - height + 1),
            )
            limit = 30 / (width * height) + 7 / np.sqrt(width * height)
            tile[first : first + height, left : left + width] += limit * 10 ** random.uniform(
                -0.3, 1.5
            )
    return levels.reshape(-1, config.fft)


def samples(config, tiles):
    """Integer samples of those, with noise of E|x|² = 20,000."""
    random = np.random.default_rng(0)
    levels = means(config, random, tiles)
    bins = random.standard_normal((*levels.shape, 2)) @ [1, 1j] * np.sqrt(levels * config.fft)
    iq = 100 * np.fft.ifft(np.fft.ifftshift(bins, axes=1))
    return np.rint(iq.reshape(-1, 1).view(float)).astype(np.int16)


@pytest.mark.parametrize(
    ("config", "clamp_db", "least_equal"),
    [
        (Config(), 0, 0.97),
        (Config(), 2, 0.97),
        (Config(window="hann"), 0, 0.97),
        (Config(fft=256), 0, 0.97),
        (Config(fft=128, span=16), 0, 0.97),
        # Its first steps compare boxes whose scores are large and nearly equal.
        (Config(method="paper"), 0, 0.9),
    ],
    ids=["scan", "clamp", "hann", "small", "span", "paper"],
)
def test_the_model_follows_the_reference(config, clamp_db, least_equal):
    iq = samples(config, 400 if config.span == 1 else 100)
    settings = replace(Settings.known_noise(config, 2e4), clamp_db=clamp_db, margin_db=clamp_db / 4)
    fixed, exact = (kind(config, settings).process(iq) for kind in (model.Model, FloatingPoint))
    tiles = [set(records["frame_start"] // config.span) for records in (fixed, exact)]
    assert len(tiles[0]) > 50 and len(tiles[0] ^ tiles[1]) <= 1

    snrs = [dict(zip(r[EDGES].tolist(), r["snr_db"], strict=True)) for r in (fixed, exact)]
    equal = snrs[0].keys() & snrs[1].keys()
    assert len(equal) >= least_equal * max(len(fixed), len(exact))
    assert max(abs(snrs[0][box] - snrs[1][box]) for box in equal) < (0.1 if clamp_db else 0.02)


@pytest.mark.parametrize("window", ["rect", "blackman"])
def test_the_front_ends_agree(window):
    config = Config(window=window)
    iq = samples(config, 20)
    fixed, exact = model.spectrum(config, iq), reference.spectrum(config, iq)
    assert np.abs(fixed / exact - 1)[exact > 2e4].max() < 0.03
    assert fixed.mean() == pytest.approx(exact.mean(), rel=1e-3)


def test_the_paper_method_is_the_papers_algorithms():
    config, random = Config(method="paper"), np.random.default_rng(1)
    powers = means(config, random, 200) * random.standard_exponential((200, 1024))
    records, paper = FloatingPoint(config).search(powers), binary_search(powers)
    assert records["frame_start"].tolist() == np.flatnonzero(paper.detected).tolist()
    assert (records["bin_start"] == paper.start[paper.detected]).all()
    assert (records["bin_stop"] == paper.stop[paper.detected]).all()
    assert records["score"] == pytest.approx(paper.score[paper.detected])


def test_it_refuses_to_learn_a_floor():
    with pytest.raises(DyadscanError, match="does not learn"):
        FloatingPoint(Config(), Settings())
