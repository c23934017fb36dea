"""`dyadscan evaluate`: redraw the paper's experiments, with the core on the same plots."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from dyadscan.commands.study_options import add_study_options, check_study_options
from dyadscan.golden.errors import DyadscanError, require_extra


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser)
    add = parser.add_argument
    add("--quick", action="store_true", help="run fewer signal sizes and trials, for a first look")
    add(
        "--scale",
        type=float,
        default=1,
        metavar="X",
        help="multiply the number of trials by X (default: 1)",
    )
    add("--no-rtl", action="store_true", help="leave out the simulated hardware")
    add(
        "--weights",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a U-Net from 'dyadscan train' in place of the shipped one; give one for each of "
        "1-D and 2-D, or just one",
    )


def _require_unet() -> None:
    require_extra("unet", "torch", "safetensors")


def _available(what: str, check: Callable[[], object]) -> bool:
    try:
        check()
    except DyadscanError as error:
        print(f"leaving out {what}: {error}", file=sys.stderr)
        return False
    return True


def run(args: argparse.Namespace) -> int:
    check_study_options(args)
    if not 0 < args.scale <= 1000:
        raise DyadscanError(f"--scale must be above 0 and at most 1000, not {args.scale}")
    if args.weights:
        _require_unet()

    from dyadscan.sim import verilator
    from dyadscan.studies.evaluate import plan as plans
    from dyadscan.studies.evaluate.costs import cost_rows
    from dyadscan.studies.evaluate.detectors import Extras
    from dyadscan.studies.evaluate.experiments import experiments
    from dyadscan.studies.evaluate.report import report_of

    plan = (plans.QUICK if args.quick else plans.FULL).scaled(args.scale)
    report = report_of(plan)
    report.prepare(args.out, force=args.force)
    extras = Extras()
    if _available("the U-Net", _require_unet):
        extras.add_unet(args.weights)
    extras.add_model()
    if not args.no_rtl and _available("the RTL", verilator.environment):
        extras.add_rtl(paper_core=not args.quick)
    chosen = list(experiments(plan, extras.detectors[1], extras.detectors[2]))
    costs = [
        *cost_rows(plan.line.shape, args.seed, extras.operations[1]),
        *cost_rows(plan.tile.shape, args.seed, extras.operations[2]),
    ]
    tables = report.run(args.out, chosen, seed=args.seed, workers=args.jobs or -1, known=costs)
    print(tables, end="")
    print(f"plots and data are in {args.out}", file=sys.stderr)
    return 0
