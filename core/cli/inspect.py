"""`evenarms inspect`: show how a file is read."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from ..errors import EvenArmsError, Notice
from .reading import add_reading_flags, load_table

if TYPE_CHECKING:
    from ..table import Column

HELP = "show how a patient file is read: its rows, column types, missing values and warnings"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, text, Excel, ods, SPSS, Stata, SAS, R, Parquet or JSON file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--id", metavar="COL", help="the column that identifies a patient")
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..table import column_warnings, suggest_id
    from ..table.column_roles.suggest import suggestion
    from ..table.column_roles.unit import one_row_each, unit_line
    from ..wording import count

    patients = load_table(args)
    notices = []
    try:
        patients = one_row_each(patients, args.id)
    except EvenArmsError as question:
        notices.append(Notice(question.text, "warning", None, question.remedies))
    table = patients.as_read
    id_column = patients.resolve(args.id) if args.id else suggest_id(patients)
    suggested = suggestion(patients, 2, id_column)
    warnings = column_warnings(patients, id_column, [])
    notices += [*patients.notices, *(each for each in warnings if patients.by_patient or each.column != id_column)]
    notices += [notice for column in table.columns for notice in column.notices]
    notices += suggested.notices()
    unit = unit_line(patients, id_column) if patients.by_patient else None
    if args.json:
        reading = table.reading
        report = {
            "rows": table.rows,
            "patients": patients.rows if patients.by_patient else None,
            "id_column": id_column,
            "unit": unit,
            "suggested": suggested.covariates,
            "left_out": suggested.left_out,
            "columns": [{"name": c.name, "type": c.type, "missing": int(c.missing.sum())} for c in table.columns],
            "notices": [notice.worded("command") for notice in notices],
            "reading": {
                "format": reading.format,
                **asdict(reading.options),
                "sheets": reading.sheets,
                "where": [asdict(condition) for condition in reading.where],
                "unselected": reading.unselected,
                "skipped": [asdict(row) for row in reading.skipped],
            },
        }
        print(json.dumps(report, indent=2))
        return 0

    lines = [
        f"{table.name}: {count(table.rows, 'row')}, {count(len(table.names), 'column')}",
        f"Read as {table.reading.describe()}.",
        f"{unit or 'The number of patients is unclear: see below'}.",
        "",
        *_column_lines(table.columns),
        "",
        f"Suggested covariates for two arms: {', '.join(suggested.covariates) or 'none'}.",
        *_notice_lines(notices),
    ]
    encoding = sys.stdout.encoding or "utf-8"  # the console may not support the file's characters
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
    return 0


def _column_lines(columns: Sequence[Column]) -> list[str]:
    width = min(40, max(len("Column"), *(len(column.name) for column in columns)))
    return [
        f"{'Column':<{width}}  {'Type':<10}  {'Missing':>7}  Values",
        *(f"{c.name:<{width}}  {c.type:<10}  {c.missing.sum():>7,}  {_summary(c)}" for c in columns),
    ]


def _notice_lines(notices: list[Notice]) -> list[str]:
    ordered = sorted(notices, key=lambda notice: notice.level != "warning")
    lines = [f"{'Warning' if each.level == 'warning' else 'Note'}: {each.worded('command')}" for each in ordered]
    return ["", *lines] if lines else []


def _summary(column: Column) -> str:
    from ..wording import quote, some

    if column.missing.all():
        return ""
    if column.needs_date_order or column.needs_decimal:
        return "ambiguous: see below"
    if column.type == "number":
        numbers = column.numbers[~column.missing]
        return f"{numbers.min():.7g} to {numbers.max():.7g}"
    if column.type == "date":
        return f"{column.levels[0]} to {column.levels[-1]}"
    if column.type == "category":
        return some([quote(level, 24) for level in column.levels[:4]], column.distinct)
    return f"{column.distinct:,} distinct"
