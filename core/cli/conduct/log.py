"""evenarms log"""

import argparse
import json

from ..console import check_outputs
from ..saving import refuse_saved_runs

HELP = "show or export every step of a trial, and chart its enrolment and balance"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="a saved run")
    parser.add_argument("--out", metavar="FILE", help="write the log as .csv or .xlsx")
    parser.add_argument("--chart", metavar="FILE", help="write the charts of enrolment and balance as one HTML file")
    parser.add_argument("--json", action="store_true", help="print the steps as one JSON object")


def run(args: argparse.Namespace) -> int:
    from ...export.progress import progress_html
    from ...export.spreadsheet import to_csv, to_excel
    from ...files import write_together
    from ...trial.record import Record

    check_outputs([args.out, args.chart], [args.saved])
    refuse_saved_runs([args.out, args.chart])
    record, files = Record.open(args.saved), {}
    log = record.log()
    if args.out:
        files[args.out] = to_excel({"Log": log}) if args.out.lower().endswith(".xlsx") else to_csv(log)
    if args.chart:
        files[args.chart] = progress_html(record)
    write_together(files)
    if args.json:
        print(json.dumps({"steps": log.to_dict("records")}, indent=2))
    elif files:
        print("\n".join(f"Wrote {path}" for path in files))
    else:
        for step in log.itertuples():
            signed = step.by and f"by {step.by}: {step.reason}"
            line = "  ".join(filter(None, (step.time, step.step, step.patient, step.arm, step.details, signed)))
            print("".join(letter if letter.isprintable() else " " for letter in line))  # one step, one line
        print(record.describe())
    return 0
