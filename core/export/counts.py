"""Who is where: each arm's count in each stratum, and the missing data. The page and the report share them."""

import numpy as np
import pandas as pd

from ..allocation.result import Allocation
from ..allocation.rules import grouping_column
from ..arrays import Ints
from ..assessment.baseline import arm_headings
from ..covariates.variable import MISSING_LEVEL
from ..wording import count

MOST_STRATA = 200


def _by_arm(arm_of: Ints, arms: int) -> list[str]:
    return [f"{number:,}" for number in np.bincount(arm_of[arm_of >= 0], minlength=arms)]


def strata_counts(allocation: Allocation) -> tuple[str, pd.DataFrame | None]:
    """A sentence, and a row for each stratum if there are any. A cluster trial counts its clusters."""
    prepared = allocation.prepared
    design, arm_of = prepared.design, prepared.of_randomised(allocation.solution.arm_of)
    if not design.rules.strata:
        return "", None
    columns = [grouping_column(prepared.randomised.cohort, name) for name in design.rules.strata]
    levels = [(*column.levels, MISSING_LEVEL) for column in columns]
    codes = np.column_stack([column.codes % len(own) for column, own in zip(columns, levels, strict=True)])
    strata, stratum_of = np.unique(codes, axis=0, return_inverse=True)
    rows = []
    for at, stratum in enumerate(strata[:MOST_STRATA]):
        name, inside = " / ".join(own[code] for own, code in zip(levels, stratum, strict=True)), stratum_of == at
        rows.append([name, *_by_arm(arm_of[inside], len(design.arms)), f"{inside.sum():,}"])
    text = (
        design.worded("The number of patients that each arm has in each stratum")
        + f" of {' / '.join(design.rules.strata)}."
    )
    if len(strata) > MOST_STRATA:
        text += f" These are the first {MOST_STRATA} of {len(strata):,} strata."
    return text, pd.DataFrame(rows, columns=arm_headings(["Stratum"], design.arms, ["All"]))


def missing_counts(allocation: Allocation) -> tuple[str, pd.DataFrame | None]:
    """A sentence, and a row for each covariate that has gaps. Patients who were left out count too."""
    table, design, arm_of = allocation.prepared.table, allocation.prepared.design, allocation.arm_of_row
    gaps = [(name, missing) for name in design.covariates or () if (missing := table.column(name).missing).any()]
    if not gaps:
        return "No covariate has a missing value.", None
    anyone, left_out = np.any([missing for _, missing in gaps], axis=0), arm_of < 0
    text = f"Of {count(table.rows, 'patient')}, {anyone.sum():,} ({anyone.mean():.1%}) had a missing covariate."
    if left_out.any():
        text += f" As asked, {left_out.sum():,} got no arm."
    if (anyone & ~left_out).any():
        stand_in = (
            "a cluster's mean is that of its known values"
            if design.cluster_trial
            else "the mean stood in for a missing number"
        )
        text += (
            f" {'The others' if left_out.any() else 'All'} were allocated. In the design, {stand_in}. The baseline "
            "table's means and their differences use no stand-in, and its percentages are of all patients."
        )
    rows = [
        [name, *_by_arm(arm_of[missing], len(design.arms)), f"{(missing & left_out).sum():,}", f"{missing.sum():,}"]
        for name, missing in (*gaps, *[("Any covariate", anyone)] * (len(gaps) > 1))
    ]
    frame = pd.DataFrame(rows, columns=arm_headings(["Missing"], design.arms, ["No arm", "All"]))
    return text, frame if left_out.any() else frame.drop(columns="No arm")
