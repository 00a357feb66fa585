"""evenarms analyze"""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from ..errors import Notice
from .actions import AddToList
from .console import check_outputs, print_notices
from .reading import add_reading_flags, load_table, split_names

if TYPE_CHECKING:
    from ..outcomes.analysis import Analysis
    from ..table import Table

HELP = "compare each arm with the control, and estimate an individualised treatment rule"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the finished trial's table; with --record, ids and outcomes are enough")
    add("--record", metavar="FILE", help="a saved run, which provides the arms and the adjustment variables")
    add("--arm-column", metavar="COL", help="the column that holds each patient's allocated arm")
    add("--control", metavar="ARM", help="the arm that the others are compared with (default: inferred, with a note)")
    add("--id", metavar="COL", help="the column of FILE that identifies a patient")

    outcome = parser.add_argument_group("outcome")
    add = outcome.add_argument
    add("--outcome", required=True, metavar="COL", help="the outcome: continuous, binary, a count or a time")
    add(
        "--outcome-type", choices=("continuous", "binary", "count", "survival"), help="default: from the data and flags"
    )
    add("--event", metavar="COL", help="for a time to an event: the column that marks events and censored times")
    add("--event-level", action="append", metavar="VALUE", help="a value that indicates the event; repeatable")
    add("--start", metavar="COL", help="if the time is a date: the date on which follow-up began")
    add("--censored-time", metavar="COL", help="the time for censored patients, if it is in a column of its own")
    add("--exposure", metavar="COL", help="for a count: each patient's time at risk")
    add = outcome.add_mutually_exclusive_group().add_argument
    add("--event-is", choices=("bad", "good"), help="the direction of benefit for a binary outcome, a count or a time")
    for way, value in (("higher", False), ("lower", True)):
        text = f"a {way} value of the outcome is better"
        add(f"--{way}-is-better", action="store_const", dest="lower_is_better", const=value, help=text)

    add = parser.add_argument_group("adjustment (default with --record: the run's)").add_argument
    add("--covariates", action=AddToList, metavar="A,B", help="baseline covariates, measured before treatment")
    add("--terms", action=AddToList, metavar="TERM,TERM", help="extra model terms, as in 'age^2,log(crp),age*sex'")
    add("--strata", action=AddToList, metavar="A,B", help="the stratification factors")
    add("--cluster", action=AddToList, metavar="COL", help="the clusters of a cluster-randomised trial")
    add("--exclude-missing", action="store_true", help="exclude patients with a missing covariate")

    add = parser.add_argument_group("analysis plan").add_argument
    text = "fix the model; it is refused if it cannot be fitted (default: the largest that the data support)"
    add("--model", choices=("ancova", "per-arm", "unadjusted"), help=text)
    add("--alpha", type=float, metavar="F", help="the two-sided level of tests and intervals (default: 0.05)")
    text = "for non-inferiority: the loss to rule out, as a difference (0.1 for 10 points of risk) or a ratio"
    add("--margin", type=float, metavar="M", help=text)
    text = "a planned contrast, with a weight for each arm in order, as in trend=-1,0,1; repeatable"
    add("--contrast", action="append", metavar="NAME=W1,W2,...", help=text)

    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE", help="every input row with its predictions, as .csv or .xlsx")
    add("--report", metavar="FILE", help="write a report as one HTML file")
    text = "write a table for R or SAS, with the design and the candidate allocations, as .csv"
    add("--analysis-table", metavar="FILE", help=text)
    add("--json", action="store_true", help="print the results as one JSON object")
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..export.spreadsheet import to_csv
    from ..files import write_atomically
    from ..outcomes.export import decisions_csv, decisions_workbook

    check_outputs([args.out, args.report, args.analysis_table])
    analysis = _analysis(args)
    print_notices(analysis.notices)
    if analysis.trial.record and analysis.trial.record.waves:
        print_notices([Notice("Re-randomising the waves for the randomisation test. Each can take a minute or two.")])
    print_notices(analysis.randomisation_analysis.notices if analysis.randomisation_analysis else ())
    if args.out and (renamed := [new for old, new in analysis.new_columns.items() if new != old]):
        print_notices([Notice(f"Some column names are already in use, so the new columns are {', '.join(renamed)}.")])

    # Build everything before writing anything, so that an error leaves no partial output.
    files = {}
    if args.out:
        files[args.out] = (decisions_workbook if args.out.lower().endswith(".xlsx") else decisions_csv)(analysis)
    if args.report:
        files[args.report] = analysis.report_html()
    if args.analysis_table:
        files[args.analysis_table] = to_csv(analysis.analysis_table(), bom=False)
    text = json.dumps(analysis.summary("command"), indent=2) if args.json else _text_report(analysis, list(files))
    for path, data in files.items():
        write_atomically(path, data)
    print(text)
    return 0


def _analysis(args: argparse.Namespace) -> Analysis:
    from ..outcomes.api import analyze
    from ..outcomes.contrasts import parse_contrasts
    from ..table.names import candidates
    from ..trial.record import Record, allocation_to_analyse

    table = load_table(args)
    allocation = allocation_to_analyse(Record.open(args.record)) if args.record else None
    baseline = allocation.prepared.table if allocation else table

    def names(text: str | None, source: Table = baseline) -> list[str] | None:
        return None if text is None else split_names(text, source)

    in_run = all(candidates(name.strip(), baseline.names) for name in (args.cluster or "").split(","))
    return analyze(
        table,
        args.outcome,
        arm_column=args.arm_column,
        control=args.control,
        covariates=names(args.covariates),
        terms=None if args.terms is None else [term for term in args.terms.split(",") if term.strip()],
        strata=names(args.strata),
        cluster=names(args.cluster, baseline if in_run else table),
        allocation=allocation,
        id_column=args.id,
        outcome_type=args.outcome_type,
        event=args.event,
        event_level=args.event_level,
        event_is=args.event_is,
        start=args.start,
        censored_time=args.censored_time,
        exposure=args.exposure,
        lower_is_better=args.lower_is_better,
        exclude_missing=args.exclude_missing,
        model=args.model,
        alpha=args.alpha,
        margin=args.margin,
        contrasts=parse_contrasts(args.contrast or ()),
    )


def _text_report(analysis: Analysis, written: list[str]) -> str:
    from ..outcomes.present import rule_wording, tables, wording

    tested = analysis.randomisation_analysis
    basis = f"{wording.population_sentence(analysis)} {wording.model_sentence(analysis)}".strip()
    parts = [notice.text for notice in analysis._about_randomisation]
    parts.append("\n".join([*wording.conclusions(analysis, tested), basis]))
    makers = (tables.contrast_table, tables.planned_table, tables.arm_table, tables.flow_table)
    parts += [table.to_string(index=False) for make in makers if len(table := make(analysis))]
    if tested and not analysis._lacks_randomness:
        parts.append("\n".join(wording.randomisation_sentences(analysis, tested)))
    elif analysis.trial.allocation and not tested:
        parts.append(wording.NO_TEST)
    if rule := analysis._shrunken:
        parts += [
            "\n".join(rule_wording.rule_sentences(analysis)),
            rule_wording.share_table(rule).to_string(index=False),
        ]
    parts += ["\n".join(f"Wrote {path}" for path in written)] if written else []
    return "\n\n".join(parts)
