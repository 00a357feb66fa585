"""evenarms access"""

import argparse
import getpass
import sys

from ...errors import EvenArmsError
from .flags import pairs

HELP = "set the passphrases that open a kept trial in the dashboard"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("saved", metavar="RUN.json", help="the saved run, which is updated")
    add("--passphrase", action="store_true", help="ask for the passphrase that opens the whole trial")
    add("--recruiter-passphrase", action="store_true", help="ask for the recruiters'; an empty one takes it away")
    add("--blinded", action="store_true", help="from now on show a code in place of each patient's arm")
    add("--choices", action="append", metavar="COL=A,B", help="the levels that a recruiter's form offers")


def _ask(what: str) -> str:
    """Never a flag's value, which other users and the shell's history could read."""
    if not sys.stdin.isatty():
        if not (line := sys.stdin.readline()):
            raise EvenArmsError(f"No {what} was given. Type it when asked, or pipe it in as one line.")
        return line.rstrip("\r\n")
    if (typed := getpass.getpass(f"New {what}: ")) != getpass.getpass("The same again: "):
        raise EvenArmsError("The two were not the same, so nothing was changed. Try again.")
    return typed


def run(args: argparse.Namespace) -> int:
    from ...trial.record import Record
    from ...trial.storage.passphrases import set_access

    offered = Record.open(args.saved).access.choices
    choices: dict[str, list[str]] = {
        name: text.split(",") if text else [] for name, text in pairs(args.choices or [], "=", "sex=F,M").items()
    }
    access = set_access(
        args.saved,
        passphrase=_ask("passphrase") if args.passphrase else None,
        recruiter_passphrase=_ask("recruiters' passphrase") if args.recruiter_passphrase else None,
        blinded=args.blinded or None,
        choices={**offered, **choices} if choices else None,
    ).access
    print(f"Passphrase: {'set' if access.passphrase else 'none, so the dashboard will not open this trial'}.")
    print(f"Recruiters' passphrase: {'set' if access.recruiter_passphrase else 'none'}.")
    print(f"Blinded: {'yes' if access.blinded else 'no'}.")
    return 0
