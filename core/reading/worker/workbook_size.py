"""Refuses a workbook that is too large before calamine, which reads a whole sheet at once, runs out of memory."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator

from .protocol import Refusal, Request, check_size, choose_table
from .sheet_xml import canonical, root_prefix
from .xlsx import part_paths, sheet_paths

_BLOCK = 2**22
_SHORTEST_ROW = 25  # bytes of XML, for a row with a value
_SHORTEST_CELL = 20
_LONG_TEXT = 1000


def check_workbook_size(data: bytes, request: Request) -> None:
    if request["format"] == "xlsx":
        _check_xlsx(zipfile.ZipFile(io.BytesIO(data)), request)
    elif request["format"] == "ods":
        _check_ods(zipfile.ZipFile(io.BytesIO(data)), request)


def _blocks(archive: zipfile.ZipFile, path: str, request: Request) -> Iterator[bytes]:
    """Nothing for a part that is too small to exceed the limit on rows."""
    if archive.getinfo(path).file_size > _SHORTEST_ROW * request["rows"]:
        with archive.open(path) as part:
            yield from iter(lambda: part.read(_BLOCK), b"")


def _check_xlsx(archive: zipfile.ZipFile, request: Request) -> None:
    paths = sheet_paths(archive)
    if paths and request["sheet"] is not None:  # the other sheets are never loaded
        wanted = choose_table(list(paths), len, request)["sheet"]
        paths = {wanted: paths[wanted]}
    for path in paths.values():
        rows = 0
        end_tag = b""
        for block in _blocks(archive, path, request):
            end_tag = end_tag or b"</" + root_prefix(block[:65536]) + b"row"
            rows += block.count(end_tag)
            check_size(rows, 1, request)
    _check_shared_text(archive, list(paths.values()), request)


def _check_shared_text(archive: zipfile.ZipFile, sheets: list[str], request: Request) -> None:
    """A text is stored once, however many cells hold it."""
    for path in part_paths(archive, "sharedStrings"):
        xml = archive.read(path)
        starts = [found.start() for found in re.finditer(rb"<(?:[\w.-]+:)?si[\s/>]", xml)]
        sizes = enumerate(stop - start for start, stop in zip(starts, [*starts[1:], len(xml)], strict=False))
        long = {b"%d" % at: size for at, size in sizes if size > _LONG_TEXT}
        for sheet in sheets:
            if max(long.values(), default=0) * archive.getinfo(sheet).file_size > _SHORTEST_CELL * request["unpacked"]:
                uses = Counter(re.findall(rb' t="s"[^>]*>\s*<v>(\d+)', canonical(archive.read(sheet))))
                if sum(size * uses[at] for at, size in long.items()) > request["unpacked"]:
                    raise Refusal("unpacked")


def _check_ods(archive: zipfile.ZipFile, request: Request) -> None:
    rows = 0
    for block in _blocks(archive, "content.xml", request):
        for at, part in enumerate(block.split(b"</table:table>")):
            rows = (0 if at else rows) + part.count(b"</table:table-row>")
            check_size(rows, 1, request)
