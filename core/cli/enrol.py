"""evenarms enrol"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

from ..errors import EvenArmsError
from . import design_flags
from .console import check_outputs, print_notices

HELP = "give one arriving patient an arm, or start a trial that enrols this way"
DESIGN_FLAGS = ("arms", "ratio", "id_column", "strata", "together", "apart", "assigned", "allowed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="the saved run, which is updated")
    values = parser.add_argument("values", nargs="+", metavar="COL=VALUE", help="every covariate; COL= if missing")
    values.required, values.default = False, []  # with nargs="*", argparse takes no values after a flag
    parser.add_argument("--id", metavar="ID", help="the patient's id; asking again for it draws nothing")
    parser.add_argument("--json", action="store_true", help="print the assignment as one JSON object")
    add = parser.add_argument_group("starting a trial that has no earlier run").add_argument
    add("--start", metavar="COL:TYPE,…", help="the covariates, each a number, category or date")
    add("--arms", metavar="3|NAME,NAME", help="a number of arms, or their names")
    add("--ratio", metavar="2:1:1", help="the arms' shares (default: equal)")
    add("--id-column", metavar="COL", help="the name of the id column (default: patient_id)")
    design_flags.add_rule_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.start is not None:
        return _start(args)
    if given := [name.replace("_", "-") for name in DESIGN_FLAGS if getattr(args, name) is not None]:
        raise EvenArmsError(f"--{given[0]} goes with --start. A trial's design cannot change once it is saved.")
    if args.id is None:
        raise EvenArmsError("Give the patient's values and id, as in: evenarms enrol run.json age=61 sex=F --id P017")
    return _enrol(args)


def _pairs(texts: list[str], mark: str, example: str) -> dict[str, Any]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, found, value = text.rpartition(mark) if mark == ":" else text.partition(mark)
        if not found:
            raise EvenArmsError(f"“{text}” is incomplete. Write it as in {example}.")
        if name in pairs:
            raise EvenArmsError(f"“{name}” is given twice. Give it once.")
        pairs[name] = value.strip()
    return pairs


def _start(args: argparse.Namespace) -> int:
    from ..allocation.design import Rules
    from ..problem.balance import Balance, parse_ratio
    from ..trial.start import ID_COLUMN, start_trial

    if args.values or args.id is not None:
        raise EvenArmsError("Start the trial first, and enrol its first patient with a second command.")
    if args.arms is None:
        raise EvenArmsError("Say how many arms the trial has, or name them (--arms).")
    strata, together, apart = (text.split(",") if text else () for text in (args.strata, args.together, args.apart))
    record = start_trial(
        _pairs(args.start.split(","), ":", "--start age:number,sex:category"),
        design_flags.arms_from(args.arms),
        id_column=args.id_column or ID_COLUMN,
        balance=Balance(None if args.ratio is None else parse_ratio(args.ratio)),
        rules=Rules(strata, together, apart, args.assigned, args.allowed),
    )
    check_outputs([args.saved], [])
    try:
        Path(args.saved).touch(exist_ok=False)
    except FileExistsError:
        raise EvenArmsError(
            f"“{args.saved}” exists already. Enrol into it without --start, or use another name."
        ) from None
    record.save(args.saved)
    arms = record.design.arms
    started = {"arms": arms, "columns": record.table.names}
    print(json.dumps(started, indent=2) if args.json else f"Started {args.saved} with the arms {', '.join(arms)}.")
    return 0


def _enrol(args: argparse.Namespace) -> int:
    from ..trial.enrolment import enrol_in_file

    record, enrolment, repeated = enrol_in_file(args.saved, args.id, _pairs(args.values, "=", "age=61"))
    print_notices(enrolment.notices)
    if args.json:
        answer = {
            "id": enrolment.patient_id,
            "arm": enrolment.arm,
            "probabilities": dict(enrolment.probabilities),
            "time": enrolment.time,
            "repeated": repeated,
            "sizes": record.sizes,
            "notices": [notice.worded("command") for notice in enrolment.notices],
        }
        print(json.dumps(answer, indent=2))
        return 0
    print(f"{enrolment.patient_id}: arm {enrolment.arm}")
    print(f"The chances were {', '.join(f'{arm} {chance:.0%}' for arm, chance in enrolment.probabilities.items())}.")
    print(f"Enrolled before, at {enrolment.time}. Nothing was drawn again." if repeated else f"Saved in {args.saved}.")
    return 0
