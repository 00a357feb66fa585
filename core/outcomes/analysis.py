"""A fitted trial, and everything that is read from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..allocation.design import free_name
from ..arrays import Bools, Floats
from ..covariates.variable import Variable
from ..errors import EvenArmsError, Notice
from ..remedies import Audience
from ..table.purpose.roles import looks_like_outcome
from ..wording import count, quote, some
from .checks import check_counts, check_ranks, variable_of
from .fit import Decisions, Fit, interaction_p, t_critical
from .model import OutcomeModel
from .profile import profile_variables
from .randomisation import Randomisation, RandomisationTest, blind_rows
from .trial import ObservedTrial

UNEQUAL_SPREAD = 2.0
FREEDOM_TO_COMPARE = 10


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    trial: ObservedTrial
    lower_is_better: bool
    variables: tuple[Variable, ...]
    omissions: tuple[tuple[Bools, str], ...]  # who is left out of the fit, and why
    fitted: Bools
    model: OutcomeModel
    fit: Fit

    @classmethod
    def of(cls, trial: ObservedTrial, lower_is_better: bool = False, exclude_missing: bool = False) -> "Analysis":
        variables = tuple(variable_of(trial, name) for name in trial.covariates)
        omissions = [(trial.arm_of < 0, "no arm"), (np.isnan(trial.outcome), "no outcome")]
        if exclude_missing:
            omissions.append((np.logical_or.reduce([each.missing for each in variables]), "a missing covariate"))
        fitted = ~np.logical_or.reduce([which for which, _ in omissions])
        arm_of, outcome, arms = trial.arm_of[fitted], trial.outcome[fitted], len(trial.arms)
        check_counts(trial, fitted, None)
        model = OutcomeModel.of(variables, fitted, trial.arm_of, arms)
        check_counts(trial, fitted, len(model.kept))
        rows = model.rows(variables)[fitted]
        check_ranks(trial, model, rows, fitted)
        fit = Fit.of(rows, arm_of, outcome, arms)
        if np.ptp(outcome) == 0 or fit.sigma <= 1e-10 * outcome.std():
            raise EvenArmsError(
                f"The arms and covariates give {quote(trial.outcome_name)} exactly, so there is no noise to measure. "
                "Check that it is the outcome, that it varies, and that no covariate is a copy of it."
            )
        return cls(trial, lower_is_better, variables, tuple(omissions), fitted, model, fit)

    def __repr__(self) -> str:
        return f"<Analysis of {self.trial.outcome_name!r}: {self.fitted.sum()} patients, best arm {self.best_arm!r}>"

    @cached_property
    def rows(self) -> Floats:
        return self.model.rows(self.variables)

    @cached_property
    def decisions(self) -> Decisions:
        return self.fit.decide(self.rows, self.lower_is_better)

    @cached_property
    def on_average(self) -> Decisions:
        """(2.3): the plain means of model (2.2)."""
        arm_of, outcome = self.trial.arm_of[self.fitted], self.trial.outcome[self.fitted]
        fit = Fit.of(np.ones((len(arm_of), 1)), arm_of, outcome, len(self.trial.arms))
        return fit.decide(np.ones((1, 1)), self.lower_is_better)

    @cached_property
    def for_average_patient(self) -> Decisions:
        return self.fit.decide(self.rows[self.fitted].mean(axis=0, keepdims=True), self.lower_is_better)

    @property
    def best_arm(self) -> str:
        return self.trial.arms[self.on_average.best[0]]

    @cached_property
    def interaction_p(self) -> float:
        fitted = self.fitted
        return interaction_p(self.fit, self.rows[fitted], self.trial.arm_of[fitted], self.trial.outcome[fitted])

    @property
    def averages(self) -> pd.DataFrame:
        plain, arms = self.on_average, self.trial.arms
        return pd.DataFrame(
            {
                "arm": arms,
                "outcomes": np.bincount(self.trial.arm_of[self.fitted]),
                "mean": plain.predicted[0],
                "low": (plain.predicted - plain.margin)[0],
                "high": (plain.predicted + plain.margin)[0],
                "adjusted_mean": self.for_average_patient.predicted[0],
                "adjusted_se": self.for_average_patient.se[0],
                "best_for": np.bincount(self.decisions.best, minlength=len(arms)),
                "clearly_best_for": np.bincount(self.decisions.best[self.decisions.clear], minlength=len(arms)),
            }
        )

    @property
    def coefficients(self) -> pd.DataFrame:
        """In the user's units, with 95% intervals."""
        estimate, se = (each.T.ravel() for each in self.fit.estimate(self.model.to_scaled))
        index = pd.MultiIndex.from_product([self.trial.arms, self.model.labels], names=["arm", "term"])
        margin = t_critical(self.fit.freedom) * se
        columns = {"estimate": estimate, "se": se, "low": estimate - margin, "high": estimate + margin}
        return pd.DataFrame(columns, index=index).reset_index()

    @property
    def left_out(self) -> pd.DataFrame:
        """Every patient who is not in the fit, and every outcome that is nobody's."""
        trial, reasons = self.trial, _texts(list(self.omissions), len(self.fitted))
        ids = trial.ids
        listed = [(int(trial.table.source_rows[at]), ids[at], reasons[at]) for at in np.flatnonzero(~self.fitted)]
        listed += [(row, text, "id not in the run (row of the outcome table)") for row, text in trial.unmatched]
        return pd.DataFrame(listed, columns=["row", "id", "reason"])

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        trial, found = self.trial, list(self.trial.notices)
        for which, reason in self.omissions:
            if which.any():
                who = f"{count(int(which.sum()), 'patient')} with {reason} ({trial.name_patients(which)})"
                found.append(Notice(f"Left out of the fit, but still given predictions: {who}.", "warning"))
        for column in map(trial.table.column, trial.covariates):
            found += column.notices
            if looks_like_outcome(column):
                text = "looks like an outcome. A covariate must be known before treatment starts."
                found.append(Notice(f"{quote(column.name)} {text}", "warning", column.name))
        return tuple(dict.fromkeys([*found, *self.model.notices, *self._doubts()]))

    def _doubts(self) -> list[Notice]:
        arms, arm_of, terms = self.trial.arms, self.trial.arm_of[self.fitted], len(self.model.kept)
        held, texts = np.bincount(arm_of), []
        if thin := [f"{quote(arms[arm])} has {held[arm]}" for arm in np.flatnonzero(held < 2 * terms)]:
            texts.append(f"There are few outcomes for {terms} terms an arm: {some(thin)}. Expect wide intervals.")
        if (held - terms).min() >= FREEDOM_TO_COMPARE:
            spread = np.sqrt(np.bincount(arm_of, self.fit.residuals**2) / (held - terms))
            if spread.max() > UNEQUAL_SPREAD * spread.min():
                texts.append(
                    f"Outcomes scatter much more in arm {quote(arms[spread.argmax()])} (SD {spread.max():.3g}) than in "
                    f"{quote(arms[spread.argmin()])} ({spread.min():.3g}). The model assumes one SD for all, so the "
                    "intervals are too narrow for the first and too wide for the second."
                )
        return [Notice(text, "warning") for text in texts]

    def _columns(self, decisions: Decisions, cautions: list[tuple[Bools, str]]) -> pd.DataFrame:
        arms = self.trial.arms
        columns: dict[str, Any] = {f"predicted_{arm}": decisions.predicted[:, at] for at, arm in enumerate(arms)}
        columns |= {f"se_{arm}": decisions.se[:, at] for at, arm in enumerate(arms)}
        columns["best_arm"] = np.array(arms, dtype=object)[decisions.best]
        columns["clear_lead"] = np.where(decisions.clear, "yes", "no")
        columns["caution"] = _texts(cautions, len(decisions.best))
        return pd.DataFrame(columns)

    @cached_property
    def by_patient(self) -> pd.DataFrame:
        omitted = [(which, f"not in the fit: {reason}") for which, reason in self.omissions]
        return self._columns(self.decisions, [*omitted, *self.model.cautions(self.variables)])

    @property
    def new_columns(self) -> dict[str, str]:
        """The name that each added column gets. One that the table has already gains a number."""
        names: dict[str, str] = {}
        for name in self.by_patient.columns:
            names[name] = free_name(name, [*self.trial.sheet.columns, *names.values()])
        return names

    def to_frame(self) -> pd.DataFrame:
        """Every input row, with the predictions and the best arm as new columns."""
        added = self.by_patient.reindex(self.trial.patient_of_row)
        added = added.fillna({"best_arm": "", "clear_lead": "", "caution": "id not in the run"})
        return pd.concat(
            [self.trial.sheet, added.rename(columns=self.new_columns).set_axis(self.trial.sheet.index)], axis=1
        )

    def decide(self, profile: Mapping[str, object]) -> tuple[Decisions, list[str]]:
        variables = profile_variables(self.variables, profile)
        decisions = self.fit.decide(self.model.rows(variables), self.lower_is_better)
        return decisions, [text for which, text in self.model.cautions(variables) if which[0]]

    def predict(self, profile: Mapping[str, object]) -> pd.Series:
        """The added columns for a new patient, given as {covariate: value}. None stands for a missing value."""
        decisions, cautions = self.decide(profile)
        return self._columns(decisions, [(np.ones(1, dtype=bool), text) for text in cautions]).iloc[0].rename(None)

    @cached_property
    def randomisation(self) -> Randomisation | None:
        allocation = self.trial.allocation
        if allocation is None or allocation.pool is None:
            return None
        members = allocation.pool.members[:, self.fitted[allocation.prepared.included]]
        if not np.array_equal(members[allocation.pool.drawn], self.trial.arm_of[self.fitted]):
            return None
        # The model's terms depend on the drawn arms, and the statistic must not.
        rows = blind_rows(self.variables, self.fitted)
        return Randomisation.of(rows, self.trial.outcome[self.fitted], members, allocation.pool.drawn)

    @cached_property
    def randomisation_test(self) -> RandomisationTest | None:
        """None unless the run was drawn from a pool."""
        return self.randomisation.test() if self.randomisation else None

    def summary(self, audience: Audience = "library") -> dict[str, Any]:
        """The figures as plain JSON data."""
        test = self.randomisation_test
        return {
            "outcome": self.trial.outcome_name,
            "lower_is_better": self.lower_is_better,
            "covariates": list(self.trial.covariates),
            "rows": len(self.trial.sheet),
            "fitted": int(self.fitted.sum()),
            "sigma": self.fit.sigma,
            "degrees_of_freedom": self.fit.freedom,
            "best_arm": self.best_arm,
            "clear_lead": bool(self.on_average.clear[0]),
            "interaction_p": self.interaction_p,
            "arms": self.averages.to_dict("records"),
            "coefficients": self.coefficients.to_dict("records"),
            "randomisation_test": test._asdict() if test else None,
            "left_out": self.left_out.to_dict("records"),
            "columns": self.new_columns,
            "notices": [notice.worded(audience) for notice in self.notices],
        }


def _texts(reasons: list[tuple[Bools, str]], patients: int) -> list[str]:
    texts = [""] * patients
    for which, text in reasons:
        for at in np.flatnonzero(which):
            texts[at] += f"; {text}" if texts[at] else text
    return texts
