"""The options that `evaluate` and `characterize` share."""

import argparse
from pathlib import Path

from dyadscan.golden.errors import DyadscanError


def add_study_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the plots and data")
    add("--force", action="store_true", help="replace the results of an earlier run")
    add("--seed", type=int, default=0, help="seed of all the trials (default: 0)")
    add(
        "--jobs",
        type=int,
        help="worker processes, which do not change the results (default: one a core)",
    )


def check_study_options(args: argparse.Namespace) -> None:
    if args.seed < 0:
        raise DyadscanError(f"--seed must not be negative, as {args.seed} is")
    if args.jobs is not None and not 1 <= args.jobs <= 1024:
        raise DyadscanError(f"--jobs must be from 1 to 1024, not {args.jobs}")
