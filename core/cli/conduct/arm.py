"""evenarms arm"""

import argparse

from ...errors import EvenArmsError
from .flags import add_amendment_flags, report, signature

HELP = "close an arm or add one, from now on"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_amendment_flags(parser)
    either = parser.add_mutually_exclusive_group(required=True)
    either.add_argument("--close", metavar="ARM", help="give this arm no more patients")
    either.add_argument("--add", metavar="ARM", help="open a new arm")
    parser.add_argument("--share", type=float, metavar="1", help="its part of the ratio: 1 makes 2:1 into 2:1:1")


def run(args: argparse.Namespace) -> int:
    from ...trial.amend import add_arm, close_arm

    if args.add is not None:
        record = add_arm(args.saved, args.add, 1 if args.share is None else args.share, **signature(args))
    elif args.share is not None:
        raise EvenArmsError("--share goes with --add.")
    else:
        record = close_arm(args.saved, args.close, **signature(args))
    return report(args, record, f"From now on: {record.period.describe_shares(record.design)}.")
