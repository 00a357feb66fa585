"""The flags that say how to read a patient file, shared by every command that takes one."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..errors import EvenArmsError

if TYPE_CHECKING:
    from ..table import ColumnType, Table

_TYPE_FLAGS: dict[str, ColumnType] = {
    "categorical": "category",
    "numeric": "number",
    "date": "date",
    "identifier": "identifier",
}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--sheet", metavar="NAME", help="the workbook's sheet, by name or number")
    add("--header-row", type=int, metavar="N", help="the row with the column names; 0 if there is none")
    add("--separator", metavar="MARK", help="comma, semicolon, tab, pipe, space, or the character itself")
    add("--decimal", metavar="MARK", help="the decimal mark: point or comma")
    add("--encoding", metavar="NAME", help="such as utf-8, utf-16 or cp1252")
    add("--labels", metavar="FILE", help="for a SAS table, its catalogue of value labels (sas7bcat)")
    add("--dictionary", metavar="FILE", help="a REDCap data dictionary, which supplies types and labels")
    add("--keep-rows", action="store_true", help="keep rows that look like units, totals or notes")
    add("--where", action="append", metavar="COL=VALUE", help="keep only matching rows; also COL!=VALUE and COL=A,B")
    add("--baseline", metavar="[COL=]VALUE", help="with several rows a patient: the visit to use, or first or last")
    add("--each-row", action="store_true", help="treat each row as a separate patient, even if an id repeats")
    add("--merge-duplicates", action="store_true", help="treat ids that are probably one person as one patient")
    add("--fill-down", action="append", metavar="A,B", help="copy each value into the blank cells under it")
    for flag, kind in _TYPE_FLAGS.items():
        add(f"--{flag}", action="append", metavar="A,B", help=f"columns to read as type {kind}")
    add("--missing", action="append", metavar="COL=VALUE", help="a value that means missing; *=VALUE for all columns")
    add("--keep", action="append", metavar="COL=VALUE", help="a word such as NA that is a real level")
    add("--merge", action="append", metavar="COL:FROM=TO", help="count one level as another, as in sex:M=Male")
    add("--split", action="append", metavar="A,B", help="split blood pressures (167/92) or ticked codes (1,3)")
    add("--date-order", action="append", metavar="[COL=]ORDER", help="dmy or mdy, for dates such as 01/02/2024")


def load_table(args: argparse.Namespace) -> Table:
    from ..reading import by_patient, read_table
    from ..table import ReadOptions
    from ..table.column_roles.unit import id_columns, one_row_each
    from ..table.filling import fill_down
    from ..table.selection import select_rows

    options = ReadOptions(
        args.sheet, args.header_row, args.separator, args.decimal, args.encoding, args.keep_rows or None
    )
    table = read_table(args.file, options, labels=args.labels, dictionary=args.dictionary)
    table = fill_down(table, [name for text in args.fill_down or [] for name in split_names(text, table)])
    for apply in (_split_columns, _set_types, _keep_levels, _declare_missing, _merge_levels, _set_date_orders):
        table = apply(table, args)
    table = select_rows(table, args.where)
    stated = getattr(args, "id", None)
    site = None
    if stated and "," in stated:
        args.id, site = id_columns(table, stated)
    if args.baseline is None and not (args.each_row or args.merge_duplicates or site):
        return table
    if args.each_row:
        return by_patient(table, baseline=args.baseline, each_row=True)
    rules = (getattr(args, flag, None) for flag in ("strata", "together", "apart", "cluster"))
    groups = [name for text in rules if text for name in _named(text, table)]
    return one_row_each(table, stated, args.baseline, groups=groups, merge_duplicates=args.merge_duplicates)


def _named(text: str, table: Table) -> list[str]:
    """A list that names another table's columns, as `analyze` allows, names none of this one's."""
    try:
        return split_names(text, table)
    except EvenArmsError:
        return []


def _edited(table: Table, names: Iterable[str], **edit: Any) -> Table:
    from ..table import ColumnEdit

    return table.with_edits(dict.fromkeys(names, ColumnEdit(**edit)))


def _split_columns(table: Table, args: argparse.Namespace) -> Table:
    for text in args.split or []:
        table = _edited(table, split_names(text, table), split=True)
    return table


def _set_types(table: Table, args: argparse.Namespace) -> Table:
    flag_of: dict[str, str] = {}
    for flag, kind in _TYPE_FLAGS.items():
        for name in (name for text in getattr(args, flag) or [] for name in split_names(text, table)):
            if flag_of.setdefault(name, flag) != flag:
                raise EvenArmsError(f"“{name}” is in both --{flag_of[name]} and --{flag}. Choose one.")
            table = _edited(table, [name], type=kind)
    return table


def _keep_levels(table: Table, args: argparse.Namespace) -> Table:
    for text in args.keep or []:
        name, value = _column_and_rest(text, "=", table, "--keep COLUMN=VALUE")
        table = _edited(table, [name], keep=(value,))
    return table


def _declare_missing(table: Table, args: argparse.Namespace) -> Table:
    for text in args.missing or []:
        if text.startswith("*=") and "*" not in table.names:
            value = text[2:]
            names = [c.name for c in table.columns if c.type != "identifier" and c.holds(value)]
        else:
            name, value = _column_and_rest(text, "=", table, "--missing COLUMN=VALUE")
            names = [name]
        table = _edited(table, names, missing=(value,))
    return table


def _merge_levels(table: Table, args: argparse.Namespace) -> Table:
    for text in args.merge or []:
        name, rest = _column_and_rest(text, ":", table, "--merge COLUMN:FROM=TO")
        # A level such as ">=65" contains the sign itself, so prefer the split that names an existing level.
        splits = [(rest[:at], rest[at + 1 :]) for at, letter in enumerate(rest) if letter == "="]
        if not splits:
            raise EvenArmsError(f"“{text}” is incomplete. Write --merge COLUMN:FROM=TO.")
        old, new = next((split for split in splits if split[0] and table.column(name).holds(split[0])), splits[0])
        table = _edited(table, [name], merge={old: new})
    return table


def _set_date_orders(table: Table, args: argparse.Namespace) -> Table:
    # Orders for single columns come first, so that a general one applies only to those still ambiguous.
    for text in sorted(args.date_order or [], key=lambda text: "=" not in text):
        name, _, order = text.rpartition("=")
        names = [name] if name else [column.name for column in table.columns if column.needs_date_order]
        table = _edited(table, names, date_order=order.strip().lower())
    return table


def _column_and_rest(text: str, mark: str, table: Table, usage: str) -> tuple[str, str]:
    """Split after the column's name, which may itself contain the mark."""
    positions = [at for at, letter in enumerate(text) if letter == mark]
    if not positions:
        raise EvenArmsError(f"“{text}” is incomplete. Write {usage}.")
    at = next((at for at in reversed(positions) if _is_column(text[:at], table)), positions[0])
    return table.resolve(text[:at]), text[at + 1 :]


def _is_column(name: str, table: Table) -> bool:
    from ..table.names import candidates

    return bool(candidates(name, table.names))


def split_names(text: str, table: Table) -> list[str]:
    """The columns in a comma-separated list, whose names may themselves contain commas."""
    from ..table.column_roles.long_format import parameter_columns

    parts = text.split(",")
    names = []
    start = 0
    longest = 1 + max(name.count(",") for name in table.names)
    while start < len(parts):
        stops = range(min(len(parts), start + longest), start, -1)
        stop = next((stop for stop in stops if _is_column(",".join(parts[start:stop]), table)), start + 1)
        if name := ",".join(parts[start:stop]).strip():
            # An unknown name may refer to a column that is created when the table is reduced to one row a patient.
            is_later = not _is_column(name, table) and not table.by_patient and parameter_columns(table)
            names.append(name if is_later else table.resolve(name))
        start = stop
    return list(dict.fromkeys(names))
