"""evenarms export"""

import argparse

from .console import print_notices
from .outputs import add_output_flags, check_output_flags, write_trial

HELP = "write the allocation, report or lists from a saved run"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="a run saved with --record or from the dashboard")
    add_output_flags(parser, record=False)


def run(args: argparse.Namespace) -> int:
    from ..trial.conflicts import Conflicts
    from ..trial.record import Record

    check_output_flags(args)
    record = Record.open(args.saved)
    print_notices(Conflicts.of(record).notices)
    write_trial(args, record)
    return 0
