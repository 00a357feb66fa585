"""The `evenarms` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from ..compiled import announcing_compilation
from ..errors import EvenArmsError, describe_failure
from ..version import VERSION
from . import dashboard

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
COMMANDS += tuple(f"conduct.{name}" for name in ("correct", "mark", "unblind", "arm", "method", "log", "access"))


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="evenarms",
        description="Allocate patients to trial arms so that every personalised estimate is as precise as it can "
        "be. Without a command, opens the dashboard.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"evenarms {VERSION}")
    dashboard.add_arguments(parser)
    parser.set_defaults(run=dashboard.run)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f".{name}", __package__)
        command = commands.add_parser(
            name.split(".")[-1], help=module.HELP, description=module.HELP, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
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
