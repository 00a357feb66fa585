"""The library's calls that allocate a cohort, and that score an allocation made elsewhere."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import pandas as pd

from ..arguments import callback, column_name, column_names, refuse_unknown, settings_object
from ..covariates.covariates import Scaling
from ..errors import EvenArmsError
from ..problem.balance import Balance
from ..reading import PatientData, as_table
from ..solver.control import Control
from ..solver.result import Progress
from ..solver.settings import Method, SdpChoice, Settings
from .design import Design, MissingPolicy, Rules, arm_names
from .evaluate import evaluate_column
from .prepare import prepare
from .result import Allocation
from .run import run_design


class SolverOptions(TypedDict, total=False):
    slack: float | None
    effort: float | None
    gap: float
    time_limit: float | None
    seed: int | None
    solver: SdpChoice
    method: Method
    pool: int | None


def solver_settings(options: SolverOptions, caller: str) -> Settings:
    refuse_unknown(options, SolverOptions.__annotations__, caller)
    return Settings(**options)


def allocate(
    data: PatientData,
    arms: int | Sequence[str] = 2,
    covariates: Sequence[str] | None = None,
    *,
    id_column: str | None = None,
    categorical: Sequence[str] = (),
    balance: Balance | None = None,
    scaling: Scaling = "whitened",
    missing: MissingPolicy = "impute",
    rules: Rules | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **options: Unpack[SolverOptions],
) -> Allocation:
    """Allocates each patient to an arm, making the worst-case variance of the estimates smallest.

    Parameters
    ----------
    data
        The patients: a DataFrame, a file's path, or the table that `read_table` returns.
    arms
        A count, which names the arms A, B, C and so on, or their names.
    covariates
        The columns to balance. By default they are suggested from the table, and listed in a notice.
    id_column
        The column that identifies a patient.
    categorical
        Columns of numbers that are codes.
    balance
        The arms' sizes. Equal by default.
    scaling
        "whitened", "standardized", "unit-ball" or "raw".
    missing
        "impute" lets a stand-in value serve; "exclude" gives such patients no arm.
    rules
        Strata, and other columns that constrain the allocation.
    on_progress, should_stop
        Called during the run. The first gets a `Progress`; once the second returns True, the best so far is returned.
    **options
        pool (draw by lot from this many allocations), seed, time_limit, effort, gap, slack, solver and method.

    Returns
    -------
    Allocation
        The arms and their figures. Nothing is printed, so read its `notices`.

    Examples
    --------
    >>> patients = pd.DataFrame({"age": range(40, 60), "sex": ["f", "m"] * 10})
    >>> allocate(patients, ["Drug", "Placebo"], ["age", "sex"]).sizes
    {'Drug': 10, 'Placebo': 10}
    """
    settings = solver_settings(options, "allocate")
    control = Control(settings.time_limit, callback("should_stop", should_stop))
    design = Design(
        arm_names(arms),
        None if covariates is None else column_names("covariates", covariates),
        id_column,
        settings_object("balance", balance, Balance),
        scaling,
        missing,
        settings_object("rules", rules, Rules),
    )
    prepared = prepare(as_table(data, categorical), design)
    allocation = run_design(prepared, settings, callback("on_progress", on_progress), control)
    return replace(allocation, source=data.copy(deep=False)) if isinstance(data, pd.DataFrame) else allocation


def evaluate(
    data: PatientData,
    arm_column: str,
    covariates: Sequence[str] | None = None,
    *,
    categorical: Sequence[str] = (),
    balance: Balance | None = None,
    ratio: Sequence[float] | None = None,
    scaling: Scaling = "whitened",
    missing: MissingPolicy = "impute",
    **options: Unpack[SolverOptions],
) -> dict[str, Any]:
    """Scores an allocation made elsewhere against chance, and against the one that EvenArms finds.

    Parameters
    ----------
    data, covariates, categorical, scaling, missing, **options
        As for `allocate`.
    arm_column
        The column that holds each patient's arm.
    balance
        The shares that the trial meant, for its arms in sorted order. Equal by default.
    ratio
        Short for `balance=Balance(ratio=…)`.

    Returns
    -------
    dict
        What `evenarms evaluate --json` prints.

    Examples
    --------
    >>> patients = pd.DataFrame({"age": range(40, 60), "arm": ["A"] * 10 + ["B"] * 10})
    >>> scores = evaluate(patients, "arm", ["age"])
    >>> scores["efficiency"] < scores["ours"]["efficiency"]
    True
    """
    if ratio is not None and balance is not None:
        raise EvenArmsError("Give either “balance” or “ratio”, not both.")
    shares = settings_object("balance", balance if ratio is None else {"ratio": ratio}, Balance)
    chosen = None if covariates is None else column_names("covariates", covariates)
    design = Design(covariates=chosen, balance=shares, scaling=scaling, missing=missing)
    table, settings = as_table(data, categorical), solver_settings(options, "evaluate")
    return evaluate_column(table, column_name("arm_column", arm_column), design, settings).summary()
