"""The library's calls that allocate a cohort, and that score an allocation made elsewhere."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import pandas as pd

from ..arguments import callback, column_name, column_names, refuse_unknown
from ..covariates.covariates import Scaling
from ..library import warn
from ..problem.balance import Balance
from ..reading import PatientData, as_table
from ..reading.inputs import source_frame
from ..solver.control import Control
from ..solver.result import Progress
from ..solver.settings import Method, SdpChoice, Settings
from ..table.selection import Where
from .design import ByCovariate, CriterionName, Design, Grouped, MissingPolicy, Rules, arm_names
from .evaluate import evaluate_column
from .final import FinalRandomisation
from .keywords import Ratio, balance_from, missing_from, rules_from, terms_from
from .prepare import prepare
from .result import Allocation
from .run import run_design
from .stamp import Stamp


class SolverOptions(TypedDict, total=False):
    slack: float | None
    effort: float | None
    gap: float
    time_limit: float | None
    seed: int | None
    solver: SdpChoice
    method: Method
    pool: int | None
    min_dimension: float | None


def solver_settings(options: SolverOptions, caller: str) -> Settings:
    refuse_unknown(options, SolverOptions.__annotations__, caller)
    return Settings(**options)


def allocate(
    data: PatientData,
    arms: int | Sequence[str] = 2,
    covariates: Sequence[str] | None = None,
    *,
    id_column: str | None = None,
    where: Where = None,
    categorical: Sequence[str] = (),
    ratio: Ratio = None,
    strata: Sequence[str] | None = None,
    cluster: Grouped = None,
    balance: Balance | None = None,
    scaling: Scaling = "whitened",
    exclude_missing: bool = False,
    missing: MissingPolicy | None = None,
    rules: Rules | None = None,
    criterion: CriterionName = "worst-case",
    terms: Sequence[str] = (),
    log: Sequence[str] = (),
    weights: ByCovariate | None = None,
    limits: ByCovariate | None = None,
    cluster_trial: bool = False,
    real: bool = False,
    replaces: Stamp | None = None,
    reason: str = "",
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
    where
        Keeps only the rows that match: "visit=Baseline", "site!=3,4", a list of such conditions, or a dict.
    categorical
        Columns of numbers that are codes.
    ratio
        The allocation ratio, as in `(2, 1)` or "2:1". Equal by default.
    strata
        Within each combination of these columns' values, every arm gets its share.
    cluster
        The column or columns that name each patient's cluster, which makes this a cluster trial.
    balance
        The arms' sizes in other forms: exact, or with a tolerance.
    scaling
        "whitened", "standardized", "unit-ball" or "raw".
    exclude_missing, missing
        Gives no arm to patients with a missing covariate, in place of imputing it. `missing="exclude"` is the same.
    rules
        Other columns that constrain the allocation.
    criterion
        "worst-case" is the paper's, E-optimality. "means" balances the means alone, and needs no model in each arm.
    terms
        Extra model terms, written "age^2", "log(crp)" or "age*sex".
    log
        Skewed covariates to balance by their logarithm instead. Short for the term "log(crp) instead of crp".
    weights
        How much each covariate counts under "means", as in `{"age": 2}`. 1 unless given.
    limits
        How far apart the arms' means of a covariate may be, in its own units, as in `{"age": 2}`.
    cluster_trial
        Whether the groups of `Rules(together=…)` are the units. Their sizes and means are then balanced.
    real
        Makes this the final randomisation of a trial: from 1,000 candidates unless `pool` is given, with a `stamp`.
    replaces, reason
        To repeat a final randomisation: the earlier one's `stamp`, and the reason. Both are recorded.
    on_progress, should_stop
        Called during the run. The first gets a `Progress`; once the second returns True, the best so far is returned.
    **options
        pool (select at random from this many candidate allocations), min_dimension (their least effective dimension),
        seed, time_limit, effort, gap, slack, solver and method.

    Returns
    -------
    Allocation
        The arms and their figures. Its warnings are also issued as `EvenArmsWarning`.

    Examples
    --------
    >>> patients = pd.DataFrame({"age": range(40, 60), "sex": ["f", "m"] * 10})
    >>> allocate(patients, ["Drug", "Placebo"], ["age", "sex"]).sizes
    {'Drug': 10, 'Placebo': 10}
    """
    settings = solver_settings(options, "allocate")
    report = callback("on_progress", on_progress)
    control = Control(settings.time_limit, callback("should_stop", should_stop), on_preparing=report)
    design = Design(
        arm_names(arms),
        None if covariates is None else column_names("covariates", covariates),
        id_column,
        balance_from(balance, ratio),
        scaling,
        missing_from(missing, exclude_missing),
        rules_from(rules, strata, cluster),
        criterion=criterion,
        terms=terms_from(terms, log),
        weights={} if weights is None else weights,
        limits={} if limits is None else limits,
        cluster_trial=bool(cluster_trial) or cluster is not None,
    )
    run = FinalRandomisation.of(replaces, reason).run if real or replaces or reason else run_design
    table = as_table(data, categorical, where)
    prepared = prepare(table, design, control)
    allocation = run(prepared, settings, report, control)
    return replace(allocation, source=source_frame(data, table)) if isinstance(data, pd.DataFrame) else allocation


def evaluate(
    data: PatientData,
    arm_column: str,
    covariates: Sequence[str] | None = None,
    *,
    id_column: str | None = None,
    where: Where = None,
    categorical: Sequence[str] = (),
    balance: Balance | None = None,
    ratio: Ratio = None,
    scaling: Scaling = "whitened",
    exclude_missing: bool = False,
    missing: MissingPolicy | None = None,
    criterion: CriterionName = "worst-case",
    terms: Sequence[str] = (),
    log: Sequence[str] = (),
    weights: ByCovariate | None = None,
    **options: Unpack[SolverOptions],
) -> dict[str, Any]:
    """Compares an allocation made elsewhere with random designs, and with the one that EvenArms finds.

    Parameters
    ----------
    data, covariates, id_column, where, categorical, scaling, criterion, terms, log, weights, **options
        As for `allocate`.
    exclude_missing, missing
        Likewise.
    arm_column
        The column that holds each patient's arm.
    balance
        The shares that the trial intended, for its arms in sorted order. Equal by default.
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
    design = Design(
        covariates=None if covariates is None else column_names("covariates", covariates),
        id_column=id_column,
        balance=balance_from(balance, ratio),
        scaling=scaling,
        missing=missing_from(missing, exclude_missing),
        criterion=criterion,
        terms=terms_from(terms, log),
        weights={} if weights is None else weights,
    )
    table = as_table(data, categorical, where)
    settings = solver_settings(options, "evaluate")
    evaluation = evaluate_column(table, column_name("arm_column", arm_column), design, settings)
    warn(evaluation.notices)
    return evaluation.summary()
