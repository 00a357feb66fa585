"""Opens the dashboard."""

import argparse
import os
import socket
import subprocess
import sys
from pathlib import Path

from ..errors import EvenArmsError
from ..files import TRIALS_VARIABLE

APP = Path(__file__).parents[2] / "app.py"
# The `streamlit` command, with the privacy patches applied before the server starts.
STREAMLIT = APP.parent / "pages" / "ui" / "shared" / "streamlit_internals.py"
LOOPBACK = ("127.0.0.1", "localhost", "::1")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("dashboard").add_argument
    add("--port", type=int, help="default: 8501, or the next free port")
    add("--address", default=LOOPBACK[0], help="the address to listen on (default: this computer only)")
    add("--trials", metavar="FOLDER", help="where trials are stored (default: in your data folder)")
    add("--no-browser", action="store_true", help="do not open a browser")


def command_line(args: argparse.Namespace) -> list[str]:
    """The theme and the privacy settings come from the .streamlit folder beside app.py."""
    command = [sys.executable, "-P", str(STREAMLIT), "run", str(APP), f"--server.address={args.address}"]
    command += [f"--server.headless={str(args.no_browser).lower()}", "--logger.enableRich=false"]
    if args.port is not None:
        command.append(f"--server.port={args.port}")
    if args.address not in LOOPBACK:
        # On a network, the server is reached by host names that are not known in advance.
        command += ["--server.allowedHosts=*", f"--browser.serverAddress={socket.gethostname()}"]
    return command


def run(args: argparse.Namespace) -> int:
    try:
        family = socket.AF_INET6 if ":" in args.address else socket.AF_INET
        socket.create_server((args.address, args.port or 0), family=family).close()
    except (OSError, OverflowError) as error:
        place = args.address + (f", port {args.port}" if args.port else "")
        raise EvenArmsError(f"Cannot listen on {place}: {error}. Choose another --port or --address.") from None
    if args.trials is not None:
        if Path(args.trials).exists() and not Path(args.trials).is_dir():
            raise EvenArmsError(f"“{args.trials}” is a file, but --trials requires a folder.")
        os.environ[TRIALS_VARIABLE] = str(Path(args.trials).expanduser().resolve())
    if args.address not in LOOPBACK:
        warning = "Anyone who can reach this address can use the dashboard, and nothing is encrypted"
        print(f"{warning}, including passphrases. Use a reverse proxy with TLS.", file=sys.stderr)
    # A separate process: the app imports `core`, which must not be loaded alongside `evenarms.core`.
    if os.name == "posix":
        os.execv(sys.executable, command_line(args))
    return subprocess.call(command_line(args))
