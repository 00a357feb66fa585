"""evenarms allocate"""

import argparse

from . import design_flags
from .console import progress_printer, stop_on_interrupt
from .final_randomisation import add_final_randomisation_flags, add_fingerprint_to_outputs, final_randomisation_from
from .outputs import add_output_flags, check_output_flags, write_outputs
from .reading import add_reading_flags, load_table

HELP = "allocate the patients in a file to arms"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the patient table")
    parser.add_argument("--arms", required=True, metavar="3|NAME,NAME", help="a number of arms, or their names")
    add_output_flags(parser)
    add_final_randomisation_flags(parser)
    design_flags.add_model_flags(parser)
    design_flags.add_criterion_flags(parser)
    design_flags.add_balance_flags(parser)
    design_flags.add_rule_flags(parser)
    design_flags.add_solver_flags(parser)
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..allocation.prepare import prepare
    from ..allocation.run import run_design
    from ..solver.control import Control
    from ..trial.record import check_may_replace

    arms = design_flags.arms_from(args.arms)
    settings = design_flags.settings_from(args)
    check_output_flags(args)
    if args.record:
        check_may_replace(args.record)
    show_progress = progress_printer()
    control = Control(settings.time_limit, on_preparing=show_progress)
    table = load_table(args)
    real = final_randomisation_from(args, table.sha256)
    with stop_on_interrupt() as control.should_stop:
        prepared = prepare(table, design_flags.design_from(args, table, arms), control)
        allocation = (real.run if real else run_design)(prepared, settings, show_progress, control)
    if allocation.stamp:
        add_fingerprint_to_outputs(args, allocation.stamp)
    write_outputs(args, allocation)
    return 0
