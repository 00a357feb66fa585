"""The `evenarms` command."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from ..compiled import announcing_compilation
from ..files import recording_writes
from ..trial.alerts import handling_alerts
from ..version import VERSION
from . import dashboard, trial_management
from .console import file_flags, print_notices, protect_inputs
from .failure import explained
from .streams import PrintError, guarded_streams

# Each names a module with HELP, add_arguments(parser) and run(args), which returns the exit code.
COMMANDS: tuple[str, ...] = (
    "power",
    "allocate",
    "inspect",
    "wave",
    "enrol",
    "recover",
    "list",
    "verify",
    "export",
    "evaluate",
    "analyze",
    "study",
)
MODULES = {"list": "randomisation_list"}  # where it is not the command's name


def _commands() -> dict[str, trial_management.Command]:
    modules = {name: import_module(f".{MODULES.get(name, name)}", __package__) for name in COMMANDS}
    own = {name: trial_management.Command(each.HELP, each.add_arguments, each.run) for name, each in modules.items()}
    return own | trial_management.COMMANDS


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="evenarms",
        description="Allocate patients to trial arms by E-optimal design, which minimises the worst-case variance "
        "of the predicted outcome. Without a command, opens the dashboard.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"evenarms {VERSION}")
    dashboard.add_arguments(parser)
    parser.set_defaults(run=dashboard.run, file_flags=())
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for name, command in _commands().items():
        subparser = subparsers.add_parser(name, help=command.help, description=command.help, allow_abbrev=False)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run, file_flags=file_flags(subparser))
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(arguments)
    with guarded_streams(), recording_writes() as written:
        try:
            protect_inputs(args)
            with (
                announcing_compilation(lambda text: print(text, file=sys.stderr)),
                handling_alerts(lambda notice: print_notices([notice])),
            ):
                code = int(args.run(args))
            sys.stdout.flush()
        except (Exception, KeyboardInterrupt) as error:
            message, code = explained(error, args, written)
            _report(message)
    return code


def _report(message: str) -> None:
    with suppress(PrintError):
        sys.stdout.flush()
    for stream in (sys.stderr, sys.stdout) if message else ():
        with suppress(PrintError):
            print(f"evenarms: {message}", file=stream, flush=True)
            return
