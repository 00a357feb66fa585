"""The analysis as a spreadsheet."""

import codecs

import pandas as pd

from ..export.naming import run_name
from ..export.spreadsheet import to_csv, to_excel
from .analysis import Analysis
from .present import wording
from .present.methods import methods_paragraph
from .present.rule_wording import rule_sentences


def decisions_csv(analysis: Analysis) -> bytes:
    data = to_csv(analysis.to_frame(), bom=False)
    return data if data.isascii() else codecs.BOM_UTF8 + data


def decisions_workbook(analysis: Analysis) -> bytes:
    run = analysis.trial.allocation
    first = analysis._about_randomisation
    tested = analysis.randomisation_analysis if analysis._lacks_randomness else None
    notes = [*([f"Outcomes of the {run_name(run)}."] if run else []), *(notice.text for notice in first)]
    notes += [*wording.conclusions(analysis, tested), methods_paragraph(analysis), *rule_sentences(analysis)]
    sheets = {
        "Decisions": analysis.to_frame(),
        "Contrasts": analysis.contrasts,
        "Planned contrasts": analysis.planned_contrasts.astype({"weights": str} if analysis.plan.contrasts else {}),
        "Flow": analysis.flow,
        "Arms": analysis.averages,
        "Curves": analysis.curves,
        "Rule": analysis.rule.coefficients.reset_index(allow_duplicates=True) if analysis.rule else pd.DataFrame(),
        "Coefficients": analysis.coefficients,
        "Left out": analysis.left_out,
        "Notes": pd.DataFrame({"note": [*notes, *(notice.text for notice in analysis.notices[len(first) :])]}),
    }
    return to_excel({name: sheet for name, sheet in sheets.items() if len(sheet)})
