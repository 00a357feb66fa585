"""evenarms allocate"""

import argparse
import json

from . import design_flags
from .console import check_outputs, print_notices, progress_printer, stop_on_interrupt
from .reading import add_reading_flags, load_table

HELP = "allocate the patients in a file to arms"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the patient table")
    parser.add_argument("--arms", required=True, metavar="3|NAME,NAME", help="a number of arms, or their names")
    parser.add_argument("--out", required=True, metavar="FILE", help="where to write the allocation: .csv or .xlsx")
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    design_flags.add_model_flags(parser)
    design_flags.add_balance_flags(parser)
    design_flags.add_rule_flags(parser)
    design_flags.add_solver_flags(parser)
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..allocation import allocate
    from ..allocation.prepare import prepare
    from ..assessment.verdict import WHY_IT_ENDED, efficiency_sentence, proof_sentence
    from ..export.allocation import allocation_csv, allocation_workbook
    from ..export.spreadsheet import write_atomically
    from ..solver.control import Control

    arms, settings = design_flags.arms_from(args.arms), design_flags.settings_from(args)
    check_outputs([args.out], [args.file])
    table = load_table(args)
    with stop_on_interrupt() as should_stop:
        control = Control(settings.time_limit, should_stop)
        prepared = prepare(table, design_flags.design_from(args, table, arms))
        allocation = allocate.run(prepared, settings, progress_printer(), control)
    print_notices(allocation.notices)
    as_workbook = args.out.lower().endswith(".xlsx")
    write_atomically(args.out, allocation_workbook(allocation) if as_workbook else allocation_csv(allocation))

    if args.json:
        print(json.dumps(allocation.summary(), indent=2))
        return 0
    sizes = ", ".join(f"{name} {size:,}" for name, size in allocation.sizes.items())
    print(f"Wrote {args.out}, with the arms in the column “{allocation.arm_column}”: {sizes}.")
    print(efficiency_sentence(allocation.efficiency))
    print(proof_sentence(allocation.solution), WHY_IT_ENDED[allocation.solution.stop_reason])
    print(
        f"Largest standardised difference {allocation.max_smd:.3f}. Seed {allocation.seed}. Solver {allocation.solver}."
    )
    return 0
