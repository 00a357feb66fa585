"""What each covariate costs: the precision that the design would gain without it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..errors import EvenArmsError
from .scenario import Scenario, Variant
from .sweep import Point


def leaving_one_out(scenario: Scenario) -> list[Variant]:
    """The design as it is, then without each covariate in turn."""
    prepared = scenario.prepare()
    names = prepared.design.covariates or ()
    if len(names) < 2:
        raise EvenArmsError("There is only one covariate, so it bears the whole cost. Choose two or more to compare.")
    # The same patients throughout, or dropping a covariate would bring back those excluded for it.
    same = Scenario(prepared.cohort, prepared.design, prepared.cohort.rows, scenario.seed)
    without = (
        Variant(name, partial(same.with_covariates, [other for other in names if other != name])) for name in names
    )
    return [Variant("(all)", lambda: same), *without]


def costs_frame(points: Sequence[Point]) -> pd.DataFrame:
    """Costliest first. `saving` is the share by which the worst-case standard error falls without the covariate."""
    rows = []
    for point in points[1:]:
        row: dict[str, object] = {"covariate": point.label, "note": "" if point.scores else point.note}
        if point.scores:
            full, less = points[0].scores["evenarms"], point.scores["evenarms"]
            before, after = full.worst_se.value, less.worst_se.value
            row["terms"] = (points[0].terms or 0) - (point.terms or 0)
            row["saving"] = 0.0 if np.isinf(after) else 1 - after / before
            row["efficiency_gain"] = less.efficiency.value - full.efficiency.value
        rows.append(row)
    frame = pd.DataFrame(rows, columns=["covariate", "terms", "saving", "efficiency_gain", "note"])
    return frame.sort_values("saving", ascending=False, ignore_index=True)
