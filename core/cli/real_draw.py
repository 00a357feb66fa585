"""The flags of a real draw, and the search for one that was made before."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import EvenArmsError
from ..remedies import Remedy
from .console import check_outputs

if TYPE_CHECKING:
    from ..allocation.real import RealDraw
    from ..allocation.stamp import Stamp

MARKED_OUTPUTS = ("out", "report", "blinded", "key", "redcap")


def add_real_draw_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a real trial").add_argument
    add("--real", action="store_true", help="draw once by lot, and put its fingerprint in file names; needs --record")
    add("--reason", default="", metavar="TEXT", help="why an earlier real draw is replaced; it is kept on record")
    add("--replaces", metavar="RUN.json", help="that earlier draw, if it is not found at or beside --record")


def real_draw_from(args: argparse.Namespace, table_sha256: str) -> RealDraw | None:
    """Refuses, before any work is done, to replace a real draw without a reason."""
    from ..allocation.real import RealDraw
    from ..trial.record import Record

    in_the_way = _stamp_in(Path(args.record)) if args.record else None
    if not (args.real or args.reason or args.replaces):
        if in_the_way:
            raise EvenArmsError(
                f"“{args.record}” holds the real draw {in_the_way.fingerprint}. Save this run under another name, or "
                "if that draw must be replaced, add --real and --reason."
            )
        return None
    if not args.record:
        raise EvenArmsError("A real draw must be kept. Add --record run.json.")
    if args.replaces and not (earlier := Record.open(args.replaces).stamp):
        raise EvenArmsError(f"“{args.replaces}” holds no real draw. Name the saved run of one.", Remedy.REPLACES)
    if not args.replaces:
        beside = (_stamp_in(path, table_sha256) for path in Path(args.record).parent.glob("*.json"))
        found = filter(None, (in_the_way, *beside))
        earlier = max(found, key=lambda stamp: (stamp.time, len(stamp.replaced)), default=None)
    return RealDraw(earlier, args.reason)


def _stamp_in(path: Path, table_sha256: str = "") -> Stamp | None:
    from ..trial.record import Record

    try:
        data = path.read_bytes() if path.is_file() else b""
        return Record.open(data).stamp if b'"fingerprint"' in data and table_sha256.encode() in data else None
    except (OSError, EvenArmsError):
        return None


def mark_outputs(args: argparse.Namespace, stamp: Stamp) -> None:
    """The saved run keeps its name, since later commands are given it."""
    from ..allocation.stamp import marked_name

    for flag in MARKED_OUTPUTS:
        if path := getattr(args, flag):
            setattr(args, flag, marked_name(path, stamp))
    check_outputs([getattr(args, flag) for flag in MARKED_OUTPUTS], [args.file])
