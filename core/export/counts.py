"""Counts by arm for each stratum and for missing data, shared by the dashboard and the report."""

import numpy as np
import pandas as pd

from ..allocation.pool import Pool
from ..allocation.result import Allocation
from ..allocation.rules import grouping_column
from ..arrays import Ints
from ..assessment.baseline import arm_headings
from ..covariates.variable import MISSING_LEVEL
from ..wording import count

MAX_STRATA = 200


def _by_arm(arm_of: Ints, arms: int) -> list[str]:
    return [f"{number:,}" for number in np.bincount(arm_of[arm_of >= 0], minlength=arms)]


def strata_counts(allocation: Allocation) -> tuple[str, pd.DataFrame | None]:
    """A sentence, and a row for each stratum if there are any. A cluster trial counts its clusters."""
    prepared = allocation.prepared
    design = prepared.design
    arm_of = prepared.of_randomised(allocation.solution.arm_of)
    if not design.rules.strata:
        return "", None
    columns = [grouping_column(prepared.randomised.cohort, name) for name in design.rules.strata]
    levels = [(*column.levels, MISSING_LEVEL) for column in columns]
    codes = np.column_stack([column.codes % len(own) for column, own in zip(columns, levels, strict=True)])
    strata, stratum_of = np.unique(codes, axis=0, return_inverse=True)
    rows = []
    for at, stratum in enumerate(strata[:MAX_STRATA]):
        name = " / ".join(own[code] for own, code in zip(levels, stratum, strict=True))
        inside = stratum_of == at
        rows.append([name, *_by_arm(arm_of[inside], len(design.arms)), f"{inside.sum():,}"])
    text = f"The number of {design.unit}s that each arm has in each stratum of {' / '.join(design.rules.strata)}."
    if len(strata) > MAX_STRATA:
        text += f" The first {MAX_STRATA} of {len(strata):,} strata are shown."
    return text, pd.DataFrame(rows, columns=arm_headings(["Stratum"], design.arms, ["All"]))


def pair_table(pool: Pool) -> pd.DataFrame:
    """As in cvcrand's validity check, with the pairs furthest from the average first."""
    pairs = pool.pair_shares()
    shares = pairs.pop("same_arm")
    pairs.columns = pd.Index(["First", "Second"])
    pairs["Same arm (%)"] = (100 * shares).round(1)
    return pairs.iloc[np.argsort(-np.abs(shares - shares.mean()).to_numpy(), kind="stable")]


def missing_counts(allocation: Allocation) -> tuple[str, pd.DataFrame | None]:
    """A sentence, and a row for each covariate with missing values. Excluded patients are counted too."""
    table = allocation.prepared.table
    design = allocation.prepared.design
    arm_of = allocation.arm_of_row
    incomplete = [(name, missing) for name in design.covariates or () if (missing := table.column(name).missing).any()]
    if not incomplete:
        return "No covariate has a missing value.", None
    any_missing = np.any([missing for _, missing in incomplete], axis=0)
    excluded = arm_of < 0
    text = (
        f"Of {count(table.rows, 'patient')}, {any_missing.sum():,} ({any_missing.mean():.1%}) had a missing covariate."
    )
    if excluded.any():
        text += f" As requested, {excluded.sum():,} {'was' if excluded.sum() == 1 else 'were'} excluded."
    if (any_missing & ~excluded).any():
        imputation = (
            "cluster means were computed from the observed values"
            if design.cluster_trial
            else "missing numeric values were imputed with the mean"
        )
        text += (
            f" {'The others' if excluded.any() else 'All'} were allocated. For the allocation, {imputation}. In the "
            "baseline table, means and their differences use only observed values, and percentages are of all patients."
        )
    rows = [
        [name, *_by_arm(arm_of[missing], len(design.arms)), f"{(missing & excluded).sum():,}", f"{missing.sum():,}"]
        for name, missing in (*incomplete, *[("Any covariate", any_missing)] * (len(incomplete) > 1))
    ]
    frame = pd.DataFrame(rows, columns=arm_headings(["Missing"], design.arms, ["Excluded", "All"]))
    return text, frame if excluded.any() else frame.drop(columns="Excluded")
