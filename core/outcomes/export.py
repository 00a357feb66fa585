"""The analysis as a spreadsheet."""

import codecs

import pandas as pd

from ..export.spreadsheet import to_csv, to_excel
from .analysis import Analysis
from .present import wording
from .present.methods import methods_paragraph


def decisions_csv(analysis: Analysis) -> bytes:
    data = to_csv(analysis.to_frame(), bom=False)
    return data if data.isascii() else codecs.BOM_UTF8 + data


def decisions_workbook(analysis: Analysis) -> bytes:
    notes = [*wording.conclusions(analysis), methods_paragraph(analysis), wording.average_sentence(analysis)]
    notes += [wording.treatment_rule_sentence(analysis), wording.EXPLORATORY] if analysis.advice else []
    sheets = {
        "Decisions": analysis.to_frame(),
        "Contrasts": analysis.contrasts,
        "Flow": analysis.flow,
        "Arms": analysis.averages,
        "Curves": analysis.curves,
        "Coefficients": analysis.coefficients,
        "Left out": analysis.left_out,
        "Notes": pd.DataFrame({"note": [*notes, *(notice.text for notice in analysis.notices)]}),
    }
    return to_excel({name: sheet for name, sheet in sheets.items() if len(sheet)})
