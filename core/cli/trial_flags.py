"""Flags shared by `enrol` and the trial management commands."""

import argparse
import re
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


def add_values(parser: argparse.ArgumentParser, about: str) -> None:
    values = parser.add_argument("values", nargs="+", metavar="COL=VALUE", help=about)
    # With nargs="*", argparse takes no values after a flag.
    values.required = False
    values.default = []


def add_valid_value_flags(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--range", action="append", metavar="COL=18:100", help="refuse values outside this; either end may be left out")
    add("--levels", action="append", metavar="COL=A,B", help="refuse any other level")


def valid_values_from(args: argparse.Namespace) -> dict[str, Any]:
    ranges = pairs(args.range or [], "=", "--range age=18:100")
    levels = pairs(args.levels or [], "=", "--levels sex=female,male")
    return {
        "ranges": {name: re.split(r":|,|\.\.", text) if text else None for name, text in ranges.items()},
        "levels": {name: text.split(",") if text else None for name, text in levels.items()},
    }


def add_method_flags(group: argparse._ActionsContainer, required: bool = False) -> None:
    add = group.add_argument
    add("--method", required=required, metavar="coin|minimisation|blocks", help="the randomisation method")
    add("--bias", type=float, metavar="0.6", help="probability of following the biased coin or minimisation criterion")
    add("--block-sizes", metavar="4,6", help="block sizes, one of which is selected at random for each block")
    add("--cuts", action="append", metavar="COL=50,65", help="cut points for minimisation (default: tertiles)")


def block_sizes_from(args: argparse.Namespace) -> list[int] | None:
    try:
        return None if args.block_sizes is None else [int(size) for size in args.block_sizes.split(",")]
    except ValueError:
        raise EvenArmsError("Give whole numbers separated by commas, as in --block-sizes 4,6.") from None


def method_from(args: argparse.Namespace) -> dict[str, Any]:
    cuts = pairs(args.cuts or [], "=", "--cuts age=50,65")
    try:
        points = {name: [float(point) for point in text.split(",")] for name, text in cuts.items()}
    except ValueError:
        raise EvenArmsError("Give numbers separated by commas, as in --cuts age=50,65.") from None
    sizes = block_sizes_from(args)
    return {"method": args.method or "coin", "bias": args.bias, "block_sizes": sizes, "cuts": points or None}
