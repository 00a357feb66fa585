"""The results of a trial's analysis, as values, tables and notices."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..aliases import with_aliases
from ..arrays import Bools
from ..errors import EvenArmsError, Notice
from ..inference.estimates import Effect
from ..inference.randomisation import RandomisationTest
from ..remedies import Remedy
from ..table.column_roles.roles import looks_like_outcome
from ..wording import count, quote
from .adjustment import covariates_of
from .checks import check_outcomes
from .data.plan import AnalysisPlan
from .data.trial import ObservedTrial
from .primary import PrimaryAnalysis, control_of
from .randomisation import RandomisationAnalysis
from .treatment_rule.rule import NO_RULE, TreatmentRule, joined_reasons


@with_aliases
@dataclass(frozen=True, eq=False, repr=False)
class AnalysisResults:
    plan: AnalysisPlan
    primary: PrimaryAnalysis
    omissions: tuple[tuple[Bools, str], ...]  # the patients excluded from the fit, for each reason
    advice: TreatmentRule | None  # the individualised treatment rule
    why_no_advice: EvenArmsError | None

    @classmethod
    def of(cls, trial: ObservedTrial, plan: AnalysisPlan) -> Self:
        trial = trial._checked_against(plan)
        plan = plan._directed(trial.endpoint.type)
        variables = covariates_of(trial)
        omissions = [(trial.arm_of < 0, "no arm"), (~trial.endpoint.known, "no outcome")]
        if plan.exclude_missing and variables:
            omissions.append((np.logical_or.reduce([each.missing for each in variables]), "a missing covariate"))
        fitted = ~np.logical_or.reduce([which for which, _ in omissions])
        primary = PrimaryAnalysis(trial, variables, fitted, control_of(trial.arms, plan.control))
        check_outcomes(primary)
        try:
            return cls(plan, primary, tuple(omissions), TreatmentRule.of(primary, bool(plan.lower_is_better)), None)
        except EvenArmsError as error:
            if not _only_asks_for_rule(trial, plan):
                return cls(plan, primary, tuple(omissions), None, error)
            text = f"{error.text} To estimate only the average effect, specify the control arm."
            raise EvenArmsError(text, *error.remedies, Remedy.CONTROL) from None

    @property
    def trial(self) -> ObservedTrial:
        return self.primary.trial

    @property
    def fitted(self) -> Bools:
        return self.primary.fitted

    @property
    def lower_is_better(self) -> bool:
        return bool(self.plan.lower_is_better)

    @property
    def control(self) -> str:
        return self.trial.arms[self.primary.control]

    @property
    def lower_estimate_is_better(self) -> bool:
        """For a time to an event the direction is reversed, because a shorter time means a higher hazard."""
        return self.lower_is_better != (self.trial.endpoint.type == "survival")

    @cached_property
    def best(self) -> int:
        """The paper's decision (2.3), from the unadjusted means. An arm without a hazard estimate had no events."""
        values = np.nan_to_num(self.primary.unadjusted.values, nan=-np.inf)
        if self.primary.follow_up and np.isinf(values).all():
            values = np.bincount(self.primary.arm_of, self.primary.endpoint.event) / np.bincount(self.primary.arm_of)
        return int(values.argmin() if self.lower_estimate_is_better else values.argmax())

    @property
    def best_arm(self) -> str:
        return self.trial.arms[self.best]

    @cached_property
    def clear_lead(self) -> bool:
        return self.primary.unadjusted.is_clearly_first(self.best)

    @property
    def interaction_p(self) -> float | None:
        return self.advice.fit.interaction_p if self.advice else None

    @property
    def contrasts(self) -> pd.DataFrame:
        arms = self.trial.arms
        return pd.DataFrame(
            [{"arm": arms[each.arm], "control": self.control} | each.figures() for each in self.primary.contrasts]
        )

    @property
    def flow(self) -> pd.DataFrame:
        trial = self.trial
        counted = {"allocated": trial.arm_of >= 0, "with_outcome": trial.endpoint.known, "analysed": self.fitted}
        counted |= {disposition.replace(" ", "_"): which for disposition, which in trial.dispositions.items()}
        columns: dict[str, Any] = {"arm": trial.arms}
        for name, which in counted.items():
            columns[name] = np.bincount(trial.arm_of[which & (trial.arm_of >= 0)], minlength=len(trial.arms))
        if trial.clusters:
            columns["clusters"] = self.primary.units
        if trial.endpoint.type != "continuous":
            endpoint = self.primary.endpoint
            events = endpoint.event if endpoint.type == "survival" else endpoint.values
            columns["events"] = np.bincount(self.primary.arm_of, events).astype(int)
        return pd.DataFrame(columns)

    def arm_effects(self, adjusted: bool) -> list[Effect]:
        """Each arm's mean, risk or rate, with an interval truncated to the possible range."""
        estimates = self.primary.adjusted if adjusted else self.primary.unadjusted
        kind = self.trial.endpoint.type
        if kind == "survival":
            return [Effect()] * len(self.trial.arms)
        low = -np.inf if kind == "continuous" else 0
        high = 1 if kind == "binary" else np.inf
        effects = map(estimates.of_arm, range(len(self.trial.arms)))
        return [each._replace(low=float(max(each.low, low)), high=float(min(each.high, high))) for each in effects]

    @property
    def averages(self) -> pd.DataFrame:
        arms = self.trial.arms
        unadjusted = self.arm_effects(False)
        adjusted = self.arm_effects(True)
        best = self.advice.decisions.best if self.advice else np.zeros(0, dtype=int)
        clear = best[self.advice.decisions.clear] if self.advice else best
        return pd.DataFrame(
            {
                "arm": arms,
                "outcomes": np.bincount(self.primary.arm_of),
                "mean": [each.estimate for each in unadjusted],
                "low": [each.low for each in unadjusted],
                "high": [each.high for each in unadjusted],
                "adjusted_mean": [each.estimate for each in adjusted],
                "adjusted_se": [each.se for each in adjusted],
                "best_for": np.bincount(best, minlength=len(arms)),
                "clearly_best_for": np.bincount(clear, minlength=len(arms)),
            }
        )

    @property
    def curves(self) -> pd.DataFrame:
        listed = [
            (arm, *step)
            for arm, curve in zip(self.trial.arms, self.primary.curves, strict=False)
            for step in zip(*curve, strict=True)
        ]
        return pd.DataFrame(listed, columns=["arm", "time", "survival", "se"]).drop_duplicates(ignore_index=True)

    @property
    def coefficients(self) -> pd.DataFrame:
        empty = pd.DataFrame(columns=["arm", "term", "estimate", "se", "low", "high"])
        return self.advice.coefficients if self.advice else empty

    @property
    def left_out(self) -> pd.DataFrame:
        """Every patient excluded from the fit, and every outcome that matches no patient."""
        trial = self.trial
        reasons = joined_reasons(self.omissions, len(self.fitted))
        ids = trial.ids
        listed = [(int(trial.table.source_rows[at]), ids[at], reasons[at]) for at in np.flatnonzero(~self.fitted)]
        listed += [(row, text, "id not in the run (row of the outcome table)") for row, text in trial.unmatched]
        return pd.DataFrame(listed, columns=["row", "id", "reason"])

    @cached_property
    def randomisation_analysis(self) -> RandomisationAnalysis | None:
        return RandomisationAnalysis.of(self.primary)

    @property
    def randomisation_test(self) -> RandomisationTest | None:
        return self.randomisation_analysis.test if self.randomisation_analysis else None

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """Those about the primary analysis come first."""
        found = [*self.trial.notices, *self.primary.notices(), *self._about_patients(), *self._about_choices()]
        return tuple(dict.fromkeys([*found, *(self.advice.notices() if self.advice else ())]))

    def _about_patients(self) -> Iterator[Notice]:
        trial = self.trial
        for which, reason in self.omissions:
            if which.any():
                who = f"{count(int(which.sum()), 'patient')} with {reason} ({trial.name_patients(which)})"
                yield Notice(
                    f"Excluded from the analysis{', but still given predictions' * bool(self.advice)}: {who}.",
                    "warning",
                )
        for disposition, which in trial.dispositions.items():
            if (kept := which & self.fitted).any():
                who = f"{count(int(kept.sum()), 'patient')} ({trial.name_patients(kept)})"
                text = f"Recorded as {disposition}, but included in the intention-to-treat analysis: {who}."
                yield Notice(text, "warning")
        for column in map(trial.table.column, trial.covariates):
            yield from column.notices
            name = quote(column.name)
            if looks_like_outcome(column):
                text = "looks like an outcome. Covariates must be measured before treatment starts."
                yield Notice(f"{name} {text}", "warning", column.name)
            if not self.advice and (gaps := int(column.missing[self.fitted].sum())):
                text = f"is missing for {count(gaps, 'patient')}. They are analysed with an imputed value."
                yield Notice(f"{name} {text}", "warning", column.name)

    def _about_choices(self) -> Iterator[Notice]:
        if self.plan.control is None:
            text = f"Arm {quote(self.control)} is assumed to be the control. You can specify another."
            yield Notice(text, remedies=(Remedy.CONTROL,))
        if self.plan.lower_is_better is None:
            text = f"To find the best arm, a higher {quote(self.trial.endpoint.name)} is assumed to be better."
            remedy = Remedy.WHICH_IS_BETTER if self.trial.endpoint.type == "continuous" else Remedy.EVENT_IS
            yield Notice(f"{text} Specify which direction is better.", "warning", remedies=(remedy,))
        if error := self.why_no_advice:
            yield Notice(f"{NO_RULE} {error.text}", remedies=error.remedies)


def _only_asks_for_rule(trial: ObservedTrial, plan: AnalysisPlan) -> bool:
    """A call that names no control asks for the treatment rule, unless the trial was not designed for one."""
    means_only = trial.allocation is not None and trial.allocation.prepared.design.criterion == "means"
    other_aim = plan.control is not None or means_only or trial.clusters or trial.endpoint.type in ("count", "survival")
    return bool(trial.covariates or trial.terms) and not other_aim
