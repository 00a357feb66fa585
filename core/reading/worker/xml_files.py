"""Tables in XML, which many systems save under the name of an Excel file: Excel 2003's own, and plain records."""

import datetime
import io
import re
from collections import Counter
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from .protocol import Request, Response, check_size, choose_table, refusal
from .sheet import Formatting, changes_meaning, data_score, sheet_response

Sheets = dict[str, tuple[list[list[Any]], Formatting]]
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def check_rows(data: bytes, row_tag: bytes, request: Request) -> None:
    """Parsing is slow, so a file that is too long is rejected first."""
    check_size(
        sum(data.count(b"<" + each + end) for each in {row_tag, row_tag.upper()} for end in (b">", b" ")), 1, request
    )


def response_for(sheets: Sheets, request: Request) -> Response:
    metadata = choose_table(list(sheets), lambda name: data_score(sheets[name][0][:200], len(sheets[name][0])), request)
    rows, formatting = sheets[metadata["sheet"]]
    check_size(len(rows), max(map(len, rows), default=0), request)
    return sheet_response(rows, (0, 0), formatting, metadata)


def read_xml(data: bytes, request: Request) -> Response:
    if b"<!ENTITY" in data:
        raise refusal("This XML file defines entities, which are not read. Save the table as CSV or Excel (.xlsx).")
    check_rows(data, b"Row", request)
    source = io.BytesIO(re.sub(rb"^(\xef\xbb\xbf)?\s*", b"", data, count=1))
    root = ElementTree.parse(source, ElementTree.XMLParser(encoding="utf-8")).getroot()
    if tag(root) != "Workbook":
        return response_for({tag(root): (_records(root, request), Formatting())}, request)
    styles = {attributes(style).get("ID"): style for style in root.iterfind("{*}Styles/{*}Style")}
    flat = {name: {k: v for part in style for k, v in attributes(part).items()} for name, style in styles.items()}
    sheets = root.iterfind("{*}Worksheet")
    return response_for({attributes(sheet)["Name"]: _worksheet(sheet, flat, request) for sheet in sheets}, request)


def _worksheet(
    sheet: Element, styles: dict[Any, dict[str, str]], request: Request
) -> tuple[list[list[Any]], Formatting]:
    rows = list[list[Any]]()
    formatting = Formatting()
    column_styles = dict[int, str | None]()
    column = 0
    for own in map(attributes, sheet.iterfind("{*}Table/{*}Column")):
        first = int(own.get("Index", column + 1)) - 1
        column = first + 1 + min(int(own.get("Span", 0)), request["columns"])
        column_styles |= dict.fromkeys(range(first, column), own.get("StyleID"))
    for element in sheet.iterfind("{*}Table/{*}Row"):
        own = attributes(element)
        at = int(own.get("Index", len(rows) + 1)) - 1
        column = 0
        check_size(at, 1, request)
        rows += [[] for _ in range(max(1, at + 1 - len(rows)))]
        at = len(rows) - 1
        row = rows[-1]
        if own.get("Hidden") == "1":
            formatting.hidden.add(at)
        for cell in element.iterfind("{*}Cell"):
            about = attributes(cell)
            column = max(column, int(about.get("Index", 0)) - 1)
            if (content := cell.find("{*}Data")) is not None:
                check_size(1, column + 1, request)
                row += [*[""] * (column - len(row)), _value(content)]
                style = styles.get(about.get("StyleID") or own.get("StyleID") or column_styles.get(column), {})
                if changes_meaning(code := style.get("Format", "").replace("Percent", "0%")):
                    formatting.formats[at, column] = code
                if style.get("StrikeThrough") == "1":
                    formatting.struck.add((at, column))
                if "MergeDown" in about:
                    formatting.merged.append((at, at + int(about["MergeDown"]), column))
            column += 1 + int(about.get("MergeAcross", 0))
    return rows, formatting


def _value(content: Element) -> Any:
    text = "".join(content.itertext())
    kind = attributes(content).get("Type")
    try:
        if kind == "Number":
            return text if re.fullmatch(r"0\d+|\d{16,}", text) else float(text)
        if kind == "DateTime":
            moment = datetime.datetime.fromisoformat(text).replace(tzinfo=None)
            return moment.time() if moment.date() == _DAY_ZERO.date() else moment
    except ValueError:
        return text
    return text == "1" if kind == "Boolean" and text in ("0", "1") else text


def _records(root: Element, request: Request) -> list[list[Any]]:
    """A header and rows, from the repeated element whose attributes and children are plain values."""
    while len(root) == 1 and any(len(child) for child in root[0]):
        root = root[0]
    kinds = Counter(tag(child) for child in root if tag(child) != "schema")
    records = [_fields(child) for child in root if tag(child) != "schema"] if len(kinds) == 1 else []
    if not records or not all(records):
        raise refusal(
            "This XML document is not a plain table, with one element for each patient and one within it for each "
            "value. Export the table as CSV or Excel (.xlsx)."
        )
    names = list(dict.fromkeys(name for record in records for name in record))
    check_size(len(records), len(names), request)
    return [list(names), *([record.get(name, "") for name in names] for record in records)]


def _fields(record: Element) -> dict[str, str]:
    """Empty if the record is not flat."""
    fields = attributes(record)
    for child in record:
        name = attributes(child).get("name", tag(child))
        if len(child) or name in fields:
            return {}
        fields[name] = (child.text or "").strip()
    return fields
