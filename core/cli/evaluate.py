"""evenarms evaluate"""

import argparse
import json

from . import design_flags
from .console import print_notices, progress_printer, stop_on_interrupt
from .reading import add_reading_flags, load_table

HELP = "compare an allocation made elsewhere with random designs and with EvenArms"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the patient table")
    parser.add_argument("--arm-column", required=True, metavar="COL", help="the column with each patient's arm")
    parser.add_argument("--ratio", metavar="2:1", help="the intended ratio, with the arms in sorted order")
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    design_flags.add_model_flags(parser)
    design_flags.add_criterion_flags(parser, limits=False)
    design_flags.add_solver_flags(parser)
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..allocation.evaluate import evaluate_column
    from ..problem.balance import Balance, parse_ratio
    from ..solver.control import Control

    settings = design_flags.settings_from(args)
    table = load_table(args)
    design = design_flags.model_from(args, table, Balance(None if args.ratio is None else parse_ratio(args.ratio)))
    with stop_on_interrupt() as should_stop:
        control = Control(settings.time_limit, should_stop)
        evaluation = evaluate_column(table, args.arm_column, design, settings, progress_printer(), control)
    print_notices(evaluation.notices)
    print(json.dumps(evaluation.summary("command"), indent=2) if args.json else "\n".join(evaluation.sentences()))
    return 0
