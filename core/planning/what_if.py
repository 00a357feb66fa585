"""The library's entrance to planning."""

from collections import deque
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from ..allocation.design import Design, MissingPolicy, Rules, arm_names
from ..arguments import column_names, settings_object
from ..covariates.covariates import Scaling
from ..problem.balance import Balance
from ..reading import PatientData, as_table
from ..simulated import Shape
from .covariate_costs import costs_frame, leaving_one_out
from .decisions import TRIALS, Effects, simulate_decisions
from .extra_patients import extra_patients
from .scenario import Factor, Scenario, variants
from .sizing.simulation import POWER_TRIALS, Supposed, simulate_power
from .sweep import points_frame, sweep


class WhatIf:
    """Questions about a design, beside simple and stratified randomisation. Each method returns a DataFrame.

    Parameters
    ----------
    data, arms, covariates, id_column, categorical, terms, balance, scaling, missing, rules
        As for `allocate`.
    patients
        A cohort size other than the table's. A smaller cohort is a sample, and a larger one adds copies.
    seed
        The same seed gives the same answers.

    Examples
    --------
    >>> patients = pd.DataFrame({"age": range(40, 80), "sex": ["f", "m"] * 20})
    >>> WhatIf(patients, 2, ["age", "sex"]).sweep("arms", [3])["method"].tolist()
    ['evenarms', 'stratified', 'simple']
    """

    def __init__(
        self,
        data: PatientData,
        arms: int | Sequence[str] = 2,
        covariates: Sequence[str] | None = None,
        *,
        patients: int | None = None,
        id_column: str | None = None,
        categorical: Sequence[str] = (),
        terms: Sequence[str] = (),
        balance: Balance | None = None,
        scaling: Scaling = "whitened",
        missing: MissingPolicy = "impute",
        rules: Rules | None = None,
        seed: int = 1,
    ) -> None:
        design = Design(
            arm_names(arms),
            None if covariates is None else column_names("covariates", covariates),
            id_column,
            settings_object("balance", balance, Balance),
            scaling,
            missing,
            settings_object("rules", rules, Rules),
            terms=column_names("terms", terms),
        )
        whole = Scenario.of(as_table(data, categorical), design, seed)
        self._scenario = whole if patients is None else variants(whole, "patients", [patients])[0].make()

    def sweep(self, over: Factor, values: Sequence[Any] | None = None) -> pd.DataFrame:
        """Varies one choice of the design.

        Parameters
        ----------
        over
            "arms", "patients", "balance", "scaling" or "covariates".
        values
            The values to try. By default, some usual ones.

        Returns
        -------
        DataFrame
            A row for each value and method, with `efficiency`, `worst_se` and `average_se`.
        """
        return points_frame(list(sweep(variants(self._scenario, over, values))))

    def extra_patients(self) -> pd.DataFrame:
        """How many more patients simple randomisation needs for the same precision.

        Returns
        -------
        DataFrame
            `extra`, with its simulation interval `low` to `high`, to match the worst case and the average patient.
        """
        *_, answer = extra_patients(self._scenario)
        totals = {"worst_se": answer.for_worst_case, "average_se": answer.for_average_patient}
        frame = pd.DataFrame([asdict(total) for total in totals.values()], index=list(totals)) - answer.patients
        return frame.rename(columns={"value": "extra"}).rename_axis("to_match").reset_index()

    def covariate_costs(self) -> pd.DataFrame:
        """What the design would gain without each covariate.

        Returns
        -------
        DataFrame
            Costliest first. `saving` is the share by which the worst-case standard error would fall.
        """
        return costs_frame(list(sweep(leaving_one_out(self._scenario), peers=False)))

    def decisions(self, sd: float, average: float, personal: float, trials: int = TRIALS) -> pd.DataFrame:
        """How often a patient gets the truly best arm after the trial.

        Parameters
        ----------
        sd
            The outcome's SD among patients with the same covariates and arm.
        average, personal
            Best arm minus worst for the average patient, and the SD across patients of a difference between arms.
        trials
            How many to simulate.

        Returns
        -------
        DataFrame
            A row for each method, with `best_arm_rate` and `expected_loss`.
        """
        last = deque(simulate_decisions(self._scenario, Effects(sd, average, personal), trials), maxlen=1)
        return last[0].to_frame()

    def power(
        self,
        difference: float,
        sd: float,
        *,
        explained: float = 0.0,
        truth: Shape = "straight",
        interaction: float | None = None,
        modifier: str | None = None,
        alpha: float = 0.05,
        dropout: float = 0.0,
        trials: int = POWER_TRIALS,
    ) -> pd.DataFrame:
        """The power of the analysis's tests in simulated trials, under the draw and under randomisation.

        Parameters
        ----------
        difference, sd, explained, alpha, dropout
            As for `sample_size`. The first arm is the control.
        truth
            How the outcome follows the covariates: "straight", "curved" or "steps".
        interaction, modifier
            How much the effect changes with one covariate: for each SD of a number, or between two groups. By default
            the change equals `difference`, and the covariate is the first.
        trials
            How many to simulate.

        Returns
        -------
        DataFrame
            A row for each method, with `average_power` and `interaction_power`.
        """
        supposed = Supposed(difference, sd, explained, truth, interaction, modifier, alpha, dropout)
        return deque(simulate_power(self._scenario, supposed, trials), maxlen=1)[0].to_frame()
