"""The library's call for a trial's outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from ..allocation.result import Allocation
from ..arguments import column_name, column_names, instance_of, wrong_argument
from ..errors import EvenArmsError
from ..reading import PatientData, as_table
from ..remedies import Remedy
from ..trial.record import Record, allocation_to_analyse
from .analysis import Analysis
from .data.finished import finished_trial
from .data.join import joined_trial
from .data.plan import AnalysisPlan, OutcomeType


def analyze(
    data: PatientData,
    outcome: str,
    *,
    arm_column: str | None = None,
    control: str | int | None = None,
    covariates: Sequence[str] | None = None,
    terms: Sequence[str] | None = None,
    strata: Sequence[str] | None = None,
    cluster: str | Sequence[str] | None = None,
    allocation: Allocation | Record | None = None,
    id_column: str | None = None,
    categorical: Sequence[str] = (),
    outcome_type: OutcomeType | None = None,
    event: str | None = None,
    event_level: str | int | None = None,
    exposure: str | None = None,
    lower_is_better: bool | None = None,
    exclude_missing: bool = False,
) -> Analysis:
    """Compares each arm with the control, allowing for the covariates, and finds the best arm for each patient.

    Parameters
    ----------
    data
        A DataFrame, a file's path, or the table that `read_table` returns. With an `allocation`, ids and outcomes
        are enough.
    outcome
        The column that holds the measurement, the yes or no, the count, or the time.
    arm_column
        The column of the arms as allocated. With an `allocation`, it is only checked against the run.
    control
        The arm that the others are compared with. By default, the one that is named like a control, or the first.
    covariates, terms, strata
        What to allow for, all known before treatment. Terms are written "age^2", "log(crp)" or "age*sex". Each is
        the run's by default.
    cluster
        The column or columns that name the groups which were allocated whole. By default, those that the run kept
        together.
    allocation
        What `allocate` returned, or a saved run. It gives the arms, and the randomisation test.
    id_column
        The column of `data` that identifies a patient.
    categorical
        Columns of numbers that are codes.
    outcome_type
        "continuous", "binary", "count" or "survival". By default two values make it binary, `exposure` a count,
        and `event` a time to an event.
    event
        The column that tells an event from a censored time.
    event_level
        The value that is the event, in a binary outcome or in `event`.
    exposure
        The column of each patient's time at risk, for a count.
    lower_is_better
        Whether a lower value, risk, rate or time is the better. If it is not said, higher is, with a notice.
    exclude_missing
        Leaves patients with a missing covariate out, where a stand-in value would serve.

    Returns
    -------
    Analysis
        Begin with its `contrasts`. Nothing is printed, so read its `notices`.

    Examples
    --------
    >>> trial = pd.DataFrame({"arm": ["drug", "placebo"] * 6, "age": np.repeat([45, 50, 55, 60, 65, 70], 2)})
    >>> trial["sbp"] = [128, 139, 133, 140, 131, 146, 138, 145, 137, 150, 143, 151]
    >>> analysis = analyze(trial, "sbp", arm_column="arm", control="placebo", covariates=["age"], lower_is_better=True)
    >>> analysis.contrasts[["arm", "estimate", "low", "high"]].round(1)
        arm  estimate   low  high
    0  drug     -10.2 -12.5  -7.8
    """
    if outcome_type is not None and (not isinstance(outcome_type, str) or outcome_type not in get_args(OutcomeType)):
        raise EvenArmsError(f"The argument “outcome_type” must be one of {', '.join(get_args(OutcomeType))}.")
    plan = AnalysisPlan(
        column_name("outcome", outcome),
        _name("arm_column", arm_column),
        _value("control", control),
        _names("covariates", covariates),
        _names("terms", terms),
        _names("strata", strata),
        _names("cluster", cluster) or (),
        _name("id_column", id_column),
        outcome_type,
        _name("event", event),
        _value("event_level", event_level),
        _name("exposure", exposure),
        None if lower_is_better is None else _yes_or_no("lower_is_better", lower_is_better),
        _yes_or_no("exclude_missing", exclude_missing),
    )
    table = as_table(data, categorical)
    if allocation is not None:
        run = allocation_to_analyse(allocation) if isinstance(allocation, Record) else allocation
        run = instance_of("allocation", run, Allocation, "what allocate returned, or a Record")
        return Analysis.of(joined_trial(run, table, plan), plan)
    if plan.arm_column is None:
        raise EvenArmsError(
            "Name the column that holds each patient's arm, or give the run.", Remedy.ARM_COLUMN, Remedy.RUN
        )
    trial = finished_trial(table, plan.arm_column, plan)
    return Analysis.of(replace(trial, sheet=data.copy(deep=False)) if isinstance(data, pd.DataFrame) else trial, plan)


def _name(argument: str, value: object) -> str | None:
    return None if value is None else column_name(argument, value)


def _names(argument: str, value: object) -> tuple[str, ...] | None:
    return None if value is None else column_names(argument, value)


def _value(argument: str, value: object) -> str | None:
    if not isinstance(value, str | int | float | np.generic | None):
        raise wrong_argument(argument, value, "one value, as the table writes it")
    return None if value is None else str(value)


def _yes_or_no(argument: str, value: object) -> bool:
    if not (value is None or (isinstance(value, int | np.bool_ | np.integer) and int(value) in (0, 1))):
        raise wrong_argument(argument, value, "True or False")
    return bool(value)
