"""Tables in JSON: records, lines of records, the layouts that pandas writes, and CDISC Dataset-JSON 1.0 and 1.1."""

import json
import re
from collections.abc import Iterator
from typing import Any

from .epochs import converted, converter
from .protocol import EXACT, Request, Response, check_size, choose_table, refusal, to_text

Columns = list[tuple[str, list[Any]]]
_MAX_DEPTH = 4
# Between documents: space, comment lines, and Markdown code fences.
BETWEEN = r"(?>\s+|(?://|```)[^\n]*|/\*(?s:.*?)\*/)*"
_BETWEEN = re.compile(BETWEEN)
_NO_TABLE = (
    "This JSON file contains no table. It needs a list with one record for each patient, or CDISC Dataset-JSON. "
    "Otherwise export the table as CSV."
)


def any_to_text(value: object) -> str:
    """A list of plain values, such as ticked boxes, is written as they would be typed."""
    if isinstance(value, list) and not any(isinstance(each, list | dict | tuple) for each in value):
        return "; ".join(map(to_text, value)).replace(EXACT, "")
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return to_text(value.decode(errors="replace") if isinstance(value, bytes) else value)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise refusal("A record of this JSON file has the same key twice, so a value would be lost. Correct the file.")
    return found


def _documents(data: bytes, request: Request) -> list[Any]:
    text = data.decode("utf-8-sig")
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    documents = list[Any]()
    position = 0
    try:
        while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
            document, position = decoder.raw_decode(text, gap.end())
            documents.append(document)
            check_size(len(documents), 1, request)
    except json.JSONDecodeError as error:
        raise refusal(
            f"This JSON file is damaged or truncated at line {error.lineno:,}, character {error.colno:,}. "
            "Export it again."
        ) from None
    return documents


def read_json(data: bytes, request: Request) -> Response:
    first, *others = _documents(data, request)
    if others and isinstance(first, dict) and "columns" in first and isinstance(others[0], list):
        first = {**first, "rows": others}  # Dataset-JSON with a line for each row
    elif others:
        first = [first, *others]
    tables = dict(_tables(first, "table", 0))
    if not tables and isinstance(first, dict) and not any(isinstance(value, list | dict) for value in first.values()):
        tables = {"table": [first]}
    if not tables:
        raise refusal(_NO_TABLE)
    metadata = choose_table(list(tables), lambda name: _length(tables[name]), request)
    columns = _columns(tables[metadata["sheet"]], request)
    return {**metadata, "names": [name for name, _ in columns]}, (
        list(map(any_to_text, values)) for _, values in columns
    )


def _described(node: dict[str, Any]) -> tuple[list[Any], list[Any]] | None:
    """The columns and rows of a table that lists its columns first."""
    for columns, rows in (("columns", "rows"), ("items", "itemData"), ("columns", "data")):
        described = isinstance(node.get(columns), list) and isinstance(node.get(rows), list)
        if described and all(isinstance(row, list) for row in node[rows]):
            return node[columns], node[rows]
    return None


def _is_table(node: Any) -> bool:
    if isinstance(node, list):
        return bool(node) and set(map(type, node)) in ({dict}, {list})
    if not isinstance(node, dict) or not node:
        return False
    if _described(node):
        return True
    parts = list(node.values())
    if set(map(type, parts)) not in ({dict}, {list}) or len(parts) < 2:
        return False
    inner = (value for part in parts for value in (part.values() if isinstance(part, dict) else part))
    alike = isinstance(parts[0], dict) or len(set(map(len, parts))) == 1
    return alike and not any(isinstance(value, list | dict) for value in inner)


def _tables(node: Any, name: str, depth: int) -> Iterator[tuple[str, Any]]:
    if _is_table(node):
        yield name, node
    elif isinstance(node, dict) and depth < _MAX_DEPTH:
        for key, value in node.items():
            if key != "schema":  # where pandas describes its columns
                yield from _tables(value, f"{name}.{key}" if depth else key, depth + 1)


def _length(table: Any) -> float:
    if isinstance(table, list):
        return len(table)
    return len(described[1]) if (described := _described(table)) else max(len(table), *map(len, table.values()))


def _columns(table: Any, request: Request) -> Columns:
    if isinstance(table, list):
        if isinstance(table[0], dict):
            return _from_records(table, request)
        named = all(isinstance(name, str) for name in table[0])
        return _from_rows(table[0] if named else [""] * len(table[0]), table[named:], request)
    if described := _described(table):
        if table.get("records", len(described[1])) != len(described[1]):
            stated = f"states {table['records']} records but contains {len(described[1]):,}"
            raise refusal(f"This Dataset-JSON file {stated}, so it may be truncated. Export it again.")
        return _from_rows(*described, request)
    if isinstance(next(iter(table.values())), list):
        check_size(len(next(iter(table.values()))), len(table), request)
        return list(table.items())
    # A dictionary of dictionaries: the keys that are numbered, such as 0 and P01, are the patients.
    inner = list(dict.fromkeys(key for part in table.values() for key in part))
    if all(map(_is_numbered, inner)) and (inner[:1] == ["0"] or not all(map(_is_numbered, table))):
        check_size(len(inner), len(table), request)
        return [("index", inner), *((name, [part.get(key) for key in inner]) for name, part in table.items())]
    return [("index", list(table)), *_from_records(list(table.values()), request)]


def _is_numbered(key: str) -> bool:
    return any(map(str.isdigit, key))


def _from_records(records: list[dict[str, Any]], request: Request) -> Columns:
    check_size(len(records), 1, request)
    flat = [dict(_flattened(record, "")) if dict in map(type, record.values()) else record for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    check_size(len(flat), len(names), request)
    return [(name, [record.get(name) for record in flat]) for name in names]


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _from_rows(described: list[Any], rows: list[list[Any]], request: Request) -> Columns:
    check_size(len(rows), len(described), request)
    if uneven := next((number for number, row in enumerate(rows, 1) if len(row) != len(described)), None):
        raise refusal(
            f"Row {uneven:,} of this JSON file has {len(rows[uneven - 1])} values for {len(described)} columns. "
            "Export it again."
        )
    columns = []
    for at, about in enumerate(each if isinstance(each, dict) else {"name": each} for each in described):
        values = [row[at] for row in rows]
        if convert := converter("xport", about.get("displayFormat")):
            values = converted(values, convert)
        if about.get("dataType") == "decimal":  # kept as text, with a decimal point and perhaps commas for thousands
            values = [_decimal(value) for value in values]
        columns.append((to_text(about.get("name")), values))
    return columns


def _decimal(value: Any) -> Any:
    try:
        return float(re.sub(r",(?=\d{3}\b)", "", value)) if isinstance(value, str) else value
    except ValueError:
        return value
