"""Reads one workbook or statistics file, in a process of its own.

The native readers can crash or exhaust memory on a damaged file; here that ends only this process.
It runs as a script and imports nothing from the package, so that it starts quickly.

Input: a line of JSON, any SAS catalogue, then the file. Output: a line of JSON, then a line of JSON for each column.
"""

import contextlib
import datetime
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

EXACT = "\x01"  # follows a stored number such as 1.234, which as typed text could mean 1234
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_PERCENT = re.compile(r"[#0,.]+(\\? )?%")
# Two or more places for digits, perhaps after a prefix or with dashes between. Never a unit after them.
_ID = re.compile(r'("[^"]*"|\\.)*0(("[-/ ]"|\\?[-/ ])?0){1,29}')
_NOT_PATIENTS = re.compile(
    r"code ?book|dictionary|read ?me|notes?\b|instruction|legend|about|explain|summary|variables|pivot",
    re.I,
)
_SAS_OWN = re.compile(
    r"\$?(|F|Z|E|CHAR|BEST|COMMAX?|DOLLAR|PERCENT|DATE(TIME)?|TIME|HHMM|MONYY|(DDMMYY|MMDDYY|YYMMDD).?|(E|B|IS)8601..)"
)
Answer = tuple[dict[str, Any], Iterable[list[str]]]


def spell(value: object) -> str:
    if isinstance(value, str):
        return value.replace(EXACT, "")
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e18:
            return str(int(value))
        text = "" if value != value else repr(float(value))
        return text + EXACT if text[-4:-3] == "." and _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def _too_large(rows: int, columns: int, request: dict[str, Any]) -> bool:
    return bool(rows > request["rows"] or columns > request["columns"] or rows * columns > request["cells"])


def _score(sheet: Any) -> float:
    """Roughly how many cells of data a sheet holds. Patient tables are rich in numbers; notes are not."""
    rows = sheet.to_python(nrows=200)
    filled = [[cell for cell in row if cell != ""] for row in rows]
    weight = sum(0.2 if isinstance(cell, str) else 1 for row in filled for cell in row)
    if sum(len(row) > 1 for row in filled) < 2:
        weight /= 100
    return float(weight * sheet.height / max(1, len(rows)))


def _choose_sheet(book: Any, names: list[str]) -> tuple[str, list[str]]:
    """The first sheet with a fair share of the data, and the others that have one."""
    if len(names) == 1:
        return names[0], []
    visible = {sheet.name for sheet in book.sheets_metadata if str(sheet.visible).endswith(".Visible")}
    scores = {
        name: _score(book.get_sheet_by_name(name))
        * (0.02 if _NOT_PATIENTS.search(name) else 1)
        * (1 if name in visible else 0.001)
        for name in names
    }
    likely = [name for name in names if scores[name] >= 0.2 * max(scores.values())]
    return likely[0], likely[1:]


def read_workbook(data: bytes, request: dict[str, Any]) -> Answer:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [sheet.name for sheet in book.sheets_metadata if str(sheet.typ).endswith("WorkSheet")]
    wanted, rivals = request["sheet"], list[str]()
    if wanted is None:
        name, rivals = _choose_sheet(book, names)
    else:
        found = [n for n in names if n == wanted]
        found += [n for n in names if "".join(n.casefold().split()) == "".join(wanted.casefold().split())]
        found += [n for number, n in enumerate(names, 1) if str(number) == wanted]
        if not found:
            return {"error": "sheet", "sheets": names}, []
        name = found[0]
    sheet = book.get_sheet_by_name(name)
    if _too_large(sheet.height, sheet.width, request):
        return {"error": "shape", "rows": sheet.height, "columns": sheet.width}, []
    top, left = sheet.start or (0, 0)
    rows = sheet.to_python()
    facts: dict[str, Any] = {"uncalculated": 0, "hidden": []}
    if request["format"] == "xlsx":
        # These are refinements: a workbook with an unusual structure is read without them.
        with contextlib.suppress(KeyError, StopIteration, ElementTree.ParseError):
            facts = _apply_cell_formats(data, name, rows, top, left)
    merged = []
    for (first, column), (last, _) in sheet.merged_cell_ranges or []:
        if last > first and 0 <= first - top < len(rows) and 0 <= column - left < sheet.width:
            merged.append((first - top, min(last - top, len(rows) - 1), column - left))
    facts |= {"sheets": names, "sheet": name, "rivals": rivals, "first_row": top + 1, "merged": merged}
    return facts, ([spell(row[column]) for row in rows] for column in range(len(rows[0]) if rows else 0))


def _apply_cell_formats(data: bytes, name: str, rows: list[list[Any]], top: int, left: int) -> dict[str, Any]:
    """Spells ids and percentages as Excel shows them. Finds hidden rows, and formulas saved without a result."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(item.get("Target", "") for item in links if item.get("Id") == link)
    xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    uncalculated = len(re.findall(rb"</f>(?:<v ?/>|<v></v>)?</c>", xml))
    uncalculated -= len(re.findall(rb't="str"[^>]*><f[^>]*>[^<]*</f><v(?: ?/>|></v>)', xml))

    hidden = [int(row) for row in re.findall(rb'<row r="(\d+)"[^>]* hidden="(?:1|true)"', xml)]

    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {"9": "0%", "10": "0.00%"}
    codes |= {item.get("numFmtId", ""): item.get("formatCode", "") for item in styles.iterfind(".//{*}numFmt")}
    used = [codes.get(item.get("numFmtId", ""), "") for item in styles.iterfind("{*}cellXfs/{*}xf")]
    telling = {str(at).encode(): code for at, code in enumerate(used) if _PERCENT.match(code) or _ID.fullmatch(code)}
    if telling:
        for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>]*? s="(%s)"' % b"|".join(telling), xml):
            row = int(cell[2]) - 1 - top
            column = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(cell[1]))) - 1 - left
            if 0 <= row < len(rows) and 0 <= column < len(rows[row]) and type(rows[row][column]) in (int, float):
                rows[row][column] = _as_shown(rows[row][column], telling[cell[3]])
    return {"uncalculated": uncalculated, "hidden": hidden}


def _as_shown(value: float, code: str) -> str | float:
    """0.4 under 0% is 40%, though with all its digits; 1 under "P-"000 is P-001."""
    if _PERCENT.match(code):
        text = f"{100 * value:.15g}"
        return text + ("0%" if _THREE_DECIMALS.fullmatch(text) else "%")
    if not spell(value).isdecimal():
        return value
    parts = re.findall(r'"[^"]*"|\\.|.', code)
    places = parts.count("0")
    text = spell(value).zfill(places)
    digits = iter((text[: 1 - places], *text[1 - places :]))  # the first place takes any surplus
    return "".join(next(digits) if part == "0" else part.strip('"').removeprefix("\\") for part in parts)


def _format_name(text: str) -> str:
    """SEXF of sexf8.: a SAS format's name never ends in a digit."""
    return text.upper().rstrip("0123456789.")


def read_statistics(data: bytes, request: dict[str, Any]) -> Answer:
    import pyreadstat

    read = getattr(pyreadstat, "read_" + request["format"])
    options = {"output_format": "dict", "encoding": request["encoding"]}
    try:
        _, meta = read(io.BytesIO(data), metadataonly=True, **options)
        if _too_large(meta.number_rows or 0, meta.number_columns, request):
            return {"error": "shape", "rows": meta.number_rows or 0, "columns": meta.number_columns}, []
        columns, meta = read(io.BytesIO(data), row_limit=request["rows"] + 1, **options)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if request["encoding"] or not re.search("encod|codec|byte sequence", str(error)):
            raise
        return read_statistics(data, {**request, "encoding": "WINDOWS-1252"})

    formats = {name: _format_name(text) for name, text in meta.variable_to_label.items()}
    labels = meta.variable_value_labels
    if request["catalogue"]:
        try:
            known = pyreadstat.read_sas7bcat(io.BytesIO(request["catalogue"]), request["encoding"], "dict")[1]
        except (UnicodeDecodeError, pyreadstat.ReadstatError):
            return {"error": "catalogue"}, []
        by_format = {_format_name(name): values for name, values in known.value_labels.items()}
        labels = {name: by_format[each] for name, each in formats.items() if each in by_format}
    unlabelled = [name for name, each in formats.items() if name not in labels and not _SAS_OWN.fullmatch(each)]
    categories = []
    for position, (name, values) in enumerate(columns.items()):
        if name in labels:
            present = {value for value in values if spell(value)}
            # Labels on only a few of many values mark special codes in a measurement.
            if len(present - set(labels[name])) <= min(10, 4 * len(present & set(labels[name]))):
                categories.append(position)

    def spelled() -> Iterator[list[str]]:
        for name, values in columns.items():
            named = labels.get(name, {})
            yield [spell(named.get(value) or value) for value in values]

    facts = {"names": list(columns), "categories": categories, "labelled": len(labels), "unlabelled": unlabelled}
    return {**facts, "encoding": request["encoding"]}, spelled()


def _limit_resources(memory: int) -> None:
    if sys.platform != "win32":
        import resource

        # A core dump would put patient data on disk.
        for limit, size in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, memory)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (size, size))


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    _limit_resources(request["memory"])
    read = read_workbook if request["format"] in ("xlsx", "xlsb", "xls", "ods") else read_statistics
    request["catalogue"] = sys.stdin.buffer.read(request["catalogue_bytes"])
    facts, columns = read(sys.stdin.buffer.read(), request)
    sys.stdout.buffer.write(json.dumps(facts).encode() + b"\n")
    for column in columns:
        sys.stdout.buffer.write(json.dumps(column, ensure_ascii=False).encode(errors="replace") + b"\n")


if __name__ == "__main__":
    main()
