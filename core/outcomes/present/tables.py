"""The results as small tables of text, for the page, the report and the command."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..contrasts import ContrastEffects
from ..results import AnalysisResults
from .numbers import confidence, effect_text, p_number
from .wording import percent_scale


def contrast_table(results: AnalysisResults) -> pd.DataFrame:
    contrasts = results.primary.contrasts
    table = _effect_table(results, "Arm", [results.trial.arms[each.arm] for each in contrasts], contrasts)
    if not results.primary.structure.eligible[results.fitted].all():
        patients = [f"{each.patients:,}" * (measure == each.measure) for each in contrasts for measure in each.adjusted]
        table.insert(1, "Patients compared", patients)
    return table


def planned_table(results: AnalysisResults) -> pd.DataFrame:
    contrasts = results.primary.planned_contrasts
    return _effect_table(results, "Planned contrast", [each.name for each in contrasts], contrasts)


def _effect_table(
    results: AnalysisResults, heading: str, names: Sequence[str], contrasts: Sequence[ContrastEffects]
) -> pd.DataFrame:
    interval = f"({confidence(results.plan.alpha)} CI)"
    is_adjusted = results.primary._is_adjusted
    rows = []
    for name, contrast in zip(names, contrasts, strict=True):
        for measure, effect in contrast.adjusted.items():
            unadjusted = contrast.unadjusted[measure]
            in_points = measure == "risk difference"
            multiplier = 100 if in_points else 1
            is_main = measure == contrast.measure
            row = {
                heading: name,
                "Measure": measure.capitalize() + ", points" * in_points,
                f"{'Adjusted' if is_adjusted else 'Estimate'} {interval}": effect_text(effect, multiplier),
                "p": p_number(effect.p_value) if is_main else "",
            }
            if len(contrasts) > 1:
                row["Holm-adjusted p"] = p_number(contrast.adjusted_p_value) if is_main else ""
            if is_adjusted:
                row[f"Unadjusted {interval}"] = effect_text(unadjusted, multiplier)
                row["Unadjusted p"] = p_number(unadjusted.p_value) if is_main else ""
            rows.append(row)
    return pd.DataFrame(rows)


def flow_table(results: AnalysisResults) -> pd.DataFrame:
    flow = results.flow.rename(columns={"with_outcome": "with an outcome"})
    flow = flow.rename(columns=lambda name: name.replace("_", " ").capitalize())
    return flow.map(lambda cell: cell if isinstance(cell, str) else f"{cell:,}")


def arm_table(results: AnalysisResults) -> pd.DataFrame:
    endpoint = results.trial.endpoint
    columns = {"Arm": list(results.trial.arms)}
    if endpoint.type == "survival":
        return _survival_table(results)
    name = {"continuous": "Mean", "binary": "Risk, %", "count": "Rate"}[endpoint.type]
    multiplier = percent_scale(endpoint)
    heading = f"{name} ({confidence(results.plan.alpha)} CI)"
    columns[heading] = [effect_text(each, multiplier) for each in results.arm_effects(False)]
    if results.primary.adjusted_for or len(results.primary._with_control) > 1:
        columns["Adjusted"] = [effect_text(each, multiplier) for each in results.arm_effects(True)]
    return pd.DataFrame(columns)


def _survival_table(results: AnalysisResults) -> pd.DataFrame:
    primary = results.primary
    times = primary.endpoint.values
    medians = [curve.median for curve in primary.curves]
    columns = {"Arm": list(results.trial.arms)}
    columns["Median time"] = ["not reached" if math.isnan(each) else f"{each:,.6g}" for each in medians]
    for mark in _round_times(float(times.max())):
        at_risk = np.bincount(primary.arm_of, times >= mark).astype(int)
        shares = [curve.at(mark) for curve in primary.curves]
        columns[f"Event-free at {mark:,.6g} (at risk)"] = [
            f"{'unknown' if math.isnan(share) else f'{share:.1%}'} ({left:,})"
            for share, left in zip(shares, at_risk, strict=True)
        ]
    return pd.DataFrame(columns)


def _round_times(longest: float) -> list[float]:
    """Two to four round times within the follow-up."""
    if longest <= 0:
        return []
    unit = 10.0 ** math.floor(math.log10(longest / 2))
    step = next(size * unit for size in (1, 2, 2.5, 5, 10) if longest / (size * unit) < 5)
    return [step * number for number in range(1, int(longest / step) + 1)]
