"""The trial as one table that is ready for R, SAS or Stata."""

from typing import Any

import numpy as np
import pandas as pd

from ..allocation.design import free_name
from ..arrays import Ints
from ..covariates.variable import Variable
from ..problem.units import number_rows
from .randomisation import RandomisationAnalysis
from .results import AnalysisResults
from .structure import as_allocated, as_randomised


def analysis_table(results: AnalysisResults, tested: RandomisationAnalysis | None) -> pd.DataFrame:
    """The fixed columns keep their names. A column of the user's with the same name gets a numeric suffix."""
    trial = results.trial
    structure = results.primary.structure
    endpoint = trial.endpoint
    arms, arm_of = as_allocated(trial)
    record = trial.record
    patients = len(arm_of)
    columns: dict[str, Any] = {
        "id": trial.ids if trial.id_column else trial.table.source_rows,
        "arm": _named(arm_of, arms),
        "outcome": endpoint.values,
    }
    if endpoint.type == "survival":
        columns["event"] = pd.array(np.where(endpoint.known, endpoint.event, np.nan), dtype="Int64")
    if endpoint.exposure_name:
        columns["exposure"] = np.where(endpoint.known, endpoint.exposure, np.nan)
    if trial.clusters:
        columns["cluster"] = 1 + trial.clusters.numbered(np.ones(patients, dtype=bool))
    factors = np.column_stack((structure.group_of, *structure.factors.values()))
    columns |= {
        "stratum": 1 + number_rows(factors),
        "period": 1 + structure.period_of,
        "disposition": record.dispositions.to_numpy()[trial.run_rows] if record else "in trial",
        "analysed": results.fitted.astype(int),
    }
    columns |= {f"eligible_{arm}": each.astype(int) for arm, each in zip(trial.arms, structure.eligible.T, strict=True)}

    candidates = {}
    if tested:
        candidates = {f"candidate_{at + 1}": _named(each, arms) for at, each in enumerate(tested._allocations)}
    entered = as_randomised(record).take(np.asarray(trial.run_rows)) if record else trial.table
    own: dict[str, Any] = {name: entered.cells[name].to_numpy() for name in structure.factors if name in entered.names}
    own |= {variable.name: _values(variable) for variable in results.primary.variables}
    for name, values in own.items():
        columns[free_name(name, [*columns, *candidates])] = values
    return pd.DataFrame(columns | candidates)


def _named(codes: Ints, names: tuple[str, ...]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(names))


def _values(variable: Variable) -> Any:
    """Missing values are left missing."""
    if variable.numbers is None:
        return _named(np.asarray(variable.codes), tuple(variable.levels))
    return np.where(variable.missing, np.nan, variable.numbers)
