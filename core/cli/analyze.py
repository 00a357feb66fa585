"""evenarms analyze"""

import argparse
import json

from ..errors import Notice
from .actions import AddToList
from .console import check_outputs, print_notices
from .reading import add_reading_flags, load_table, split_names

HELP = "fit a trial's outcomes, and find the best arm for each patient"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the finished trial's table; with --record, ids and outcomes are enough")
    add("--outcome", required=True, metavar="COL", help="the column of outcomes, a continuous measurement")
    add("--arm-column", metavar="COL", help="the column that names each patient's arm")
    add(
        "--covariates",
        action=AddToList,
        metavar="A,B",
        help="columns known before treatment (default with --record: the run's)",
    )
    add("--out", required=True, metavar="FILE", help="where to write the decisions: .csv or .xlsx")
    add("--record", metavar="FILE", help="a saved run, which gives the arms, and with a pool the randomisation test")
    add("--id", metavar="COL", help="the column of FILE that identifies a patient")
    add("--lower-is-better", action="store_true", help="the best arm is the one with the lowest outcome")
    add("--exclude-missing", action="store_true", help="leave rows with a missing covariate out of the fit")
    add("--json", action="store_true", help="print the figures as one JSON object")
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..files import write_atomically
    from ..outcomes import wording
    from ..outcomes.api import analyze
    from ..outcomes.export import decisions_csv, decisions_workbook

    check_outputs([args.out], [args.file, args.record])
    table, allocation = load_table(args), None
    if args.record:
        from ..trial.record import Record

        allocation = Record.open(args.record).allocation
    with_covariates = allocation.prepared.table if allocation else table
    analysis = analyze(
        table,
        args.outcome,
        arm_column=args.arm_column,
        covariates=None if args.covariates is None else split_names(args.covariates, with_covariates),
        allocation=allocation,
        id_column=args.id,
        lower_is_better=args.lower_is_better,
        exclude_missing=args.exclude_missing,
    )
    print_notices(analysis.notices)
    if renamed := [new for old, new in analysis.new_columns.items() if new != old]:
        print_notices([Notice(f"The table's own columns are kept, so the new ones are {', '.join(renamed)}.")])
    as_workbook = args.out.lower().endswith(".xlsx")
    write_atomically(args.out, decisions_workbook(analysis) if as_workbook else decisions_csv(analysis))

    if args.json:
        print(json.dumps(analysis.summary("command"), indent=2))
        return 0
    print(f"Wrote {args.out}: {len(analysis.trial.sheet):,} rows. The fit uses {analysis.fitted.sum():,} patients.")
    print(wording.average_sentence(analysis))
    print(wording.personal_sentence(analysis))
    if test := analysis.randomisation_test:
        print(wording.randomisation_sentence(test))
    elif allocation:
        print("There is no randomisation test: it needs the whole run to have been drawn from a pool (--pool).")
    print(wording.EXPLORATORY)
    return 0
