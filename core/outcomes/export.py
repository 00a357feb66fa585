"""The decisions as a file."""

import codecs

import pandas as pd

from ..export.spreadsheet import to_csv, to_excel
from .analysis import Analysis
from .wording import EXPLORATORY, average_sentence, personal_sentence


def decisions_csv(analysis: Analysis) -> bytes:
    data = to_csv(analysis.to_frame(), bom=False)
    return data if data.isascii() else codecs.BOM_UTF8 + data


def decisions_workbook(analysis: Analysis) -> bytes:
    notes = [EXPLORATORY, average_sentence(analysis), personal_sentence(analysis), *map(str, analysis.notices)]
    sheets = {
        "Decisions": analysis.to_frame(),
        "Arms": analysis.averages,
        "Coefficients": analysis.coefficients,
        "Left out": analysis.left_out,
        "Notes": pd.DataFrame({"note": notes}),
    }
    return to_excel({name: sheet for name, sheet in sheets.items() if len(sheet)})
