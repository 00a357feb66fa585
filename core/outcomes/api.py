"""The library's call for a trial's outcomes."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..allocation.result import Allocation
from ..errors import EvenArmsError
from ..reading import PatientData, as_table
from ..remedies import Remedy
from .analysis import Analysis
from .join import joined_trial
from .trial import finished_trial


def analyze(
    data: PatientData,
    outcome: str,
    *,
    arm_column: str | None = None,
    covariates: Sequence[str] | None = None,
    allocation: Allocation | None = None,
    id_column: str | None = None,
    categorical: Sequence[str] = (),
    lower_is_better: bool = False,
    exclude_missing: bool = False,
) -> Analysis:
    """Fits a straight-line model of the outcome in each arm, and finds the best arm for each patient.

    `data` is a finished trial's table, with its `arm_column` and `covariates`. With an `allocation` it needs only
    ids and outcomes. Input that cannot be used raises EvenArmsError, whose message names the cause and the fix.
    """
    table = as_table(data, categorical)
    if allocation is not None:
        trial = joined_trial(allocation, table, outcome, covariates, id_column, arm_column)
    elif arm_column is None:
        raise EvenArmsError(
            "Name the column that holds each patient's arm, or give the run.", Remedy.ARM_COLUMN, Remedy.RUN
        )
    else:
        trial = finished_trial(table, arm_column, outcome, () if covariates is None else covariates, id_column)
        trial = replace(trial, sheet=data.copy(deep=False)) if isinstance(data, pd.DataFrame) else trial
    return Analysis.of(trial, lower_is_better, exclude_missing)
