"""The baseline table and standardised mean differences. There are no p-values: the arms differ by design."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..covariates.levels import Measure, measures
from ..covariates.variable import Variable

# Differences below this are conventionally considered negligible.
USUAL_SMD_LIMIT = 0.1
MAX_LISTED_STRATA = 20


def smd(values: Floats, arm_of: Ints, arms: int) -> float:
    """(Highest arm mean - lowest arm mean) / the cohort's sample SD, over the observed values."""
    known = ~np.isnan(values)
    values, arm_of = values[known], arm_of[known]
    if len(values) < 2 or np.ptp(values) == 0:
        return 0.0
    counts = np.bincount(arm_of, minlength=arms)
    sums = np.bincount(arm_of, values - values.mean(), arms)
    return float(np.ptp(sums[counts > 0] / counts[counts > 0]) / values.std(ddof=1))


def _compared(variables: tuple[Variable, ...]) -> Iterator[Measure]:
    """Missingness indicators get no SMD, so the largest SMD is the same in every table, chart and summary."""
    return (each for each in measures(variables) if each.kind != "missing")


def max_smd(variables: tuple[Variable, ...], arm_of: Ints, arms: int) -> float:
    return max(smd(each.values, arm_of, arms) for each in _compared(variables))


def smd_table(variables: tuple[Variable, ...], arm_of: Ints, arms: int, random_designs: Ints) -> pd.DataFrame:
    """For every number and level: this allocation's SMD, those of the random designs, and their median."""
    rows = []
    for each in _compared(variables):
        random_smds = np.array([smd(each.values, other, arms) for other in random_designs])
        rows.append((each.label, smd(each.values, arm_of, arms), np.median(random_smds), random_smds))
    return pd.DataFrame(rows, columns=["label", "smd", "random_smd", "random_smds"])


def arm_headings(before: Sequence[str], arms: Sequence[str], after: Sequence[str]) -> list[str]:
    """A table's column names, kept distinct even if an arm has the same name as another column."""
    return [*before, *(f"Arm {name}" if name in (*before, *after) else name for name in arms), *after]


def baseline_table(
    variables: tuple[Variable, ...], arm_of: Ints, arms: tuple[str, ...], strata: Collection[str] = ()
) -> pd.DataFrame:
    """Text cells: mean (SD) for numbers, count (%) for levels and for the numbers that name strata."""
    groups = [*(np.flatnonzero(arm_of == arm) for arm in range(len(arms))), np.arange(len(arm_of))]
    rows = [["Patients", *(f"{len(patients):,}" for patients in groups), ""]]
    for each in measures(variables):
        difference = "" if each.kind == "missing" else f"{smd(each.values, arm_of, len(arms)):.3f}"
        if levels := each.variable.name in strata and _as_levels(each):
            rows.append([f"{each.label}, balanced as a number", *[""] * len(groups), difference])
            rows += [[label, *cells, ""] for label, cells in (_summaries(level, groups) for level in levels)]
        else:
            label, cells = _summaries(each, groups)
            rows.append([label, *cells, difference])
    return pd.DataFrame(rows, columns=arm_headings(["Characteristic"], arms, ["All patients", "SMD"]))


def _as_levels(measure: Measure) -> list[Measure]:
    values = np.unique(measure.values[~np.isnan(measure.values)])
    if measure.kind != "number" or measure.variable.is_date or len(values) > MAX_LISTED_STRATA:
        return []
    return [Measure(measure.variable, "level", f"{value:.15g}", 1.0 * (measure.values == value)) for value in values]


def _summaries(measure: Measure, groups: list[Ints]) -> tuple[str, list[str]]:
    observed = measure.values[~np.isnan(measure.values)]
    parts = [values[~np.isnan(values)] for values in (measure.values[group] for group in groups)]
    if measure.kind != "number" or set(np.unique(observed)) == {0, 1}:
        label = f"{measure.label}: 1" if measure.kind == "number" else measure.label
        return f"{label}, n (%)", [f"{part.sum():,.0f} ({part.mean():.1%})" if len(part) else "" for part in parts]
    if measure.variable.is_date:
        means = [str(np.datetime64(round(part.mean()), "D")) if len(part) else "" for part in parts]
        return f"{measure.label}, mean date", means
    spread = observed.std() if len(observed) else 0
    digits = int(np.clip(2 - np.floor(np.log10(spread)), 0, 10)) if spread > 0 else 2
    cells = [
        f"{part.mean():,.{digits}f}" + (f" ({part.std(ddof=1):,.{digits}f})" if len(part) > 1 else "")
        if len(part)
        else ""
        for part in parts
    ]
    return f"{measure.label}, mean (SD)", cells
