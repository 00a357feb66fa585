"""Flags shared by `enrol` and the trial management commands."""

import argparse
from typing import Any

from ..errors import EvenArmsError


def pairs(texts: list[str], separator: str, example: str) -> dict[str, Any]:
    """Parses arguments such as `age=61` or `age:number`."""
    found: dict[str, str] = {}
    for text in texts:
        name, complete, value = text.rpartition(separator) if separator == ":" else text.partition(separator)
        if not complete:
            raise EvenArmsError(f"“{text}” is incomplete. Write it as in {example}.")
        if name in found:
            raise EvenArmsError(f"“{name}” is given twice. Give it once.")
        found[name] = value.strip()
    return found


def add_method_flags(group: argparse._ActionsContainer, required: bool = False) -> None:
    add = group.add_argument
    add("--method", required=required, metavar="coin|minimisation|blocks", help="the randomisation method")
    add("--bias", type=float, metavar="0.6", help="probability of following the biased coin or minimisation criterion")
    add("--block-sizes", metavar="4,6", help="block sizes, one of which is selected at random for each block")
    add("--cuts", action="append", metavar="COL=50,65", help="cut points for minimisation (default: tertiles)")


def method_from(args: argparse.Namespace) -> dict[str, Any]:
    cuts = pairs(args.cuts or [], "=", "--cuts age=50,65")
    try:
        sizes = None if args.block_sizes is None else [int(size) for size in args.block_sizes.split(",")]
        points = {name: [float(point) for point in text.split(",")] for name, text in cuts.items()}
    except ValueError:
        raise EvenArmsError("Give numbers separated by commas, as in --block-sizes 4,6 or --cuts age=50,65.") from None
    return {"method": args.method or "coin", "bias": args.bias, "block_sizes": sizes, "cuts": points or None}
