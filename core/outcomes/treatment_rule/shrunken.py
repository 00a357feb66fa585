"""The shrunken rule behind `recommended_arm`, and what it gains over one arm for all."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...covariates.variable import Variable
from ...inference.regression import expected
from ...inference.rule_gain import cross_fitted_gain
from ...inference.rule_model import RuleModel, best_allowed
from .profile import allowed_arms, at_typical_values, profile_variables, value_grid
from .rule import TreatmentRule


class NewPatient(NamedTuple):
    rows: Floats  # 1 × terms
    allowed: Bools  # 1 × arms
    cautions: list[str]


class Predictions(NamedTuple):
    """Profiles × arms. The limits are for each arm's difference from the arms' average."""

    predicted: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False, repr=False)
class RuleResult:
    """The rule behind `recommended_arm`, and its estimated worth, as in `Analysis.rule`.

    Attributes
    ----------
    gain, low, high : float
        What following the rule gains over giving everyone `best_single_arm`, estimated out of sample, with its
        confidence interval. It is in the outcome's units, and positive if the rule does better.
    best_single_arm : str
        The primary analysis's best arm.
    personalise : bool
        Whether the rule is shown to do better than that arm: the interval lies above 0.
    shares : dict
        The proportion of the trial's patients for whom each arm is recommended.
    coefficients : DataFrame
        A row for each term and a column for each arm. The arm with the best linear predictor is recommended.
    """

    gain: float
    low: float
    high: float
    best_single_arm: str
    personalise: bool
    shares: dict[str, float]
    coefficients: pd.DataFrame

    def __repr__(self) -> str:
        gain = f"{self.gain:.3g} ({self.low:.3g} to {self.high:.3g})"
        return f"<Treatment rule: estimated gain {gain} over giving everyone {self.best_single_arm!r}>"

    def summary(self) -> dict[str, Any]:
        """As plain JSON data."""
        return vars(self) | {"coefficients": self.coefficients.to_dict()}


@dataclass(frozen=True, eq=False)
class ShrunkenRule:
    """A treatment rule whose slopes differ between the arms only as far as the data support."""

    paper: TreatmentRule  # it supplies the terms
    single: int  # the best arm for all

    @property
    def alpha(self) -> float:
        return self.paper.fit._alpha

    @cached_property
    def _model(self) -> RuleModel:
        primary = self.paper.primary
        fitted = primary.fitted
        endpoint = primary.endpoint
        group_of = primary.structure.group_of[fitted]
        blocks = tuple(codes[fitted] for codes in primary.structure.factors.values())
        return RuleModel(
            self.paper.rows[fitted],
            primary.arm_of,
            endpoint.values,
            endpoint.family,
            endpoint.exposure,
            primary.cluster_of,
            group_of,
            blocks,
        )

    @property
    def _sign(self) -> int:
        return -1 if self.paper.lower_is_better else 1

    @cached_property
    def _coefficients(self) -> Floats:
        coefficients = self._model.coefficients(self._model.whole.parameters[0])
        utility = self._sign * (self.paper.rows @ coefficients.T)
        top = int(utility[0].argmax())
        if top != self.single and (utility.argmax(axis=1) == top).all():
            # One arm for all must be the primary analysis's, whose model can rank nearly tied arms the other way.
            shortfall = (utility[:, top] - utility[:, self.single]).max()
            coefficients[self.single, 0] += self._sign * (shortfall + 1e-9 * np.abs(utility).max() + 1e-300)
        return coefficients

    def recommend(self, rows: Floats, allowed: Bools) -> Ints:
        """-1 for a patient who is barred from every analysed arm."""
        return np.where(allowed.any(axis=1), best_allowed(self._sign * (rows @ self._coefficients.T), allowed), -1)

    @cached_property
    def recommended(self) -> Ints:
        """For every patient, fitted or not."""
        return self.recommend(self.paper.rows, self.paper.primary.structure.allowed)

    @cached_property
    def switched(self) -> Bools:
        """The patients who would get another arm than under one arm for all."""
        means = self._sign * expected(self._model.family, self._model.rows @ self._coefficients.T).mean(axis=0)
        means[self.single] = np.inf
        single = best_allowed(means, self.paper.primary.structure.allowed)
        return (self.recommended != single) & (self.recommended >= 0)

    @cached_property
    def result(self) -> RuleResult:
        paper = self.paper
        arms = paper.primary.trial.arms
        gain = cross_fitted_gain(self._model, paper.lower_is_better, self.alpha)
        shares = {arm: float((self.recommended == at).mean()) for at, arm in enumerate(arms)}
        terms = pd.Index(paper.model.labels, name="term")
        coefficients = pd.DataFrame(paper.model.to_scaled @ self._coefficients.T, terms, list(arms))
        return RuleResult(*gain, arms[self.single], bool(gain.low > 0 and self.switched.any()), shares, coefficients)

    def predictions(self, rows: Floats) -> Predictions:
        from scipy.special import stdtrit

        model = self._model
        units = len(model.rows) if model.cluster_of is None else int(model.cluster_of.max()) + 1
        se = np.sqrt(np.column_stack([((rows @ each) * rows).sum(axis=1) for each in model.covariances()]).clip(0))
        margin = stdtrit(max(units - model.arms, 1), 1 - self.alpha / 2) * se
        linear = rows @ self._coefficients.T
        return Predictions(*(expected(model.family, linear + side * margin) for side in (0, -1, 1)))

    def _varying(self, variable: Variable) -> Floats:
        """The model's rows as one covariate varies, with the others at their median or most common value."""
        paper = self.paper
        return paper.model.rows(at_typical_values(paper.primary.variables, paper.model.codings, variable))

    @cached_property
    def main_modifier(self) -> tuple[Variable, Predictions]:
        """The covariate on which the differences between the arms depend most, over a grid of its values.

        The posterior mean names one even if the rule ignores them all.
        """
        paper = self.paper
        mean = self._model.coefficients(self._model.whole.posterior.mean[0])
        differences = (mean - mean.mean(axis=0)).T
        pairs = zip(paper.primary.variables, paper.model.codings, strict=True)
        plain = [(variable, coding) for variable, coding in pairs if not variable.made_of]
        spreads = [(self._varying(variable) @ differences).var(axis=0).sum() for variable, _ in plain]
        grid = value_grid(*plain[int(np.argmax(spreads))])
        return grid, self.predictions(self._varying(grid))

    @property
    def allowed_column(self) -> str | None:
        """The run's column of the arms that each patient may have."""
        trial = self.paper.primary.trial
        if trial.allocation is None:
            return None
        return (trial.record.design if trial.record else trial.allocation.prepared.design).rules.allowed

    def read(self, profile: Mapping[str, object]) -> NewPatient:
        """The profile may also give the patient's allowed arms, under the name of the run's column."""
        column = self.allowed_column
        known = self.paper.primary.variables
        is_covariate = any(variable.name == column for variable in known)
        variables = profile_variables(known, {k: v for k, v in profile.items() if is_covariate or k != column})
        cautions = [text for which, text in self.paper.model.cautions(variables) if which[0]]
        if column and column not in profile:
            cautions.append(f"{column} is not given, so every arm is assumed to be allowed")
        allowed = allowed_arms(profile.get(column) if column else None, self.paper.primary.trial.arms)
        return NewPatient(self.paper.model.rows(variables), allowed[None], cautions)
