"""evenarms method"""

import argparse

from .flags import add_amendment_flags, add_method_flags, method_from, report, signature

HELP = "choose how a saved run enrols its patients from now on"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_amendment_flags(parser)
    add_method_flags(parser, required=True)


def run(args: argparse.Namespace) -> int:
    from ...trial.amend import change_method

    record = change_method(args.saved, **method_from(args), **signature(args))
    return report(args, record, f"From now on: {record.period.describe(record.design)}.")
