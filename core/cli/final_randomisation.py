"""The flags for a final randomisation, and the detection of an earlier one."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import EvenArmsError
from ..remedies import Remedy
from .console import check_outputs, protect_inputs

if TYPE_CHECKING:
    from ..allocation.final import FinalRandomisation
    from ..allocation.stamp import Stamp

FINGERPRINTED_OUTPUTS = ("out", "report", "blinded", "key", "redcap")


def add_final_randomisation_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("final randomisation").add_argument
    add("--real", action="store_true", help="randomise once and add a fingerprint to file names; needs --record")
    add("--reason", default="", metavar="TEXT", help="why an earlier final randomisation is replaced (recorded)")
    add("--replaces", metavar="RUN.json", help="the earlier randomisation, if not in the folder of --record")


def final_randomisation_from(args: argparse.Namespace, table_sha256: str) -> FinalRandomisation | None:
    """Refuses, before any work is done, to replace a final randomisation without a reason."""
    from ..allocation.final import FinalRandomisation
    from ..trial.record import Record

    existing = _stamp_in(Path(args.record)) if args.record else None
    if not (args.real or args.reason or args.replaces):
        if existing:
            raise EvenArmsError(
                f"“{args.record}” contains the final randomisation {existing.fingerprint}. Save this run under another "
                "name, or add --real and --reason to replace it."
            )
        return None
    if not args.record:
        raise EvenArmsError("A final randomisation must be saved. Add --record run.json.")
    if args.replaces and not (earlier := Record.open(args.replaces).stamp):
        raise EvenArmsError(
            f"“{args.replaces}” is not a final randomisation. Give the saved run of one.", Remedy.REPLACES
        )
    if not args.replaces:
        beside = (_stamp_in(path, table_sha256) for path in Path(args.record).parent.glob("*.json"))
        found = filter(None, (existing, *beside))
        earlier = max(found, key=lambda stamp: (stamp.time, len(stamp.replaced)), default=None)
    return FinalRandomisation(earlier, args.reason)


def _stamp_in(path: Path, table_sha256: str = "") -> Stamp | None:
    from ..trial.record import Record

    try:
        data = path.read_bytes() if path.is_file() else b""
        return Record.open(data).stamp if b'"fingerprint"' in data and table_sha256.encode() in data else None
    except (OSError, EvenArmsError):
        return None


def add_fingerprint_to_outputs(args: argparse.Namespace, stamp: Stamp) -> None:
    """The saved run keeps its name, since later commands are given it."""
    from ..allocation.stamp import marked_name

    for flag in FINGERPRINTED_OUTPUTS:
        if path := getattr(args, flag):
            setattr(args, flag, marked_name(path, stamp))
    protect_inputs(args)
    check_outputs([getattr(args, flag) for flag in FINGERPRINTED_OUTPUTS])
