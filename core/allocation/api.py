"""The library's main call."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import pandas as pd

from ..covariates.covariates import Scaling
from ..problem.balance import Balance
from ..solver.control import Control
from ..solver.result import Progress
from ..solver.settings import Method, SdpChoice, Settings
from ..table import Table, as_table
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


def _chosen(covariates: Sequence[str] | None) -> tuple[str, ...] | None:
    return None if covariates is None else (covariates,) if isinstance(covariates, str) else tuple(covariates)


def allocate(
    data: pd.DataFrame | Table,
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
    """Allocates each row of `data` to an arm, making the worst-case variance of the estimates smallest.

    `options` are slack, effort, gap, time_limit, seed, solver, method and pool. Input that cannot be used raises
    EvenArmsError, whose message names the cause and the fix.
    """
    settings = Settings(**options)
    control = Control(settings.time_limit, should_stop)
    design = Design(
        arm_names(arms), _chosen(covariates), id_column, balance or Balance(), scaling, missing, rules or Rules()
    )
    allocation = run_design(prepare(as_table(data, categorical), design), settings, on_progress, control)
    return allocation if isinstance(data, Table) else replace(allocation, source=data.copy(deep=False))


def evaluate(
    data: pd.DataFrame | Table,
    arm_column: str,
    covariates: Sequence[str] | None = None,
    *,
    categorical: Sequence[str] = (),
    ratio: Sequence[float] | None = None,
    scaling: Scaling = "whitened",
    missing: MissingPolicy = "impute",
    **options: Unpack[SolverOptions],
) -> dict[str, Any]:
    """Scores the allocation in `arm_column` against chance and against ours, as `evenarms evaluate --json` does."""
    balance = Balance(None if ratio is None else tuple(ratio))
    design = Design(covariates=_chosen(covariates), balance=balance, scaling=scaling, missing=missing)
    return evaluate_column(as_table(data, categorical), arm_column, design, Settings(**options)).summary()
