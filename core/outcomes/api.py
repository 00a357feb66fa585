"""The library's entry point for analysing a trial's outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import get_args

import numpy as np
import pandas as pd

from ..allocation.design import MissingPolicy
from ..allocation.keywords import missing_from, terms_from
from ..allocation.result import Allocation
from ..arguments import column_name, column_names, instance_of, wrong_argument
from ..errors import EvenArmsError
from ..inference.adjustment import Model
from ..inference.estimates import LEVEL
from ..reading import PatientData, as_table
from ..reading.inputs import source_frame
from ..remedies import Remedy
from ..table.selection import Where
from ..trial.record import Record, allocation_to_analyse
from .analysis import Analysis
from .contrasts import checked_contrasts
from .data.finished import finished_trial
from .data.join import joined_trial
from .data.plan import AnalysisPlan, EventIs, OutcomeType


def analyze(
    data: PatientData,
    outcome: str,
    *,
    arm_column: str | None = None,
    control: str | int | None = None,
    covariates: Sequence[str] | None = None,
    terms: Sequence[str] | None = None,
    log: Sequence[str] = (),
    strata: Sequence[str] | None = None,
    cluster: str | Sequence[str] | None = None,
    allocation: Allocation | Record | None = None,
    id_column: str | None = None,
    where: Where = None,
    categorical: Sequence[str] = (),
    outcome_type: OutcomeType | None = None,
    event: str | None = None,
    event_level: str | int | Sequence[str | int] | None = None,
    event_is: EventIs | None = None,
    start: str | None = None,
    censored_time: str | None = None,
    exposure: str | None = None,
    lower_is_better: bool | None = None,
    exclude_missing: bool = False,
    missing: MissingPolicy | None = None,
    model: Model | None = None,
    alpha: float | None = None,
    margin: float | None = None,
    contrasts: Mapping[str, Sequence[float] | Mapping[str, float]] | None = None,
) -> Analysis:
    """Compares each arm with the control, adjusted for covariates, and estimates an individualised treatment rule.

    Parameters
    ----------
    data
        A DataFrame, a file's path, or the table that `read_table` returns. With an `allocation`, ids and outcomes
        are enough.
    outcome
        The outcome column: continuous, binary, a count or a time to an event.
    arm_column
        The column of allocated arms (intention-to-treat). With an `allocation`, it is only checked against the run.
    control
        The arm that the others are compared with. By default, the one whose name suggests a control, or the first.
    covariates, terms, log, strata
        The baseline variables to adjust for. Terms are written "age^2", "log(crp)" or "age*sex". Each defaults to
        the run's.
    cluster
        The column or columns that identify the clusters of a cluster-randomised trial. By default, the groups
        that the run kept together.
    allocation
        What `allocate` returned, or a saved run. It provides the arms and enables the randomisation test.
    id_column
        The column of `data` that identifies a patient.
    where
        Keeps only the rows that match: "visit=Baseline", "site!=3,4", a list of such conditions, or a dict.
    categorical
        Numeric columns to treat as categories.
    outcome_type
        "continuous", "binary", "count" or "survival". By default two values make it binary, `exposure` a count,
        and `event` a time to an event.
    event
        The column that distinguishes events from censored times.
    event_level
        The value or values that indicate the event, in a binary outcome or in `event`. If omitted, a warning says
        which was assumed.
    event_is
        "bad" or "good": the direction of benefit for a binary outcome, a count or a time to an event.
    start
        The column with the date on which follow-up began, if the time is given as a date.
    censored_time
        The column with the time or date for censored patients, if `outcome` has it only for those with the event.
    exposure
        The column of each patient's time at risk, for a count.
    lower_is_better
        Whether a lower value is better. Without this or `event_is`, higher is assumed, with a warning.
    exclude_missing, missing
        Excludes patients with a missing covariate instead of imputing the value. `missing="exclude"` is the same.
    model
        Fixes the model: "ancova", "per-arm" or "unadjusted". One that cannot be fitted is refused. By default, the
        largest that the data support.
    alpha
        The two-sided level of tests and intervals, 0.05 by default.
    margin
        For a non-inferiority verdict: the loss to rule out, as a difference in means or risks (0.1 for 10 points), or
        as a rate or hazard ratio. The test is one-sided, at half of `alpha`.
    contrasts
        Planned contrasts, as {name: weights}. The weights sum to zero, and are in the order of the arms or a dict by
        arm: {"pooled doses": {"Placebo": -1, "Low": 0.5, "High": 0.5}}.

    Returns
    -------
    Analysis
        The main result is `contrasts`. Nothing is printed, so also review `notices`.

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
    if event_is is not None and (not isinstance(event_is, str) or event_is not in get_args(EventIs)):
        raise wrong_argument("event_is", event_is, "“bad” or “good”")
    plan = AnalysisPlan(
        column_name("outcome", outcome),
        _name("arm_column", arm_column),
        _value("control", control),
        _names("covariates", covariates),
        terms_from(() if terms is None else terms, log) if terms is not None or len(log) else None,
        _names("strata", strata),
        _names("cluster", cluster) or (),
        _name("id_column", id_column),
        outcome_type,
        _name("event", event),
        _values("event_level", event_level),
        _name("exposure", exposure),
        None if lower_is_better is None else _yes_or_no("lower_is_better", lower_is_better),
        missing_from(missing, _yes_or_no("exclude_missing", exclude_missing)) == "exclude",
        event_is=event_is,
        start=_name("start", start),
        censored_time=_name("censored_time", censored_time),
        model=_model(model),
        alpha=_between("significance level", alpha, 1e-12, 0.5, "a fraction below 0.5, such as 0.05") or LEVEL,
        margin=_between("margin", margin, 1e-100, 1e100, "a number above 0"),
        contrasts=checked_contrasts(contrasts),
    )
    table = as_table(data, categorical, where)
    if allocation is not None:
        run = allocation_to_analyse(allocation) if isinstance(allocation, Record) else allocation
        run = instance_of("allocation", run, Allocation, "what allocate returned, or a Record")
        return Analysis.of(joined_trial(run, table, plan), plan)
    if plan.arm_column is None:
        raise EvenArmsError(
            "Name the column that holds each patient's arm, or give the run.", Remedy.ARM_COLUMN, Remedy.RUN
        )
    trial = finished_trial(table, plan.arm_column, plan)
    return Analysis.of(
        replace(trial, sheet=source_frame(data, table)) if isinstance(data, pd.DataFrame) else trial, plan
    )


def _model(value: Model | None) -> Model | None:
    if value is not None and (not isinstance(value, str) or value not in get_args(Model)):
        raise EvenArmsError(f"The model must be one of {', '.join(get_args(Model))}.", Remedy.MODEL)
    return value


def _between(name: str, value: object, low: float, high: float, wanted: str) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise EvenArmsError(f"The {name} must be {wanted}.", Remedy.MARGIN if name == "margin" else Remedy.ALPHA)
    return float(value)


def _name(argument: str, value: object) -> str | None:
    return None if value is None else column_name(argument, value)


def _names(argument: str, value: object) -> tuple[str, ...] | None:
    return None if value is None else column_names(argument, value)


def _value(argument: str, value: object) -> str | None:
    if not isinstance(value, str | int | float | np.generic | None):
        raise wrong_argument(argument, value, "one value, as it appears in the table")
    return None if value is None else str(value)


def _values(argument: str, value: object) -> str | tuple[str, ...] | None:
    if not isinstance(value, list | tuple | set | np.ndarray):
        return _value(argument, value)
    given = tuple(text for each in value if (text := _value(argument, each)) is not None)
    return given[0] if len(given) == 1 else given or None


def _yes_or_no(argument: str, value: object) -> bool:
    if not (value is None or (isinstance(value, int | np.bool_ | np.integer) and int(value) in (0, 1))):
        raise wrong_argument(argument, value, "True or False")
    return bool(value)
