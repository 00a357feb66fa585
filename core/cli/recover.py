"""evenarms recover"""

import argparse
import json

from ..errors import EvenArmsError
from .console import print_notices
from .trial_flags import add_values, pairs

HELP = "check a trial for a restored backup, and re-enter the assignments that were lost"
UNRESOLVED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="the saved run; without an action, it is only checked")
    add_values(parser, "with --id, every covariate as it was entered; COL= if missing")
    action = parser.add_mutually_exclusive_group().add_argument
    action("--id", metavar="ID", help="re-enter this patient's assignment, without randomising")
    action("--file", metavar="FILE", help="re-enter every patient of a table who is not in the trial")
    action("--accept", action="store_true", help="record that whatever is still missing will not be re-entered")
    add = parser.add_argument
    add("--arm", metavar="ARM", help="with --id, the arm that was issued")
    add("--code", metavar="CODE", help="with --id, the blinded code that was issued")
    add("--by", default="", metavar="NAME", help="your name, for the audit trail")
    add("--reason", default="", metavar="TEXT", help="the reason, for the audit trail")
    add("--json", action="store_true", help="print what was done and what remains as one JSON object")


def run(args: argparse.Namespace) -> int:
    from ..reading import read_table
    from ..trial.alerts import handling_alerts
    from ..trial.conflicts import Conflicts
    from ..trial.record import Record
    from ..trial.recovery import accept_losses, reenter_patient, reenter_patients

    if args.id is None and (args.values or args.arm or args.code):
        raise EvenArmsError("Give the id of the patient to re-enter (--id).")
    signed = {"by": args.by, "reason": args.reason}
    record = earlier = Record.open(args.saved)
    with handling_alerts():  # what remains is reported below
        if args.id is not None:
            values = pairs(args.values, "=", "age=61")
            record = reenter_patient(args.saved, args.id, values, arm=args.arm, code=args.code, **signed)
        elif args.file:
            record = reenter_patients(args.saved, read_table(args.file), **signed)
        elif args.accept:
            record = accept_losses(args.saved, **signed)
    done = len(earlier.history)
    print_notices(notice for step in record.history[done:] for notice in step.notices if notice.level == "warning")
    steps = record.log().iloc[done:]
    conflicts = Conflicts.of(record, args.saved)
    remaining = [notice.worded("command") for notice in conflicts.notices]
    if args.json:
        missing = [{"kind": entry.kind, "time": entry.time} for entry in conflicts.missing]
        answer = {"ok": not conflicts, "steps": steps.to_dict("records"), "missing": missing, "notices": remaining}
        print(json.dumps(answer, indent=2))
    else:
        for step in steps.itertuples():
            print(f"Re-entered {step.patient}." if step.patient else f"{step.details}.", "Recorded in the audit trail.")
        print(*remaining or ["This computer knows of nothing that the trial lacks."], sep="\n")
    return UNRESOLVED if conflicts and record is earlier else 0
