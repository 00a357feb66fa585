"""Excel and OpenDocument workbooks. Calamine gives the values, and a reader for each format the formatting."""

import contextlib
import io
from typing import Any

from .ods import ods_looks
from .protocol import Answer, Request, check_size, choose_table
from .sheet import Looks, richness, sheet_answer
from .xls import xls_looks
from .xlsx import without_strays, xlsx_looks

_LOOKS = {"xlsx": xlsx_looks, "xls": xls_looks, "ods": ods_looks}


def read_workbook(data: bytes, request: Request) -> Answer:
    from python_calamine import CalamineWorkbook

    kind = request["format"]
    data, strays = without_strays(data) if kind == "xlsx" else (data, {})
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if str(sheet.typ).endswith("WorkSheet")]
    visible = {sheet.name for sheet in sheets if str(sheet.visible).endswith(".Visible")}

    def score(name: str) -> float:
        sheet: Any = book.get_sheet_by_name(name)
        return richness(sheet.to_python(nrows=200), sheet.height) * (1 if name in visible else 0.001)

    facts = choose_table([sheet.name for sheet in sheets], score, request)
    sheet = book.get_sheet_by_name(facts["sheet"])
    check_size(sheet.height, sheet.width, request, corner=sheet.end)
    looks = None
    if kind in _LOOKS:
        # A workbook with an unusual structure is read without its formatting, and the user is told.
        with contextlib.suppress(Exception):
            looks = _LOOKS[kind](data, facts["sheet"])
    facts |= {"strays": strays.get(facts["sheet"], []), "plain": looks is None}
    looks = looks or Looks()
    looks.merged += [(first, last, column) for (first, column), (last, _) in sheet.merged_cell_ranges or []]
    return sheet_answer(sheet.to_python(), sheet.start or (0, 0), looks, facts, keep_former=kind != "xlsx")
