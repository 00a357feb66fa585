"""The baseline table and standardised mean differences. There are no p-values: the arms differ by design."""

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..covariates.levels import Measure, measures
from ..covariates.variable import Variable


def smd(values: Floats, arm_of: Ints, arms: int) -> float:
    """(Highest arm mean - lowest arm mean) / the cohort's sample SD, over the values that are known."""
    known = ~np.isnan(values)
    values, arm_of = values[known], arm_of[known]
    if len(values) < 2 or np.ptp(values) == 0:
        return 0.0
    counts = np.bincount(arm_of, minlength=arms)
    sums = np.bincount(arm_of, values - values.mean(), arms)
    return float(np.ptp(sums[counts > 0] / counts[counts > 0]) / values.std(ddof=1))


def max_smd(variables: tuple[Variable, ...], arm_of: Ints, arms: int) -> float:
    return max(smd(each.values, arm_of, arms) for each in measures(variables) if each.kind != "missing")


def smd_table(variables: tuple[Variable, ...], arm_of: Ints, arms: int, random_designs: Ints) -> pd.DataFrame:
    """For every number and level: this allocation's SMD, and the median over the random designs."""
    rows = [
        (
            each.label,
            smd(each.values, arm_of, arms),
            np.median([smd(each.values, other, arms) for other in random_designs]),
        )
        for each in measures(variables)
    ]
    return pd.DataFrame(rows, columns=["label", "smd", "random_smd"])


def baseline_table(variables: tuple[Variable, ...], arm_of: Ints, arms: tuple[str, ...]) -> pd.DataFrame:
    """Text cells: mean (SD) for numbers, count (%) for levels."""
    members = [np.flatnonzero(arm_of == arm) for arm in range(len(arms))]
    rows = [["Patients", *(f"{len(patients):,}" for patients in members), f"{len(arm_of):,}", ""]]
    for each in measures(variables):
        label, cells = _summaries(each, [*members, np.arange(len(arm_of))])
        rows.append([label, *cells, f"{smd(each.values, arm_of, len(arms)):.3f}"])
    own = ["Characteristic", "All patients", "SMD"]
    return pd.DataFrame(rows, columns=[own[0], *(f"Arm {name}" if name in own else name for name in arms), *own[1:]])


def _summaries(measure: Measure, groups: list[Ints]) -> tuple[str, list[str]]:
    everyone = measure.values[~np.isnan(measure.values)]
    parts = [values[~np.isnan(values)] for values in (measure.values[group] for group in groups)]
    if measure.kind != "number" or set(np.unique(everyone)) == {0, 1}:
        label = f"{measure.label}: 1" if measure.kind == "number" else measure.label
        return f"{label}, n (%)", [f"{part.sum():,.0f} ({part.mean():.1%})" if len(part) else "" for part in parts]
    if measure.variable.is_date:
        means = [str(np.datetime64(round(part.mean()), "D")) if len(part) else "" for part in parts]
        return f"{measure.label}, mean date", means
    spread = everyone.std() if len(everyone) else 0
    digits = int(np.clip(2 - np.floor(np.log10(spread)), 0, 10)) if spread > 0 else 2
    cells = [
        f"{part.mean():,.{digits}f}" + (f" ({part.std(ddof=1):,.{digits}f})" if len(part) > 1 else "")
        if len(part)
        else ""
        for part in parts
    ]
    return f"{measure.label}, mean (SD)", cells
