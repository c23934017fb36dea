"""`dyadscan train`: train the U-Net baseline."""

import argparse
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from dyadscan.golden.errors import DyadscanError, require_extra
from dyadscan.golden.files import check_output
from dyadscan.golden.unet.recipe import Recipe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="file for the trained weights, in safetensors format",
    )
    add("--force", action="store_true", help="replace FILE if it exists")
    add("--minutes", type=float, help="stop after this long; the same command then resumes")
    add("--threads", type=int, help="CPU threads to train with (default: all cores)")
    add = parser.add_argument_group("recipe (the defaults are the paper's)").add_argument
    add(
        "--dims",
        type=int,
        choices=(1, 2),
        default=1,
        help="1 trains on frames of 1024 bins, 2 on tiles of 128 x 128 (default: 1)",
    )
    add(
        "--channels",
        type=int,
        nargs="+",
        metavar="C",
        help="the network's channels at each resolution, finest first (default: 2 4 8 ...)",
    )
    add(
        "--max-size",
        type=int,
        help="the widest training signal, in bins (default: 256 in 1-D, 64 in 2-D)",
    )
    add(
        "--snr-db",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="range of the training signals' SNR in dB (default: -3 20)",
    )
    add("--samples", type=int, help="number of training examples (default: 160000)")
    add(
        "--held-out",
        type=int,
        help="examples kept aside, and scored after each epoch (default: 40000)",
    )
    add("--epochs", type=int, help="passes over the training examples (default: 50)")
    add("--batch", type=int, help="examples in each step of the optimiser (default: 64)")
    add("--learning-rate", type=float, help="Adam's initial learning rate (default: 0.01)")
    add(
        "--schedule", choices=("step", "cosine"), help="how the learning rate falls (default: step)"
    )
    add(
        "--iou-weight",
        type=float,
        help="weight of a soft IoU error in the loss, beside the cross-entropy (default: 0)",
    )
    add("--seed", type=int, help="seed of the data and the initial weights (default: 0)")


def run(args: argparse.Namespace) -> int:
    given: dict[str, Any] = {field.name: getattr(args, field.name) for field in fields(Recipe)}
    given = {k: tuple(v) if isinstance(v, list) else v for k, v in given.items() if v is not None}
    recipe = Recipe.paper(**given)
    for name in ("minutes", "threads"):
        if getattr(args, name) is not None and not getattr(args, name) > 0:
            raise DyadscanError(f"--{name} must be positive, not {getattr(args, name)}")
    check_output(args.out, force=args.force)
    require_extra("unet", "torch", "safetensors")

    from dyadscan.golden.unet import store, training

    checkpoint = args.out.with_name(args.out.name + ".checkpoint")
    seconds = args.minutes and 60 * args.minutes
    try:
        model = training.train(recipe, checkpoint, seconds=seconds, threads=args.threads)
    except (MemoryError, RuntimeError) as error:
        # torch reports a failed allocation as a plain RuntimeError.
        if isinstance(error, RuntimeError) and "memory" not in str(error):
            raise
        raise DyadscanError("out of memory: lower --batch or --channels") from None
    store.save(args.out, model)
    for entry in model.history:
        print("step {step}: held-out loss {loss:.4f}, IoU error {iou_error:.4f}".format(**entry))
    if model.step == recipe.steps:
        checkpoint.unlink()
    else:
        print(
            f"stopped at step {model.step} of {recipe.steps}; "
            f"repeat the command with --force to go on from {checkpoint}",
            file=sys.stderr,
        )
    return 0
