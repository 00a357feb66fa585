"""evenarms unblind"""

import argparse

from .flags import add_amendment_flags, report, signature

HELP = "show one patient's arm and nobody else's, and log that"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_amendment_flags(parser, patient=True)


def run(args: argparse.Namespace) -> int:
    from ...trial.amend import unblind

    record, arm = unblind(args.saved, args.id, **signature(args))
    return report(args, record, f"{record.log().patient.iloc[-1]}: arm {arm}.", arm=arm)
