import subprocess
import sys
from itertools import combinations, product

import numpy as np
import pytest
import torch
from safetensors.torch import save_file

from dyadscan.cli import main
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.paper.boxes import iou
from dyadscan.golden.unet import store
from dyadscan.golden.unet.detector import likeliest_box, shipped_weights, unet_search
from dyadscan.golden.unet.network import UNet
from dyadscan.golden.unet.operations import operation_count
from dyadscan.golden.unet.recipe import Recipe
from dyadscan.golden.unet.training import train

TINY = {"channels": (4, 4, 8, 8), "max_size": 4, "samples": 64, "held_out": 64, "batch": 16}
TINY_OPTIONS = "--channels 4 4 8 8 --max-size 4 --samples 64 --held-out 8 --batch 16 --epochs 2"


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)


@pytest.mark.parametrize(("dims", "parameters"), [(1, 43_380_007), (2, 1_949_011)])
def test_parameter_counts_are_the_papers(dims, parameters):
    with torch.device("meta"):
        network = UNet(dims, Recipe.paper(dims).channels)
    assert sum(p.numel() for p in network.parameters()) == parameters


def test_operation_count_of_a_network_small_enough_to_count_by_eye():
    # Two cells: encoder, bottleneck on one cell, up-convolution, decoder, head.
    products = 2 * 3 * (1 + 1) + 3 * (2 + 4) + 2 * 2 + 2 * 3 * (2 + 1) + 2
    assert operation_count(Recipe(dims=1, channels=(1, 2), max_size=1)) == 2 * products


@pytest.mark.slow
@pytest.mark.parametrize("dims", [1, 2])
def test_training_learns_and_resumes_exactly(dims, tmp_path):
    recipe = Recipe.paper(dims, **TINY, epochs=6, iou_weight=0.1)
    whole = train(recipe, tmp_path / "whole", progress=False)
    assert whole.history[-1]["loss"] < 0.8 * whole.history[0]["loss"]
    assert train(recipe, tmp_path / "parts", steps=7, progress=False).step == 7
    resumed = train(recipe, tmp_path / "parts", progress=False)
    assert resumed.history == whole.history
    torch.testing.assert_close(
        resumed.network.state_dict(), whole.network.state_dict(), rtol=0, atol=0
    )
    with pytest.raises(DyadscanError, match="other options"):
        train(Recipe.paper(dims, **TINY), tmp_path / "parts")


@pytest.mark.slow
def test_train_command(tmp_path, capsys):
    out = tmp_path / "net.safetensors"
    command = ["train", "--out", str(out), *TINY_OPTIONS.split()]
    assert main([*command, "--minutes", "1e-12"]) == 0
    assert "repeat the command" in capsys.readouterr().err
    assert main(command) == 2
    assert main([*command, "--force"]) == 0
    assert list(tmp_path.iterdir()) == [out]
    assert store.load(out).step == 8
    assert unet_search(np.ones((2, 8)), weights=out).start.shape == (2,)
    with pytest.raises(DyadscanError, match="1-D network"):
        unet_search(np.ones((2, 8, 8)), weights=out)


@pytest.mark.parametrize(
    "options", ["--batch 1", "--channels 4", "--snr-db 9 3", "--minutes nan", "--max-size 2000"]
)
def test_train_refuses_bad_options_in_one_line(options, tmp_path, capsys):
    assert main(["train", "--out", str(tmp_path / "net"), *options.split()]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_other_files_are_refused(tmp_path):
    (tmp_path / "cut").write_bytes(shipped_weights(1).read_bytes()[:50_000])
    torch.save({}, tmp_path / "pickle")
    save_file({}, tmp_path / "newer", {"format": "dyadscan-unet/2"})
    for name in ("cut", "pickle", "newer", "absent"):
        with pytest.raises(DyadscanError):
            store.load(tmp_path / name)


@pytest.mark.parametrize("dims", [1, 2])
def test_shipped_weights_are_small_and_fully_trained(dims):
    model = store.load(shipped_weights(dims))
    assert shipped_weights(dims).stat().st_size < 3e6
    assert model.step == model.recipe.steps


@pytest.mark.parametrize(
    ("shape", "size", "count"),
    [((1024,), 100, 200), ((256,), 100, 50), ((4096,), 100, 50), ((128, 128), 16, 20)],
)
def test_shipped_weights_find_the_edges_at_3_db(shape, size, count):
    rng = np.random.default_rng(0)
    powers = rng.standard_exponential((count, *shape))
    starts = rng.integers(np.array(shape) - size + 1, size=(count, len(shape)))
    for frame, start in zip(powers, starts, strict=True):
        frame[tuple(slice(a, a + size) for a in start)] *= 1 + 10**0.3
    found = unet_search(powers)
    assert found.detected.mean() > 0.95
    assert 1 - iou(found.start, found.stop, starts, starts + size).mean() < 0.15


def test_noise_is_not_detected():
    assert not unet_search(
        np.random.default_rng(1).standard_exponential((200, 1024))
    ).detected.any()


@pytest.mark.parametrize("shape", [(12,), (5, 6)])
def test_likeliest_box_equals_brute_force(shape):
    odds = np.random.default_rng(2).normal(-1, 1, (40, *shape))
    boxes = list(product(*(combinations(range(side + 1), 2) for side in shape)))
    best = [max(boxes, key=lambda box: x[tuple(slice(*e) for e in box)].sum()) for x in odds]
    assert (np.stack(likeliest_box(odds), axis=2) == best).all()


def test_nothing_else_imports_torch():
    code = (
        "import sys, dyadscan.commands.train, dyadscan.commands.evaluate,"
        "dyadscan.studies.evaluate.experiments; sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
