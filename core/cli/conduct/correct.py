"""evenarms correct"""

import argparse

from .flags import add_amendment_flags, pairs, report, signature

HELP = "correct a covariate that was entered wrongly; the arm stays"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_amendment_flags(parser, patient=True)
    parser.add_argument("values", nargs="+", metavar="COL=VALUE", help="the right values; COL= if missing")


def run(args: argparse.Namespace) -> int:
    from ...trial.amend import correct_patient

    record = correct_patient(args.saved, args.id, pairs(args.values, "=", "age=61"), **signature(args))
    return report(args, record, f"Corrected {args.id}. The arm stays, and later draws use the new value.")
