"""Reads the cell formatting of an xlsx workbook."""

import codecs
import io
import posixpath
import re
import zipfile
from itertools import pairwise
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

from .protocol import refusal
from .sheet import Formatting, Place, changes_meaning
from .sheet_xml import canonical, column_number

_REFERENCE = rb'[^>]*? r="([A-Z]+)(\d+)"'
_CELL = re.compile(rb"<c(?= )%s[^>]*(?<!/)>.*?</c>" % _REFERENCE, re.S)
_FORMULA = rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)\s*"
_ERROR = re.compile(rb'<c(?= )(?=[^>]*? t="e")%s[^>]*(?<!/)>\s*(?:%s)?<v>([^<]+)</v>' % (_REFERENCE, _FORMULA))
_HIDDEN = re.compile(rb'<row(?=[^>]*? (?:hidden="(?:1|true)"|ht="0(?:\.0*)?"))[^>]*? r="(\d+)"')
_EXTENT = re.compile(rb"""<(?:[\w.-]+:)?dimension\s+ref\s*=\s*["']\w+:([A-Z]+)(\d+)""")
_ALWAYS_SEARCHED = 2**21  # bytes of a sheet; a larger one is trusted to state its own extent
_SMALL_AREA = 500_000  # cells of a rectangle that is quickly read, however empty
_WIDE = 1000  # columns
_FAR = (1000, 200)  # empty rows, or columns
_MAX_STRAYS = 20


def _place(letters: bytes, row: bytes) -> Place:
    return int(row) - 1, column_number(letters)


def _links(archive: zipfile.ZipFile) -> list[tuple[str, str, str]]:
    """The id, kind and path of each part that the workbook refers to. Paths in the archive ignore case."""
    paths = {path.lower().replace("\\", "/"): path for path in archive.namelist()}
    links = []
    for item in ElementTree.fromstring(archive.read(paths["xl/_rels/workbook.xml.rels"])):
        target = posixpath.normpath(posixpath.join("/xl", item.get("Target", "")))[1:].lower()
        if target in paths:
            links.append((item.get("Id", ""), item.get("Type", "").rpartition("/")[2], paths[target]))
    return links


def part_paths(archive: zipfile.ZipFile, kind: str) -> list[str]:
    return [path for _, each, path in _links(archive) if each == kind]


def sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    """Empty for a workbook whose structure is not the standard one."""
    try:
        targets = {link: path for link, kind, path in _links(archive) if kind == "worksheet"}
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    except (KeyError, ElementTree.ParseError):
        return {}
    links = {each.get("name", ""): next((v for k, v in each.items() if k.endswith("}id")), "") for each in sheets}
    return {name: targets[link] for name, link in links.items() if link in targets}


def xlsx_formatting(data: bytes, name: str) -> Formatting:
    archive = zipfile.ZipFile(io.BytesIO(data))
    formatting = Formatting()
    xml = archive.read(sheet_paths(archive)[name])
    formatting.missed_by_edition_2 = not re.search(rb'<c r="[A-Z]+\d+"[^>]*? s="', xml)
    xml = canonical(xml)
    if b"</f>" in xml:
        formatting.uncalculated = len(re.findall(rb"</f>\s*(?:<v ?/>\s*|<v></v>\s*)?</c>", xml))
        formatting.uncalculated -= len(re.findall(rb't="str"[^>]*>\s*<f[^>]*>[^<]*</f>\s*<v(?: ?/>|></v>)', xml))
    if b" hidden=" in xml or b' ht="0' in xml:
        formatting.hidden = {int(row) - 1 for row in _HIDDEN.findall(xml)}
    if b' t="e"' in xml:
        formatting.errors = {_place(cell[1], cell[2]): cell[3].decode() for cell in _ERROR.finditer(xml)}
    for path in part_paths(archive, "styles"):
        _add_styles(formatting, ElementTree.fromstring(archive.read(path)), xml)
    return formatting


def _add_styles(formatting: Formatting, styles: ElementTree.Element, xml: bytes) -> None:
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
        pattern = rb'<c(?=[^>]* s="(%s)")(?= )%s' % (b"|".join({*indicative, *struck}), _REFERENCE)
        for style, letters, row in re.findall(pattern, xml):
            if style in indicative:
                formatting.formats[_place(letters, row)] = indicative[style]
            if style in struck:
                formatting.struck.add(_place(letters, row))


def in_utf8(data: bytes) -> bytes:
    """The standard also allows UTF-16, which calamine does not read."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = (path for path in archive.namelist() if path.endswith((".xml", ".rels")))
    wide = [path for path in parts if archive.open(path).read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)]
    texts = {path: re.sub(r"^<\?xml.*?\?>", "", archive.read(path).decode("utf-16"), flags=re.S) for path in wide}
    return _with_parts(archive, {path: text.encode() for path, text in texts.items()}) if wide else data


def _with_parts(archive: zipfile.ZipFile, parts: dict[str, bytes]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as copy:
        for path in archive.namelist():
            copy.writestr(path, parts.get(path) or archive.read(path))
    return out.getvalue()


def without_strays(data: bytes) -> tuple[bytes, dict[str, list[str]]]:
    """The workbook without cells far from their table, and those cells. Calamine would fill in all between."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    paths = {name: archive.getinfo(path) for name, path in sheet_paths(archive).items()}
    corrected = {}
    strays = {}
    for name, member in paths.items():
        extent = _EXTENT.search(archive.open(member).read(4096))
        rows, columns = _place(extent[1], extent[2]) if extent else (0, 0)
        if member.file_size > _ALWAYS_SEARCHED and rows * columns < member.file_size:
            continue
        try:
            xml = canonical(archive.read(member))
        except (ExpatError, ValueError):  # calamine tolerates some malformed XML
            continue
        if far := _far_cells(xml):
            strays[name] = [(cell[1] + cell[2]).decode() for cell in far]
            edges = [0, *(edge for cell in far for edge in cell.span()), len(xml)]
            xml = b"".join(xml[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True))
            corrected[member.filename] = re.sub(rb"<dimension [^>]*/>", b"", xml, count=1)
    return (_with_parts(archive, corrected) if corrected else data), strays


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
