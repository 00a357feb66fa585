"""A model in each arm, and what it says of each patient."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats
from ...errors import EvenArmsError, Notice
from ...inference.arm_models import ArmModels, Decisions
from ...wording import quote, some
from ..primary import PrimaryAnalysis
from .checks import check_counts, check_ranks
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
    def of(cls, primary: PrimaryAnalysis, lower_is_better: bool) -> "TreatmentRule":
        """Refuses, with the reason, where a model in each arm cannot be had."""
        trial, fitted, endpoint = primary.trial, primary.fitted, primary.endpoint
        if endpoint.type == "survival":
            raise EvenArmsError("It is not offered for a time to an event.")
        if not primary.variables:
            raise EvenArmsError("It needs covariates, and none is chosen.")
        model = OutcomeModel.of(primary.variables, fitted, trial.arm_of, len(trial.arms))
        check_counts(trial, fitted, len(model.kept))
        rows = model.rows(primary.variables)
        check_ranks(trial, model, rows[fitted], fitted)
        fit = ArmModels.of(
            rows[fitted], primary.arm_of, endpoint.values, endpoint.family, endpoint.exposure, primary.cluster_of
        )
        return cls(primary, lower_is_better, model, rows, fit)

    @cached_property
    def decisions(self) -> Decisions:
        return self.fit.decide(self.rows, self.lower_is_better)

    def decide(self, profile: Mapping[str, object]) -> tuple[Decisions, Cautions]:
        variables = profile_variables(self.primary.variables, profile)
        return self.fit.decide(self.model.rows(variables), self.lower_is_better), self.model.cautions(variables)

    @property
    def coefficients(self) -> pd.DataFrame:
        """In the user's units, with 95% intervals."""
        estimate, se = self.fit.estimate(self.model.to_scaled)
        margin = self.fit.critical * se
        columns = {"estimate": estimate, "se": se, "low": estimate - margin, "high": estimate + margin}
        index = pd.MultiIndex.from_product([self.primary.trial.arms, self.model.labels], names=["arm", "term"])
        return pd.DataFrame({name: each.T.ravel() for name, each in columns.items()}, index=index).reset_index()

    def notices(self) -> Iterator[Notice]:
        yield from self.model.notices
        arms, terms, sizes_by_arm = self.primary.trial.arms, len(self.model.kept), np.bincount(self.primary.arm_of)
        if thin := [f"{quote(arms[arm])} has {sizes_by_arm[arm]}" for arm in np.flatnonzero(sizes_by_arm < 2 * terms)]:
            text = f"For personal advice there are few outcomes for {terms} terms an arm: {some(thin)}."
            yield Notice(f"{text} Expect wide intervals.", "warning")
        if separated := [quote(arms[arm]) for arm in np.flatnonzero(self.fit.separated)]:
            yield Notice(
                f"Separation in arm {some(separated)}: some kinds of patient there all had the same outcome. Personal "
                "predictions are drawn slightly towards the overall average, so that none is taken as certain.",
                "warning",
            )


def decision_columns(arms: tuple[str, ...], decisions: Decisions | None, cautions: list[str]) -> pd.DataFrame:
    """Blank but for the cautions where there is no advice."""
    predicted, se = (decisions.predicted, decisions.se) if decisions else np.full((2, len(cautions), len(arms)), np.nan)
    columns: dict[str, Any] = {f"predicted_{arm}": predicted[:, at] for at, arm in enumerate(arms)}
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
