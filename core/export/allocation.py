"""The allocation as a file."""

from collections.abc import Iterator

import pandas as pd

from ..allocation.design import free_name
from ..allocation.result import Allocation
from ..allocation.wording import arms_sentence, origin_sentence, qualifying_sentences, unit_sentence
from ..assessment.baseline import baseline_table
from ..assessment.verdict import headline
from ..errors import needs_a_decision, ranked
from ..trial.record import Record
from .headline import outcome_line
from .methods import settings_rows
from .naming import purpose_sentences
from .spreadsheet import csv_parts, is_ascii, to_excel


def allocation_csv(allocation: Allocation) -> Iterator[bytes]:
    frame = allocation.to_frame()
    # Excel needs the byte-order mark for accents, but it confuses other programs, so ASCII text omits it.
    return csv_parts(frame, bom=not is_ascii(frame))


def _arm_list(allocation: Allocation, frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each patient, with their id or else their row in the file."""
    table = allocation.prepared.table
    arms = allocation.prepared.design.labels(allocation.arm_of_row)
    arm_column = str(frame.columns[-1])
    if id_column := Record.of(allocation).design.id_column:
        return pd.DataFrame({id_column: table.cells[id_column], arm_column: arms})
    return pd.DataFrame({free_name("row in file", table.names): table.source_rows, arm_column: arms})


def _summary(allocation: Allocation) -> pd.DataFrame:
    rows = [
        ("Run", " ".join(purpose_sentences(allocation))),
        ("Result", f"{outcome_line(allocation)}. {arms_sentence(allocation)}"),
        ("How it was chosen", origin_sentence(allocation)),
        ("Balance", " ".join((headline(allocation.assessed()), *qualifying_sentences(allocation)))),
        ("What the figures mean", unit_sentence(allocation)),
        *(("Check" if needs_a_decision(notice) else "Note", notice.text) for notice in ranked(allocation.notices)),
        *settings_rows(allocation),
    ]
    return pd.DataFrame([row for row in rows if row[1]], columns=["Item", "Details"])


def allocation_workbook(allocation: Allocation) -> bytes:
    """It opens on the list of ids and arms. The whole table stays first, where programs that read the file look."""
    prepared = allocation.prepared
    design = prepared.design
    frame = allocation.to_frame()
    sheets = {
        "Allocation": frame,
        "Arms": _arm_list(allocation, frame),
        "Summary": _summary(allocation),
        "Baseline": baseline_table(
            prepared.covariates.variables, allocation.solution.arm_of, design.arms, design.rules.strata
        ),
    }
    return to_excel(sheets, decimal=prepared.table.reading.options.decimal, open_on="Arms", prose=["Summary"])
