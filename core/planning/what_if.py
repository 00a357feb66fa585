"""The library's entrance to planning."""

from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from ..allocation.design import Design, MissingPolicy, Rules, arm_names
from ..allocation.patients import settle_patients
from ..allocation.prepare import suggested_covariates
from ..arguments import column_names
from ..covariates.covariates import Scaling
from ..problem.balance import Balance
from ..reading import PatientData, as_table
from ..solver.settings import Settings
from .covariate_costs import costs_frame, leaving_one_out
from .decisions import TRIALS, Effects, simulate_decisions
from .extra_patients import extra_patients
from .scenario import Factor, Scenario, variants
from .sweep import points_frame, sweep


class WhatIf:
    """Questions about a design, asked as `allocate` would be. Every answer is a DataFrame; the seed repeats it."""

    def __init__(
        self,
        data: PatientData,
        arms: int | Sequence[str] = 2,
        covariates: Sequence[str] | None = None,
        *,
        patients: int | None = None,
        categorical: Sequence[str] = (),
        balance: Balance | None = None,
        scaling: Scaling = "whitened",
        missing: MissingPolicy = "impute",
        rules: Rules | None = None,
        seed: int = 1,
    ) -> None:
        table, names = as_table(data, categorical), arm_names(arms)
        design = Design(names, None, None, balance or Balance(), scaling, missing, rules or Rules())
        named = None if covariates is None else column_names("covariates", covariates)
        table, design = settle_patients(table, replace(design, covariates=named))
        if covariates is None:  # settled once, or each point of a sweep would get its own suggestion
            covariates = suggested_covariates(table, design)
        chosen = tuple(map(table.resolve, [covariates] if isinstance(covariates, str) else covariates))
        whole = Scenario(table, replace(design, covariates=chosen), table.rows, Settings(seed=seed).seed or 0)
        self._scenario = whole if patients is None else variants(whole, "patients", [patients])[0].make()

    def sweep(self, over: Factor, values: Sequence[Any] | None = None) -> pd.DataFrame:
        """Varies the arms, patients, balance, scaling or covariates. A row for each value and method."""
        return points_frame(list(sweep(variants(self._scenario, over, values))))

    def extra_patients(self) -> pd.DataFrame:
        """How many more patients simple randomisation needs for the same precision, with a simulation interval."""
        *_, answer = extra_patients(self._scenario)
        totals = {"worst_se": answer.for_worst_case, "average_se": answer.for_average_patient}
        frame = pd.DataFrame([asdict(total) for total in totals.values()], index=list(totals)) - answer.patients
        return frame.rename(columns={"value": "extra"}).rename_axis("to_match").reset_index()

    def covariate_costs(self) -> pd.DataFrame:
        """What the design would gain without each covariate, costliest first."""
        return costs_frame(list(sweep(leaving_one_out(self._scenario), peers=False)))

    def decisions(self, sd: float, average: float, personal: float, trials: int = TRIALS) -> pd.DataFrame:
        """How often a patient gets the truly best arm, and the expected loss, for each method."""
        last = deque(simulate_decisions(self._scenario, Effects(sd, average, personal), trials), maxlen=1)
        return last[0].to_frame()
