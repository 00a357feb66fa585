"""evenarms mark"""

import argparse

from .flags import add_amendment_flags, report, signature

HELP = "mark a patient as withdrawn or randomised in error; the arm stays"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_amendment_flags(parser, patient=True)
    parser.add_argument(
        "--as", dest="standing", required=True, metavar="withdrawn|error|in-trial", help="in-trial takes a mark back"
    )


def run(args: argparse.Namespace) -> int:
    from ...trial.amend import mark_patient

    record = mark_patient(args.saved, args.id, args.standing, **signature(args))
    return report(args, record, f"{args.id}: {record.log().details.iloc[-1].lower()}. The arm stays.")
