"""Excel and OpenDocument workbooks. Calamine gives the values, and a reader for each format the formatting."""

import contextlib
import io
from typing import Any

from .ods import ods_formatting
from .protocol import Request, Response, check_size, choose_table
from .sheet import Formatting, data_score, sheet_response
from .workbook_size import check_workbook_size
from .xls import xls_formatting
from .xlsx import in_utf8, without_strays, xlsx_formatting

_FORMATTING_READERS = {"xlsx": xlsx_formatting, "xls": xls_formatting, "ods": ods_formatting}


def read_workbook(data: bytes, request: Request) -> Response:
    from python_calamine import CalamineWorkbook

    kind = request["format"]
    data = in_utf8(data) if kind == "xlsx" else data
    check_workbook_size(data, request)
    data, strays = without_strays(data) if kind == "xlsx" else (data, {})
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if str(sheet.typ).endswith("WorkSheet")]
    visible = {sheet.name for sheet in sheets if str(sheet.visible).endswith(".Visible")}

    def score(name: str) -> float:
        sheet: Any = book.get_sheet_by_name(name)
        return data_score(sheet.to_python(nrows=200), sheet.height) * (1 if name in visible else 0.001)

    metadata = choose_table([sheet.name for sheet in sheets], score, request)
    sheet = book.get_sheet_by_name(metadata["sheet"])
    check_size(sheet.height, sheet.width, request, corner=sheet.end)
    formatting = None
    if kind in _FORMATTING_READERS:
        # A workbook with an unusual structure is read without its formatting, and the user is told.
        with contextlib.suppress(Exception):
            formatting = _FORMATTING_READERS[kind](data, metadata["sheet"])
    metadata |= {"strays": strays.get(metadata["sheet"], []), "plain": formatting is None}
    formatting = formatting or Formatting()
    formatting.merged += [(first, last, column) for (first, column), (last, _) in sheet.merged_cell_ranges or []]
    keep_former = kind != "xlsx" or formatting.missed_by_edition_2
    return sheet_response(sheet.to_python(), sheet.start or (0, 0), formatting, metadata, keep_former=keep_former)
