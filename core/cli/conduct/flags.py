"""The flags that these commands share, and their answer."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from ...errors import EvenArmsError

if TYPE_CHECKING:
    from ...trial.record import Record


def add_amendment_flags(parser: argparse.ArgumentParser, patient: bool = False) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="the saved run, which is updated")
    if patient:
        parser.add_argument("--id", required=True, metavar="ID", help="the patient's id or blinded code")
    parser.add_argument("--by", required=True, metavar="NAME", help="your name, for the log")
    parser.add_argument("--reason", required=True, metavar="TEXT", help="why, for the log")
    parser.add_argument("--json", action="store_true", help="print the new step as one JSON object")


def signature(args: argparse.Namespace) -> dict[str, Any]:
    return {"by": args.by, "reason": args.reason}


def report(args: argparse.Namespace, record: Record, text: str, **more: str) -> int:
    print(json.dumps({**record.log().iloc[-1].to_dict(), **more}, indent=2) if args.json else f"{text} It is logged.")
    return 0


def pairs(texts: list[str], mark: str, example: str) -> dict[str, Any]:
    found: dict[str, str] = {}
    for text in texts:
        name, complete, value = text.rpartition(mark) if mark == ":" else text.partition(mark)
        if not complete:
            raise EvenArmsError(f"“{text}” is incomplete. Write it as in {example}.")
        if name in found:
            raise EvenArmsError(f"“{name}” is given twice. Give it once.")
        found[name] = value.strip()
    return found


def add_method_flags(group: argparse._ActionsContainer, required: bool = False) -> None:
    add = group.add_argument
    add("--method", required=required, metavar="coin|minimisation|blocks", help="how each patient gets an arm")
    add("--bias", type=float, metavar="0.6", help="the chance of following the coin or minimisation, not the shares")
    add("--block-sizes", metavar="4,6", help="the lengths that blocks are drawn from")
    add("--cuts", action="append", metavar="COL=50,65", help="where minimisation cuts a number (default: tertiles)")


def method_from(args: argparse.Namespace) -> dict[str, Any]:
    cuts = pairs(args.cuts or [], "=", "--cuts age=50,65")
    try:
        sizes = None if args.block_sizes is None else [int(size) for size in args.block_sizes.split(",")]
        points = {name: [float(point) for point in text.split(",")] for name, text in cuts.items()}
    except ValueError:
        raise EvenArmsError("Write numbers with commas between, as in --block-sizes 4,6 or --cuts age=50,65.") from None
    return {"method": args.method or "coin", "bias": args.bias, "block_sizes": sizes, "cuts": points or None}
