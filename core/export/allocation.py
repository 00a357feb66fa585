"""The allocation as a file."""

from collections.abc import Iterator

import pandas as pd

from ..allocation.result import Allocation
from ..assessment.baseline import baseline_table
from .spreadsheet import csv_parts, is_ascii, to_excel


def allocation_csv(allocation: Allocation) -> Iterator[bytes]:
    frame = allocation.to_frame()
    # Excel needs the byte-order mark for accents, but it confuses other programs, so ASCII text omits it.
    return csv_parts(frame, bom=not is_ascii(frame))


def allocation_workbook(allocation: Allocation) -> bytes:
    prepared = allocation.prepared
    design = allocation.prepared.design
    figures = allocation.summary()
    summary = [(name, _as_text(value)) for name, value in figures.items() if name != "notices" and value is not None]
    summary += [("notice", text) for text in figures["notices"]]
    summary[:0] = [("purpose", "exploratory run: not for a real trial")] * allocation.exploring
    sheets = {
        "Allocation": allocation.to_frame(),
        "Baseline": baseline_table(
            prepared.covariates.variables, allocation.solution.arm_of, design.arms, design.rules.strata
        ),
        "Summary": pd.DataFrame(summary, columns=["item", "value"]),
    }
    return to_excel(sheets, decimal=prepared.table.reading.options.decimal)


def _as_text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {size}" for name, size in value.items() if size is not None)
    return ", ".join(value) if isinstance(value, list) else str(value)
