"""evenarms verify"""

import argparse
import json

HELP = "check that a saved run is unedited and that its figures are correct"
FAILED = 1
NOT_REPLAYED = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="a run saved with --record or from the dashboard")
    parser.add_argument("--replay", action="store_true", help="also repeat every search from its seed")
    parser.add_argument("--json", action="store_true", help="print the findings as one JSON object")


def run(args: argparse.Namespace) -> int:
    from ..trial.verification import verify

    found = verify(args.saved, args.replay)
    if args.json:
        lists = {"passed": found.passed, "problems": found.problems, "obstacles": found.obstacles}
        print(json.dumps({"ok": found.ok, **lists}, indent=2))
    else:
        for mark, lines in (("ok", found.passed), ("FAILED", found.problems), ("NOT REPLAYED", found.obstacles)):
            for line in lines:
                print(f"{mark:<6}  {line}")
        if found.problems:
            print("The saved run does not verify. Do not use it: find an unedited copy.")
        else:
            print("The saved run verifies" + (", but could not be replayed here." if found.obstacles else "."))
    return FAILED if found.problems else NOT_REPLAYED if found.obstacles else 0
