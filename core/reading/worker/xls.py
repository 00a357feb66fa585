"""Reads the cell formatting of an xls workbook, which calamine does not provide."""

import io

from .sheet import Formatting, changes_meaning


def xls_formatting(data: bytes, name: str) -> Formatting:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    sheet = book.sheet_by_name(name)
    formatting = Formatting()
    formatting.hidden = {row for row, shown in sheet.rowinfo_map.items() if shown.hidden}
    codes = {key: each.format_str or "" for key, each in book.format_map.items()}
    indicative = {
        at: code for at, xf in enumerate(book.xf_list) if changes_meaning(code := codes.get(xf.format_key, ""))
    }
    struck = {at for at, xf in enumerate(book.xf_list) if book.font_list[xf.font_index].struck_out}
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                formatting.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
            if cell.xf_index in indicative:
                formatting.formats[row, column] = indicative[cell.xf_index]
            if cell.xf_index in struck:
                formatting.struck.add((row, column))
    return formatting
