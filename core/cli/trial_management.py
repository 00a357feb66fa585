"""The commands that manage a running trial: its amendments, audit trail and access."""

from __future__ import annotations

import argparse
import getpass
import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import EvenArmsError
from .console import check_outputs
from .saving import refuse_saved_runs
from .trial_flags import add_method_flags, add_valid_value_flags, method_from, pairs, valid_values_from

if TYPE_CHECKING:
    from ..trial.record import Record


class Command(NamedTuple):
    help: str
    add_arguments: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], int]  # returns the exit code


def _amendment_flags(parser: argparse.ArgumentParser, patient: bool = False) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="the saved run, which is updated")
    if patient:
        parser.add_argument("--id", required=True, metavar="ID", help="the patient's id or blinded code")
    parser.add_argument("--by", required=True, metavar="NAME", help="your name, for the audit trail")
    parser.add_argument("--reason", required=True, metavar="TEXT", help="the reason, for the audit trail")
    parser.add_argument("--json", action="store_true", help="print the new audit trail entry as one JSON object")


def _signature(args: argparse.Namespace) -> dict[str, Any]:
    return {"by": args.by, "reason": args.reason}


def _report(args: argparse.Namespace, record: Record, text: str, **more: str) -> int:
    if args.json:
        print(json.dumps({**record.log().iloc[-1].to_dict(), **more}, indent=2))
    else:
        print(f"{text} Recorded in the audit trail.")
    return 0


def _correct_flags(parser: argparse.ArgumentParser) -> None:
    _amendment_flags(parser, patient=True)
    parser.add_argument("values", nargs="+", metavar="COL=VALUE", help="the correct values; COL= if missing")


def _correct(args: argparse.Namespace) -> int:
    from ..trial.amend import correct_patient

    record = correct_patient(args.saved, args.id, pairs(args.values, "=", "age=61"), **_signature(args))
    return _report(args, record, f"Corrected {args.id}. The arm is unchanged, and later assignments use the new value.")


def _mark_flags(parser: argparse.ArgumentParser) -> None:
    _amendment_flags(parser, patient=True)
    parser.add_argument(
        "--as",
        dest="disposition",
        required=True,
        metavar="withdrawn|error|in-trial",
        help="the disposition; in-trial reinstates the patient",
    )


def _mark(args: argparse.Namespace) -> int:
    from ..trial.amend import mark_patient

    record = mark_patient(args.saved, args.id, args.disposition, **_signature(args))
    return _report(args, record, f"{args.id}: {record.log().details.iloc[-1].lower()}. The arm is unchanged.")


def _unblind_flags(parser: argparse.ArgumentParser) -> None:
    _amendment_flags(parser, patient=True)


def _unblind(args: argparse.Namespace) -> int:
    from ..trial.amend import unblind

    record, arm = unblind(args.saved, args.id, **_signature(args))
    return _report(args, record, f"{record.log().patient.iloc[-1]}: arm {arm}.", arm=arm)


def _arm_flags(parser: argparse.ArgumentParser) -> None:
    _amendment_flags(parser)
    either = parser.add_mutually_exclusive_group(required=True)
    either.add_argument("--close", metavar="ARM", help="close this arm to new patients")
    either.add_argument("--add", metavar="ARM", help="open a new arm")
    parser.add_argument("--share", type=float, metavar="1", help="its share of the ratio: 1 turns 2:1 into 2:1:1")


def _arm(args: argparse.Namespace) -> int:
    from ..trial.amend import add_arm, close_arm

    if args.add is not None:
        record = add_arm(args.saved, args.add, 1 if args.share is None else args.share, **_signature(args))
    elif args.share is not None:
        raise EvenArmsError("--share can only be used with --add.")
    else:
        record = close_arm(args.saved, args.close, **_signature(args))
    return _report(args, record, f"From now on: {record.period.describe_shares(record.design)}.")


def _method_flags(parser: argparse.ArgumentParser) -> None:
    _amendment_flags(parser)
    add_method_flags(parser, required=True)


def _method(args: argparse.Namespace) -> int:
    from ..trial.amend import change_method

    record = change_method(args.saved, **method_from(args), **_signature(args))
    return _report(args, record, f"From now on: {record.period.describe(record.design)}.")


def _valid_flags(parser: argparse.ArgumentParser) -> None:
    _amendment_flags(parser)
    add_valid_value_flags(parser)


def _valid(args: argparse.Namespace) -> int:
    from ..trial.amend import set_valid_values
    from ..trial.timeline import valid_values_of

    record = set_valid_values(args.saved, **valid_values_from(args), **_signature(args))
    return _report(args, record, f"Valid from now on: {valid_values_of(record).describe(record.table)}.")


def _log_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="a saved run")
    parser.add_argument("--out", metavar="FILE", help="write the audit trail as .csv or .xlsx")
    parser.add_argument("--chart", metavar="FILE", help="write the enrolment and balance charts as one HTML file")
    parser.add_argument("--json", action="store_true", help="print the audit trail as one JSON object")


def _log(args: argparse.Namespace) -> int:
    from ..export.progress import progress_html
    from ..export.spreadsheet import to_csv, to_excel
    from ..files import Content, write_together
    from ..trial.record import Record

    check_outputs([args.out, args.chart])
    refuse_saved_runs([args.out, args.chart])
    record = Record.open(args.saved)
    trail = record.log()
    files: dict[str, Content] = {}
    if args.out:
        files[args.out] = to_excel({"Log": trail}) if args.out.lower().endswith(".xlsx") else to_csv(trail)
    if args.chart:
        files[args.chart] = progress_html(record)
    write_together(files)
    if args.json:
        print(json.dumps({"steps": trail.to_dict("records")}, indent=2))
    elif files:
        print("\n".join(f"Wrote {path}" for path in files))
    else:
        for step in trail.itertuples():
            signed = step.by and f"by {step.by}: {step.reason}"
            line = "  ".join(filter(None, (step.time, step.step, step.patient, step.arm, step.details, signed)))
            print("".join(letter if letter.isprintable() else " " for letter in line))  # one line for each step
        print(record.describe())
    return 0


def _access_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("saved", metavar="RUN.json", help="the saved run, which is updated")
    add("--passphrase", action="store_true", help="prompt for the passphrase that opens the whole trial")
    add("--recruiter-passphrase", action="store_true", help="prompt for the recruiters' passphrase; empty removes it")
    add("--blinded", action="store_true", help="from now on, show a code instead of each patient's arm")
    add("--choices", action="append", metavar="COL=A,B", help="the levels offered on the recruiters' form")


def _prompt(what: str) -> str:
    """A passphrase is never a flag's value, which other users and the shell's history could read."""
    if not sys.stdin.isatty():
        if not (line := sys.stdin.readline()):
            raise EvenArmsError(f"No {what} was given. Type it when prompted, or pipe it in as one line.")
        return line.rstrip("\r\n")
    if (typed := getpass.getpass(f"New {what}: ")) != getpass.getpass("Confirm it: "):
        raise EvenArmsError("The passphrases do not match, so nothing was changed. Try again.")
    return typed


def _access(args: argparse.Namespace) -> int:
    from ..trial.record import Record
    from ..trial.storage.passphrases import set_access

    offered = Record.open(args.saved).access.choices
    choices: dict[str, list[str]] = {
        name: text.split(",") if text else [] for name, text in pairs(args.choices or [], "=", "sex=F,M").items()
    }
    access = set_access(
        args.saved,
        passphrase=_prompt("passphrase") if args.passphrase else None,
        recruiter_passphrase=_prompt("recruiters' passphrase") if args.recruiter_passphrase else None,
        blinded=args.blinded or None,
        choices={**offered, **choices} if choices else None,
    ).access
    print(f"Passphrase: {'set' if access.passphrase else 'none, so the dashboard will not open this trial'}.")
    print(f"Recruiters' passphrase: {'set' if access.recruiter_passphrase else 'none'}.")
    print(f"Blinded: {'yes' if access.blinded else 'no'}.")
    return 0


COMMANDS = {
    "correct": Command(
        "correct an id or covariate that was entered wrongly; the arm is unchanged", _correct_flags, _correct
    ),
    "mark": Command("record a patient's disposition: withdrawn or randomised in error", _mark_flags, _mark),
    "unblind": Command("reveal one patient's arm, and record that in the audit trail", _unblind_flags, _unblind),
    "arm": Command("close an arm to new patients, or add an arm", _arm_flags, _arm),
    "method": Command("change the randomisation method for future patients", _method_flags, _method),
    "valid": Command("declare the range or levels of a covariate; COL= removes them", _valid_flags, _valid),
    "log": Command("show or export a trial's audit trail, and chart its enrolment and balance", _log_flags, _log),
    "access": Command("set the passphrases that open a stored trial in the dashboard", _access_flags, _access),
}
