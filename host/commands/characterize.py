"""`dyadscan characterize`: measure the core's sensitivity, edges and false-alarm rate."""

import argparse
import sys

from dyadscan.commands.study_options import add_study_options, check_study_options
from dyadscan.golden.config import PROFILES
from dyadscan.golden.errors import DyadscanError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser)
    add = parser.add_argument
    add(
        "--profile",
        choices=PROFILES,
        default="plain",
        help="which detector to measure (default: plain)",
    )
    add(
        "--quick",
        action="store_true",
        help="measure only the first row of each table, with fewer trials",
    )
    add(
        "--backend",
        choices=("rtl", "model"),
        help="measure the plain profile on the simulated Verilog, or on the model, which gives "
        "the same figures much faster. The radio profile is always measured on the model "
        "(default: rtl)",
    )


def run(args: argparse.Namespace) -> int:
    check_study_options(args)

    from dyadscan.golden.model import Model
    from dyadscan.sim import harness, verilator
    from dyadscan.studies.characterize import plan
    from dyadscan.studies.characterize.report import REPORT
    from dyadscan.studies.radio import plan as radio

    report = radio.REPORT if args.profile == "radio" else REPORT
    if args.profile == "radio":
        if args.backend == "rtl":
            raise DyadscanError("the radio profile is measured on the model; leave out --backend")
        studies = radio.studies(quick=args.quick)
    elif args.backend == "model":
        studies = plan.studies(Model, "model", quick=args.quick)
    else:
        verilator.environment()
        studies = plan.studies(harness.Rtl, "RTL", quick=args.quick)
    report.prepare(args.out, force=args.force)
    experiments = [study.experiment() for study in studies]
    print(report.run(args.out, experiments, seed=args.seed, workers=args.jobs or -1), end="")
    print(f"the results are in {args.out}", file=sys.stderr)
    return 0
