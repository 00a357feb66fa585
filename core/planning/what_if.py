"""The public interface for What-if planning."""

from collections import deque
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from ..allocation.design import Design, MissingPolicy, Rules, arm_names
from ..allocation.final import USUAL_POOL
from ..allocation.keywords import Ratio, balance_from, missing_from, rules_from, terms_from
from ..arguments import column_names
from ..covariates.covariates import Scaling
from ..problem.balance import Balance
from ..reading import PatientData, as_table
from ..simulated import Shape
from ..solver.settings import Settings
from ..table.selection import Where
from .decisions import TRIALS, Effects, simulate_decisions
from .extra_patients import extra_patients
from .personalising import TRIALS_PER_SIZE, personalising
from .scenario import Factor, Scenario, variants
from .sizing.simulation import POWER_TRIALS, TrialModel, simulate_power
from .sweep import costs_frame, leave_one_out, points_frame, sweep


class WhatIf:
    """Compares a design with simple and stratified randomisation. Each method returns a DataFrame.

    Parameters
    ----------
    data, arms, covariates, id_column, where, categorical, terms, log, ratio, strata, balance, scaling, rules
        As for `allocate`.
    exclude_missing, missing
        Likewise.
    patients
        A cohort size other than the table's. A smaller cohort is a sample, and a larger one adds copies.
    seed
        The same seed gives the same results.
    pool, effort, min_dimension
        As for `allocate`. By default, the figures are for the candidate set of a final randomisation; with
        `pool=None`, for the best allocation found.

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
        where: Where = None,
        categorical: Sequence[str] = (),
        terms: Sequence[str] = (),
        log: Sequence[str] = (),
        ratio: Ratio = None,
        strata: Sequence[str] | None = None,
        balance: Balance | None = None,
        scaling: Scaling = "whitened",
        exclude_missing: bool = False,
        missing: MissingPolicy | None = None,
        rules: Rules | None = None,
        seed: int = 1,
        pool: int | None = USUAL_POOL,
        effort: float | None = None,
        min_dimension: float | None = None,
    ) -> None:
        design = Design(
            arm_names(arms),
            None if covariates is None else column_names("covariates", covariates),
            id_column,
            balance_from(balance, ratio),
            scaling,
            missing_from(missing, exclude_missing),
            rules_from(rules, strata),
            terms=terms_from(terms, log),
        )
        whole = Scenario.of(
            as_table(data, categorical, where),
            design,
            seed,
            Settings(effort=effort, pool=pool, min_dimension=min_dimension),
        )
        self._scenario = whole if patients is None else variants(whole, "patients", [patients])[0].make()

    def sweep(self, over: Factor, values: Sequence[Any] | None = None) -> pd.DataFrame:
        """Varies one design choice.

        Parameters
        ----------
        over
            "arms", "patients", "balance", "scaling" or "covariates".
        values
            The values to try. By default, a typical range.

        Returns
        -------
        DataFrame
            A row for each value and method, with `efficiency`, `worst_se`, `average_se` and `comparison_se`.
        """
        return points_frame(list(sweep(variants(self._scenario, over, values))))

    def extra_patients(self) -> pd.DataFrame:
        """How many more patients simple randomisation needs to match the design's standard errors.

        Returns
        -------
        DataFrame
            `extra`, with its Monte Carlo interval `low` to `high`, to match the worst case and the average patient.
        """
        *_, answer = extra_patients(self._scenario)
        totals = {"worst_se": answer.for_worst_case, "average_se": answer.for_average_patient}
        frame = pd.DataFrame([asdict(total) for total in totals.values()], index=list(totals)) - answer.patients
        return frame.rename(columns={"value": "extra"}).rename_axis("to_match").reset_index()

    def covariate_costs(self) -> pd.DataFrame:
        """The effect of omitting each covariate in turn.

        Returns
        -------
        DataFrame
            Highest cost first. `saving` is the relative reduction in the worst-case standard error.
        """
        return costs_frame(list(sweep(leave_one_out(self._scenario), comparators=False)))

    def decisions(self, sd: float, average: float, personal: float, trials: int = TRIALS) -> pd.DataFrame:
        """How often the individualised treatment rule estimated from the trial selects a patient's best arm.

        Parameters
        ----------
        sd
            The outcome's SD among patients with the same covariates and arm.
        average, personal
            Best arm minus worst for the average patient, and the SD across patients of a difference between arms.
        trials
            The number of trials to simulate.

        Returns
        -------
        DataFrame
            A row for each method, with the paper's rule's `best_arm_rate` and `expected_loss`. The same columns
            with the prefixes `shrunken_` and `one_arm_` are for the shrunken rule and for one arm for all.
        """
        last = deque(simulate_decisions(self._scenario, Effects(sd, average, personal), trials), maxlen=1)
        return last[0].to_frame()

    def personalising(self, sd: float, average: float, personal: float, trials: int = TRIALS_PER_SIZE) -> pd.DataFrame:
        """How many patients are needed before the shrunken rule beats one arm for all in 80% of trials.

        Parameters
        ----------
        sd, average, personal
            As for `decisions`.
        trials
            The number of trials to simulate at each cohort size.

        Returns
        -------
        DataFrame
            A row for EvenArms and one for simple randomisation, with the `patients` needed (infinite if over 10,000),
            the rule's mean `gain` at that size, and the design's `saving` in patients.
        """
        last = deque(personalising(self._scenario, Effects(sd, average, personal), trials), maxlen=1)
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
        """Simulated power under constrained, stratified and simple randomisation.

        Parameters
        ----------
        difference, sd, explained, alpha, dropout
            As for `sample_size`. The first arm is the control.
        truth
            The true relationship between the covariates and the outcome: "straight", "curved" or "steps".
        interaction, modifier
            The change in the treatment effect per SD of a numeric effect modifier, or between two groups. By default
            the interaction equals `difference`, and the modifier is the first covariate.
        trials
            The number of trials to simulate.

        Returns
        -------
        DataFrame
            A row for each method, with `average_power`, `ancova_power` and `interaction_power`.
        """
        model = TrialModel(difference, sd, explained, truth, interaction, modifier, alpha, dropout)
        return deque(simulate_power(self._scenario, model, trials), maxlen=1)[0].to_frame()
