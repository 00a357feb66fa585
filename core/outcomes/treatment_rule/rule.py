"""The paper's rule: a model in each arm (2.4), and the arm with the best prediction for each patient (2.6)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...errors import EvenArmsError, Notice
from ...inference.adjustment import inestimable_term
from ...inference.arm_models import ArmModels, Decisions
from ...inference.estimates import LEVEL
from ...remedies import Remedy
from ...wording import count, quote, some
from ..checks import describe_small_arms
from ..data.trial import ObservedTrial
from ..primary import PrimaryAnalysis
from .model import OutcomeModel
from .profile import profile_variables

NO_RULE = "There is no individualised treatment rule."
Cautions = list[tuple[Bools, str]]  # each reason, and the patients it applies to


@dataclass(frozen=True, eq=False)
class TreatmentRule:
    primary: PrimaryAnalysis
    lower_is_better: bool
    model: OutcomeModel
    rows: Floats  # of every patient, fitted or not
    fit: ArmModels

    @classmethod
    def of(cls, primary: PrimaryAnalysis, lower_is_better: bool, alpha: float = LEVEL) -> "TreatmentRule":
        """Raises an error with the reason if a model cannot be fitted in each arm."""
        trial = primary.trial
        fitted = primary.fitted
        endpoint = primary.endpoint
        if endpoint.type == "survival":
            raise EvenArmsError("It is not available for a time to an event.")
        if not primary.variables:
            raise EvenArmsError("It needs covariates, and none are selected.")
        model = OutcomeModel.of(primary.variables, fitted, trial.arm_of, len(trial.arms))
        _check_counts(trial, fitted, len(model.kept))
        rows = model.rows(primary.variables)
        _check_ranks(trial, model, rows[fitted], fitted)
        fit = ArmModels.of(
            rows[fitted], primary.arm_of, endpoint.values, endpoint.family, endpoint.exposure, primary.cluster_of
        )
        return cls(primary, lower_is_better, model, rows, replace(fit, _alpha=alpha))

    @cached_property
    def decisions(self) -> Decisions:
        return self.fit.decide(self.rows, self.lower_is_better)

    def decide(self, profile: Mapping[str, object]) -> tuple[Decisions, Cautions]:
        variables = profile_variables(self.primary.variables, profile)
        return self.fit.decide(self.model.rows(variables), self.lower_is_better), self.model.cautions(variables)

    @property
    def coefficients(self) -> pd.DataFrame:
        """In the user's units, with confidence intervals."""
        estimate, se = self.fit.estimate(self.model.to_scaled)
        margin = self.fit.critical * se
        columns = {"estimate": estimate, "se": se, "low": estimate - margin, "high": estimate + margin}
        index = pd.MultiIndex.from_product([self.primary.trial.arms, self.model.labels], names=["arm", "term"])
        return pd.DataFrame({name: each.T.ravel() for name, each in columns.items()}, index=index).reset_index()

    def notices(self) -> Iterator[Notice]:
        yield from self.model.notices
        arms = self.primary.trial.arms
        terms = len(self.model.kept)
        sizes_by_arm = np.bincount(self.primary.arm_of)
        if small := [f"{quote(arms[arm])} has {sizes_by_arm[arm]}" for arm in np.flatnonzero(sizes_by_arm < 2 * terms)]:
            text = f"The individualised treatment rule has {terms} terms in each arm but few outcomes: {some(small)}."
            yield Notice(f"{text} Expect wide confidence intervals.", "warning")
        if separated := [quote(arms[arm]) for arm in np.flatnonzero(self.fit.separated)]:
            yield Notice(
                f"Separation in arm {some(separated)}: all patients with certain covariate values had the same "
                "outcome. Individual predictions are shrunk slightly towards the overall average.",
                "warning",
            )


def decision_columns(
    arms: tuple[str, ...], recommended: Ints | None, decisions: Decisions | None, cautions: list[str]
) -> pd.DataFrame:
    """Without a treatment rule, only the cautions are filled in."""
    predicted, se = (decisions.predicted, decisions.se) if decisions else np.full((2, len(cautions), len(arms)), np.nan)
    columns: dict[str, Any] = {
        "recommended_arm": "" if recommended is None else np.array([*arms, ""], object)[recommended]
    }
    columns |= {f"predicted_{arm}": predicted[:, at] for at, arm in enumerate(arms)}
    columns |= {f"se_{arm}": se[:, at] for at, arm in enumerate(arms)}
    columns["best_arm"] = np.array(arms, dtype=object)[decisions.best] if decisions else ""
    columns["clear_lead"] = np.where(decisions.clear, "yes", "no") if decisions else ""
    return pd.DataFrame(columns | {"caution": cautions})


def joined_reasons(reasons: Sequence[tuple[Bools, str]], patients: int) -> list[str]:
    texts = [""] * patients
    for which, text in reasons:
        for at in np.flatnonzero(which):
            texts[at] += f"; {text}" if texts[at] else text
    return texts


def _check_counts(trial: ObservedTrial, fitted: Bools, terms: int) -> None:
    sizes = np.bincount(trial.arm_of[fitted])
    if small := describe_small_arms(trial, sizes, terms):
        raise EvenArmsError(
            f"There are too few outcomes: {small}. A model in each arm needs at least {terms}, one for each term. Add "
            "the missing outcomes, choose fewer covariates or, if the arm's name is a typing error, merge it with the "
            "correct one.",
            Remedy.MERGE_LEVELS,
        )
    if sizes.sum() == len(sizes) * terms:
        raise EvenArmsError(
            f"There are too few outcomes: the model's {len(sizes) * terms} coefficients would fit all {sizes.sum():,} "
            "exactly, leaving no degrees of freedom to estimate the variance. Choose fewer covariates, or add outcomes."
        )


def _check_ranks(trial: ObservedTrial, model: OutcomeModel, rows: Floats, fitted: Bools) -> None:
    arm_of = trial.arm_of[fitted]
    if (found := inestimable_term(rows, arm_of, len(trial.arms))) is None:
        return
    arm, column = found
    term = model.terms[column - 1]
    values = rows[arm_of == arm, column]
    how = "is constant" if np.ptp(values) == 0 else "is collinear with the other terms"
    raise EvenArmsError(
        f"The effect of {quote(term.label)} cannot be estimated in arm {quote(trial.arms[arm])}, because it {how} "
        f"among that arm's {count(len(values), 'patient')} with an outcome. Remove {quote(term.variable)} from the "
        "covariates" + (", or merge its levels." if term.kind == "level" else "."),
        *([Remedy.MERGE_LEVELS] if term.kind == "level" else []),
    )
