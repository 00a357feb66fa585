"""Reads the cell formatting of an OpenDocument workbook, which calamine does not provide."""

import io
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from .sheet import Formatting, changes_meaning
from .xml_files import attributes, tag

_MAX_REPEATS = 100_000  # more than this are the empty rows that pad a sheet


class _Styles:
    def __init__(self) -> None:
        self.codes: dict[str, str] = {}  # of number styles, as Excel would write them
        self._cells: dict[str, dict[str, str]] = {}

    def note(self, element: Element) -> None:
        own = attributes(element)
        if tag(element) == "style":
            self._cells[own.get("name", "")] = {
                key: v for part in element.iter() for key, v in attributes(part).items()
            }
        elif tag(element) == "number-style":
            self.codes[own.get("name", "")] = "".join(map(self._code, element))

    @staticmethod
    def _code(part: Element) -> str:
        own = attributes(part)
        if tag(part) == "number":
            whole = own.get("decimal-places", "0") == "0"
            return "0" * min(30, int(own.get("min-integer-digits", 1))) if whole else "#"
        return f'"{part.text}"' if tag(part) == "text" else ""

    def find(self, name: str | None, key: str) -> str:
        for _ in range(10):  # a style inherits from its parent
            style = self._cells.get(name or "", {})
            if key in style:
                return style[key]
            name = style.get("parent-style-name")
        return ""


def ods_formatting(data: bytes, name: str) -> Formatting:
    archive = zipfile.ZipFile(io.BytesIO(data))
    styles = _Styles()
    formatting = Formatting()
    if "styles.xml" in archive.namelist():
        for _, element in iterparse(archive.open("styles.xml")):
            styles.note(element)
    row = 0
    column_styles = list[str | None]()
    for element in _parts_of_sheet(archive, name, styles):
        own = attributes(element)
        if tag(element) == "table-column":
            column_styles += [own.get("default-cell-style-name")] * min(_repeats(own, "columns"), 2**14)
            continue
        rows = range(row, row + min(_repeats(own, "rows"), _MAX_REPEATS))
        if own.get("visibility", "visible") != "visible":
            formatting.hidden.update(rows)
        for column, cell, about in _filled_cells(element):
            inherited = own.get("default-cell-style-name") or (column_styles[column : column + 1] or [None])[0]
            style = about.get("style-name", inherited)
            code = styles.codes.get(styles.find(style, "data-style-name"), "")
            places = [(at, column) for at in rows]
            kinds = {v for k, v in cell.items() if k.endswith("value-type")}
            if "error" in kinds:
                formatting.errors |= dict.fromkeys(places, "".join(cell.itertext()).strip())
            elif "percentage" in kinds or changes_meaning(code):
                formatting.formats |= dict.fromkeys(places, "0%" if "percentage" in kinds else code)
            if styles.find(style, "text-line-through-style") not in ("", "none"):
                formatting.struck.update(places)
            if (spanned := int(about.get("number-rows-spanned", 1))) > 1:
                formatting.merged.append((row, row + spanned - 1, column))
        row += _repeats(own, "rows")
    return formatting


def _repeats(own: dict[str, str], what: str) -> int:
    return int(own.get(f"number-{what}-repeated", 1))


def _parts_of_sheet(archive: zipfile.ZipFile, name: str, styles: _Styles) -> Iterator[Element]:
    """Its columns and rows, once the styles before them have been noted."""
    inside = False
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        kind = tag(element)
        if kind == "table":
            if inside:
                return
            inside = event == "start" and attributes(element).get("name") == name
        elif event == "end" and kind in ("table-column", "table-row"):
            if inside:
                yield element
            element.clear()
        elif event == "end" and kind.endswith("style"):
            styles.note(element)


def _filled_cells(row: Element) -> Iterator[tuple[int, Element, dict[str, str]]]:
    column = 0
    for cell in row:
        about = attributes(cell)
        if "value-type" in about:
            yield from ((column + repeat, cell, about) for repeat in range(_repeats(about, "columns")))
        column += _repeats(about, "columns")
