"""Reads the cell formatting of an xlsx workbook. Sheets are searched as bytes, which is much faster than parsing."""

import io
import re
import zipfile
from itertools import pairwise
from xml.etree import ElementTree

from .protocol import refusal
from .sheet import Formatting, Place, changes_meaning

_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?</c>', re.S)
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*? t="e"[^>]*(?<!/)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)</v>')
_ALWAYS_SEARCHED = 2**21  # bytes of a sheet; a larger one is trusted to state its own extent
_SMALL_AREA = 500_000  # cells of a rectangle that is quickly read, however empty
_WIDE = 1000  # columns
_FAR = (1000, 200)  # empty rows, or columns
_MAX_STRAYS = 20


def _place(letters: bytes, row: bytes) -> Place:
    return int(row) - 1, sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters))) - 1


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {item.get("Id"): item.get("Target", "") for item in links}
    paths = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
        paths[sheet.get("name", "")] = target[1:] if target.startswith("/") else f"xl/{target}"
    return paths


def xlsx_formatting(data: bytes, name: str) -> Formatting:
    archive = zipfile.ZipFile(io.BytesIO(data))
    formatting = Formatting()
    xml = archive.read(_sheet_paths(archive)[name])
    formatting.uncalculated = len(re.findall(rb"</f>(?:<v ?/>|<v></v>)?</c>", xml))
    formatting.uncalculated -= len(re.findall(rb't="str"[^>]*><f[^>]*>[^<]*</f><v(?: ?/>|></v>)', xml))
    formatting.hidden = {
        int(row) - 1 for row in re.findall(rb'<row r="(\d+)"[^>]* (?:hidden="(?:1|true)"|ht="0")', xml)
    }
    if b' t="e"' in xml:
        formatting.errors = {_place(cell[1], cell[2]): cell[3].decode() for cell in _ERROR.finditer(xml)}
    if "xl/styles.xml" not in archive.namelist():
        return formatting

    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {"9": "0%", "10": "0.00%"}
    codes |= {item.get("numFmtId", ""): item.get("formatCode", "") for item in styles.iterfind("{*}numFmts/{*}numFmt")}
    lined = [
        any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
        for font in styles.iterfind("{*}fonts/{*}font")
    ]
    indicative = {}
    struck = set()
    for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        if changes_meaning(code := codes.get(style.get("numFmtId", ""), "")):
            indicative[b"%d" % at] = code
        if any(lined[(font := int(style.get("fontId", 0))) : font + 1]):
            struck.add(b"%d" % at)
    if indicative or struck:
        for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>]*? s="(%s)"' % b"|".join({*indicative, *struck}), xml):
            if cell[3] in indicative:
                formatting.formats[_place(cell[1], cell[2])] = indicative[cell[3]]
            if cell[3] in struck:
                formatting.struck.add(_place(cell[1], cell[2]))
    return formatting


def without_strays(data: bytes) -> tuple[bytes, dict[str, list[str]]]:
    """The workbook without cells far from their table, and those cells. Calamine would fill in all between."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    try:
        paths = {name: archive.getinfo(path) for name, path in _sheet_paths(archive).items()}
    except KeyError:
        return data, {}
    corrected = {}
    strays = {}
    for name, member in paths.items():
        extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', archive.open(member).read(4096))
        rows, columns = _place(extent[1], extent[2]) if extent else (0, 0)
        if member.file_size > _ALWAYS_SEARCHED and rows * columns < member.file_size:
            continue
        xml = archive.read(member)
        if far := _far_cells(xml):
            strays[name] = [(cell[1] + cell[2]).decode() for cell in far]
            edges = [0, *(edge for cell in far for edge in cell.span()), len(xml)]
            xml = b"".join(xml[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True))
            corrected[member.filename] = re.sub(rb"<dimension [^>]*/>", b"", xml, count=1)
    if not corrected:
        return data, {}
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as copy:
        for path in archive.namelist():
            copy.writestr(path, corrected.get(path) or archive.read(path))
    return out.getvalue(), strays


def _far_cells(xml: bytes) -> list[re.Match[bytes]]:
    cells = list(_CELL.finditer(xml))
    places = [_place(cell[1], cell[2]) for cell in cells]
    used = [sorted(set(axis)) for axis in zip(*places, strict=True)]
    if not cells or (used[0][-1] * (used[1][-1] + 1) < _SMALL_AREA and used[1][-1] < _WIDE):
        return []
    last_row, last_column = (
        next((before for before, after in pairwise(axis) if after - before > far), axis[-1])
        for axis, far in zip(used, _FAR, strict=True)
    )
    far = [cell for cell, (row, column) in zip(cells, places, strict=True) if row > last_row or column > last_column]
    if len(far) <= min(_MAX_STRAYS, len(cells) / 2):
        return far
    if used[0][-1] * used[1][-1] > 100 * _SMALL_AREA:
        first = (far[0][1] + far[0][2]).decode()
        raise refusal(
            f"The workbook has {len(far):,} cells far from the rest of their sheet, the first at {first}. "
            "Delete them, or copy the patients to a new file."
        )
    return []
