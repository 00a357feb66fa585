"""Whether the patients of simulated exports are found, and how often a question is asked."""

from collections import Counter

import numpy as np

from core import by_patient, read_table
from core.table.column_roles.question import UnitQuestion

from .cases import markdown, with_details
from .exports import LAYOUTS, Export, simulated_export

EXPORTS = 2000
OUTCOMES = ("right", "asked", "asked needlessly", "wrong")


def outcome(export: Export) -> str:
    """A question is needless if the export has one id for the patient and no other that could be theirs."""
    try:
        patients = by_patient(read_table(export.csv()))
    except UnitQuestion:
        return "asked" if export.is_ambiguous else "asked needlessly"
    return "right" if np.array_equal(patients.patient_of_row, export.patient_of_row) else "wrong"


def run(quick: bool) -> str:
    exports = map(simulated_export, range(200_000, 200_000 + (EXPORTS // 10 if quick else EXPORTS)))
    counts = Counter((export.layout, outcome(export)) for export in exports)
    rows = [(layout, *(str(counts[layout, each]) for each in OUTCOMES)) for layout in LAYOUTS]
    right, asked, needless, wrong = (sum(counts[layout, each] for layout in LAYOUTS) for each in OUTCOMES)
    return with_details(
        f"Of {counts.total():,} simulated exports, {right:,} were read rightly and **{wrong}** wrongly; "
        f"{asked + needless:,} got a question, {needless:,} of them needlessly.",
        markdown(("simulated export", *OUTCOMES), rows),
    )
