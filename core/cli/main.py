"""The `evenarms` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from ..compiled import announcing_compilation
from ..errors import EvenArmsError, describe_failure
from ..version import VERSION
from . import dashboard, trial_management

# Each names a module with HELP, add_arguments(parser) and run(args), which returns the exit code.
COMMANDS: tuple[str, ...] = (
    "power",
    "allocate",
    "inspect",
    "wave",
    "enrol",
    "verify",
    "export",
    "evaluate",
    "analyze",
    "study",
)


def _commands() -> dict[str, trial_management.Command]:
    modules = {name: import_module(f".{name}", __package__) for name in COMMANDS}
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
    parser.set_defaults(run=dashboard.run)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, command in _commands().items():
        subparser = subparsers.add_parser(name, help=command.help, description=command.help, allow_abbrev=False)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an old Windows console cannot show every name
    args = build_parser().parse_args(arguments)
    try:
        with announcing_compilation(lambda text: print(text, file=sys.stderr)):
            return int(args.run(args))
    except EvenArmsError as error:
        print(f"evenarms: {error.worded('command')}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("evenarms: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 141
    except Exception as error:
        print(f"evenarms: {describe_failure(error, 'command')}", file=sys.stderr)
        return 1
