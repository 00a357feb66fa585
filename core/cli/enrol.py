"""evenarms enrol"""

from __future__ import annotations

import argparse
import json
import os
import sys

from ..errors import EvenArmsError, Notice
from . import design_flags
from .console import check_outputs, print_notices
from .trial_flags import add_method_flags, add_valid_value_flags, add_values, method_from, pairs, valid_values_from

HELP = "randomise one new patient, or start a trial that enrols patients one at a time"
DESIGN_FLAGS = ("arms", "ratio", "id_column", "strata", "together", "apart", "assigned", "allowed", "terms", "blinded")
METHOD_FLAGS = ("method", "bias", "block_sizes", "cuts")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="the saved run, which is updated")
    add_values(parser, "every covariate; COL= if missing")
    parser.add_argument("--id", metavar="ID", help="the patient's id; repeating it returns the stored assignment")
    parser.add_argument("--json", action="store_true", help="print the assignment as one JSON object")
    group = parser.add_argument_group("starting a trial that has no earlier run")
    add = group.add_argument
    add("--start", metavar="COL:TYPE,…", help="the covariates, each a number, category or date")
    add("--arms", metavar="3|NAME,NAME", help="a number of arms, or their names")
    add("--ratio", metavar="2:1:1", help="the allocation ratio (default: equal)")
    add("--id-column", metavar="COL", help="the name of the id column (default: patient_id)")
    add("--terms", metavar="TERM,…", help="extra terms for the biased coin to balance, such as age^2")
    add("--blinded", action="store_true", default=None, help="show each patient's code instead of their arm")
    add_valid_value_flags(group)
    add_method_flags(group)
    design_flags.add_rule_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.start is not None:
        return _start(args)
    if given := [name.replace("_", "-") for name in DESIGN_FLAGS if getattr(args, name) is not None]:
        raise EvenArmsError(f"--{given[0]} requires --start. A trial's design cannot change once it is saved.")
    if given := [name.replace("_", "-") for name in METHOD_FLAGS if getattr(args, name) is not None]:
        raise EvenArmsError(f"--{given[0]} requires --start. To change a saved trial's method, use evenarms method.")
    if args.range or args.levels:
        raise EvenArmsError("--range and --levels require --start. For a saved trial, use evenarms valid.")
    if args.id is None:
        raise EvenArmsError("Give the patient's values and id, as in: evenarms enrol run.json age=61 sex=F --id P017")
    return _enrol(args)


def _start(args: argparse.Namespace) -> int:
    from ..allocation.design import Rules
    from ..files import locked, write_atomically
    from ..problem.balance import Balance, parse_ratio
    from ..trial.start import ID_COLUMN, start_trial
    from ..trial.storage.passphrases import predictability_notices

    if args.values or args.id is not None:
        raise EvenArmsError("Start the trial first, and enrol its first patient with a second command.")
    if args.arms is None:
        raise EvenArmsError("Give the number of arms, or their names (--arms).")
    strata, together, apart = (text.split(",") if text else () for text in (args.strata, args.together, args.apart))
    record = start_trial(
        pairs(args.start.split(","), ":", "--start age:number,sex:category"),
        design_flags.arms_from(args.arms),
        id_column=args.id_column or ID_COLUMN,
        balance=Balance(None if args.ratio is None else parse_ratio(args.ratio)),
        rules=Rules(strata, together, apart, args.assigned, args.allowed),
        terms=args.terms.split(",") if args.terms else (),
        blinded=bool(args.blinded),
        **method_from(args),
        **valid_values_from(args),
    )
    check_outputs([args.saved])
    with locked(args.saved):
        if os.path.lexists(args.saved):
            raise EvenArmsError(f"“{args.saved}” already exists. Enrol into it without --start, or use another name.")
        write_atomically(args.saved, record.to_bytes())
    print_notices(predictability_notices(record))
    arms = record.design.arms
    started = {"arms": arms, "columns": record.table.names, "method": record.period.describe(record.design)}
    print(json.dumps(started, indent=2) if args.json else f"Started {args.saved} with the arms {', '.join(arms)}.")
    if not args.json:
        print(f"Patients are randomised by {started['method']}.")
    return 0


def _is_interactive() -> bool:
    return bool(sys.stdin) and sys.stdin.isatty() and os.isatty(2)


def _confirm_if_similar(args: argparse.Namespace, values: dict[str, str]) -> list[Notice]:
    """At a terminal, asks before randomising a patient who may be in the trial already. Returns what it showed."""
    from ..trial.arrival import check_arrival
    from ..trial.checks import PossibleDuplicate
    from ..trial.record import Record

    if not _is_interactive():
        return []
    try:
        arrival = check_arrival(Record.open(args.saved), args.id, values)
    except EvenArmsError:  # the enrolment reports it, as far as blinding allows
        return []
    similar: list[Notice] = [each for each in arrival.notices if isinstance(each, PossibleDuplicate)]
    if arrival.earlier or not similar:
        return []
    print_notices(similar)
    print("Is this a different patient? Type yes to randomise them: ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise EvenArmsError("Nobody was randomised.")
    return similar


def _enrol(args: argparse.Namespace) -> int:
    from ..trial.alerts import handling_alerts
    from ..trial.enrolment import enrol_in_file
    from ..trial.identity import blinded_codes, current_id, patient_name
    from ..trial.log import probabilities_text

    values = pairs(args.values, "=", "age=61")
    said = _confirm_if_similar(args, values)

    def say(notice: Notice) -> None:
        if notice not in said:
            said.append(notice)
            print_notices([notice])

    with handling_alerts(say):
        record, enrolment, repeated = enrol_in_file(args.saved, args.id, values)
    blinded = record.access.blinded
    patient_id = patient_name(record, enrolment.start)
    code = blinded_codes(record)[enrolment.start]
    for notice in enrolment.notices:
        if not blinded or notice.level == "warning":  # the others name arms
            say(notice)
    if args.json:
        answer = {
            "id": current_id(record, enrolment.start),
            "arm": None if blinded else enrolment.arm,
            "code": code,
            "probabilities": None if blinded else dict(enrolment.probabilities),
            "time": enrolment.time,
            "repeated": repeated,
            "sizes": None if blinded else record.sizes,
            "notices": [notice.worded("command") for notice in said],
        }
        print(json.dumps(answer, indent=2))
        return 0
    if blinded:
        print(f"{patient_id}: code {code}")
    else:
        print(f"{patient_id}: arm {enrolment.arm}")
        if not enrolment.reentry:
            print(f"The probabilities were {probabilities_text(enrolment)}.")
    print(f"Already enrolled at {enrolment.time}, so not randomised again." if repeated else f"Saved in {args.saved}.")
    return 0
