"""The results of a trial's analysis, as values, tables and notices."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..aliases import with_aliases
from ..allocation.control_arm import control_of
from ..arrays import Bools
from ..errors import EvenArmsError, Notice
from ..inference.estimates import LEVEL, Effect
from ..inference.randomisation import RandomisationTest
from ..remedies import Remedy
from ..table.column_roles.roles import looks_like_outcome
from ..wording import count, quote
from .adjustment import covariates_of
from .checks import check_outcomes
from .data.plan import AnalysisPlan
from .data.trial import ObservedTrial
from .non_inferiority import with_checked_margin
from .primary import PrimaryAnalysis
from .randomisation import RandomisationAnalysis, lacks_randomness, unrandomised
from .structure import TrialStructure, amended_arms, as_allocated, without_empty_arms
from .treatment_rule.rule import NO_RULE, TreatmentRule, joined_reasons
from .treatment_rule.shrunken import ShrunkenRule


@with_aliases
@dataclass(frozen=True, eq=False, repr=False)
class AnalysisResults:
    plan: AnalysisPlan
    primary: PrimaryAnalysis
    omissions: tuple[tuple[Bools, str], ...]  # the patients excluded from the fit, for each reason
    advice: TreatmentRule | None  # the paper's treatment rule
    why_no_advice: EvenArmsError | None

    @classmethod
    def of(cls, trial: ObservedTrial, plan: AnalysisPlan) -> Self:
        trial = trial._checked_against(plan)
        plan = with_checked_margin(plan._directed(trial.endpoint.type), trial.endpoint.type)
        control = trial.arms[control_of(trial.arms, plan.control)]
        structure = TrialStructure.of(trial)
        if (reduced := without_empty_arms(trial, structure, control)) is not trial:
            trial = reduced
            structure = TrialStructure.of(trial)
        variables = covariates_of(trial)
        has_arm = trial.arm_of >= 0
        is_allocated = as_allocated(trial)[1] >= 0
        omissions = [
            (~is_allocated, "no arm"),
            (is_allocated & ~has_arm, "an arm that is left out"),
            (has_arm & ~structure.randomised, "only one possible arm"),
        ]
        if plan.exclude_missing and variables:
            omissions.append((np.logical_or.reduce([each.missing for each in variables]), "a missing covariate"))
        included = ~np.logical_or.reduce([which for which, _ in omissions])
        omissions.insert(1, (~trial.endpoint.known, "no outcome"))
        fitted = included & trial.endpoint.known
        primary = PrimaryAnalysis(trial, variables, fitted, trial.arms.index(control), structure, plan, included)
        check_outcomes(primary)
        try:
            rule = TreatmentRule.of(primary, bool(plan.lower_is_better), plan.alpha)
            return cls(plan, primary, tuple(omissions), rule, None)
        except EvenArmsError as error:
            if not _only_asks_for_rule(primary):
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
        return self.primary._lower_is_better

    @cached_property
    def best(self) -> int:
        return self.primary.best(self.lower_estimate_is_better)

    @property
    def best_arm(self) -> str:
        return self.trial.arms[self.best]

    @cached_property
    def clear_lead(self) -> bool:
        return self.primary._is_clearly_best(self.best)

    @cached_property
    def _shrunken(self) -> ShrunkenRule | None:
        return ShrunkenRule(self.advice, self.best) if self.advice else None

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
    def planned_contrasts(self) -> pd.DataFrame:
        return pd.DataFrame([each.figures() for each in self.primary.planned_contrasts])

    @property
    def flow(self) -> pd.DataFrame:
        trial = self.trial
        arms, arm_of = as_allocated(trial)
        endpoint = trial.endpoint
        counted = {"allocated": arm_of >= 0, "with_outcome": endpoint.known, "analysed": self.fitted}
        counted |= {disposition.replace(" ", "_"): which for disposition, which in trial.dispositions.items()}
        columns: dict[str, Any] = {"arm": arms}
        for name, which in counted.items():
            columns[name] = np.bincount(arm_of[which & (arm_of >= 0)], minlength=len(arms))
        if trial.clusters:
            units = dict(zip(trial.arms, self.primary.units, strict=True))
            columns["clusters"] = [units.get(arm, 0) for arm in arms]
        if endpoint.type != "continuous":
            events = endpoint.event if endpoint.type == "survival" else endpoint.values
            columns["events"] = np.bincount(arm_of[self.fitted], events[self.fitted], len(arms)).astype(int)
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
        found = [*self._about_randomisation, *self.trial.notices, *self.primary.notices(), *self._about_arms()]
        found += [*self._about_patients(), *self._about_choices()]
        return tuple(dict.fromkeys([*found, *(self.advice.notices() if self.advice else ())]))

    @cached_property
    def _lacks_randomness(self) -> Notice | None:
        return lacks_randomness(self.trial)

    @cached_property
    def _about_randomisation(self) -> tuple[Notice, ...]:
        """These qualify every conclusion, so they are shown before any."""
        return tuple(filter(None, (unrandomised(self.trial), self._lacks_randomness)))

    def _about_arms(self) -> Iterator[Notice]:
        arms, arm_of = as_allocated(self.trial)
        for arm, name in enumerate(arms):
            if name not in self.trial.arms:
                why = (
                    "was open for only part of the trial"
                    if name in amended_arms(self.trial)
                    else "was fixed in advance"
                )
                yield Notice(
                    f"Arm {quote(name)} is left out of the analysis. It {why}, and its "
                    f"{count(int((arm_of == arm).sum()), 'patient')} gave too few randomised outcomes to compare.",
                    "warning",
                )
        if (self.trial.arm_of >= 0)[~self.primary.structure.randomised].any():
            yield Notice(
                "Patients with only one possible arm were not randomised by this run, so comparing them could be "
                "biased. If they were randomised earlier, analyse a table of all patients with an arm column instead."
            )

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
        if self.plan.margin is not None and (alpha := self.plan.alpha) != LEVEL:
            text = f"The significance level {alpha:g} is two-sided, so non-inferiority is tested at {alpha / 2:g}."
            yield Notice(
                f"{text} For a one-sided level from the sample size, give twice that level.", remedies=(Remedy.ALPHA,)
            )
        if error := self.why_no_advice:
            yield Notice(f"{NO_RULE} {error.text}", remedies=error.remedies)


def _only_asks_for_rule(primary: PrimaryAnalysis) -> bool:
    """A call that names no control asks for the treatment rule, unless the plan or the design has another aim."""
    trial = primary.trial
    plan = primary.plan
    is_planned = plan.control is not None or plan.model or plan.margin or plan.contrasts
    means_only = trial.allocation is not None and trial.allocation.prepared.design.criterion == "means"
    is_restricted = amended_arms(trial) or primary.structure.required
    other_aim = means_only or is_restricted or trial.clusters or trial.endpoint.type in ("count", "survival")
    return bool(trial.covariates or trial.terms) and not (is_planned or other_aim)
