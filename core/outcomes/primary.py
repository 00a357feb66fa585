"""The primary analysis: the average effect of each arm against the control."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..allocation.design import fold
from ..allocation.rules import arms_in_cell
from ..arrays import Bools, Ints
from ..covariates.variable import Variable
from ..errors import EvenArmsError, Notice
from ..inference.adjustment import AdjustedEstimates, AdjustmentSet, adjustment_sets, joint_strata
from ..inference.clusters import arm_of_cluster
from ..inference.estimates import Effect, Scale, holm
from ..inference.regression import Family
from ..inference.sample import Sample
from ..inference.standardise import degenerate_arms
from ..inference.survival import FollowUp, LogRank, SurvivalCurve
from ..remedies import Remedy
from ..table.names import words
from ..wording import count, quote, some
from .adjustment import PERIOD, covariate_columns, strata_of
from .data.endpoint import Endpoint
from .data.plan import OutcomeType
from .data.trial import ObservedTrial
from .structure import TrialStructure

MEASURES: dict[OutcomeType, dict[str, Scale]] = {  # the first is the estimate
    "continuous": {"mean difference": "difference"},
    "binary": {"risk difference": "difference", "risk ratio": "ratio", "odds ratio": "odds"},
    "count": {"rate ratio": "ratio"},
    "survival": {"hazard ratio": "log"},
}
_CONTROL = re.compile(r"\b(control|ctrl|ctl|placebo|pbo|sham|usual|standard|soc|tau|obs|observation|none|wait ?list)\b")


def is_ratio(contrast: "Contrast") -> bool:
    return all(measures.get(contrast.measure) != "difference" for measures in MEASURES.values())


def likely_control(arms: Sequence[str]) -> str | None:
    named = [arm for arm in arms if _CONTROL.search(words(arm)) or arm == "0"]
    return named[0] if len(named) == 1 else None


def control_of(arms: tuple[str, ...], asked: str | None) -> int:
    if asked is None:
        return arms.index(likely_control(arms) or arms[0])
    if not (found := arms_in_cell(fold(asked), arms, several=False)):
        listed = some([quote(arm) for arm in arms], shown=12)
        raise EvenArmsError(f"No arm is called {quote(asked)}. Choose the control from {listed}.", Remedy.CONTROL)
    return found.pop()


@dataclass(frozen=True)
class Contrast:
    """One arm against the control, by each measure that the outcome has."""

    arm: int
    adjusted: dict[str, Effect]
    unadjusted: dict[str, Effect]
    adjusted_p_value: float  # for the number of arms

    @property
    def measure(self) -> str:
        return next(iter(self.adjusted))

    @property
    def effect(self) -> Effect:
        return self.adjusted[self.measure]

    def figures(self) -> dict[str, Any]:
        found: dict[str, Any] = {"measure": self.measure}
        for prefix, effects in (("", self.adjusted), ("unadjusted_", self.unadjusted)):
            found |= {prefix + key: value for key, value in effects[self.measure]._asdict().items()}
            found |= {} if prefix else {"adjusted_p_value": self.adjusted_p_value}
            for measure, effect in list(effects.items())[1:]:
                name = prefix + measure.replace(" ", "_")
                found |= {
                    name if key == "estimate" else f"{name}_{key}": value for key, value in effect._asdict().items()
                }
        return found


@dataclass(frozen=True, eq=False)
class PrimaryAnalysis:
    """The arrays are for the fitted patients."""

    trial: ObservedTrial
    variables: tuple[Variable, ...]
    fitted: Bools
    control: int

    @cached_property
    def arm_of(self) -> Ints:
        return self.trial.arm_of[self.fitted]

    @cached_property
    def endpoint(self) -> Endpoint:
        return self.trial.endpoint.take(np.flatnonzero(self.fitted))

    @cached_property
    def cluster_of(self) -> Ints | None:
        return self.trial.clusters.numbered(self.fitted) if self.trial.clusters else None

    @cached_property
    def units(self) -> Ints:
        """How many clusters, or else patients, each arm has."""
        arm_of = self.arm_of if self.cluster_of is None else arm_of_cluster(self.arm_of, self.cluster_of)
        return np.bincount(arm_of, minlength=len(self.trial.arms))

    @cached_property
    def structure(self) -> TrialStructure:
        return TrialStructure.of(self.trial)

    @cached_property
    def strata(self) -> dict[str, Ints]:
        return strata_of(self.trial)

    @cached_property
    def follow_up(self) -> FollowUp | None:
        """For a time to an event. Each stratum has its own baseline hazard."""
        if self.endpoint.type != "survival":
            return None
        stratum_of = joint_strata(len(self.arm_of), self._fitted_strata)
        return FollowUp(self.endpoint.values, self.endpoint.event, self.arm_of, stratum_of)

    @property
    def _fitted_strata(self) -> dict[str, Ints]:
        return {name: codes[self.fitted] for name, codes in self.strata.items()}

    def candidates(self) -> Iterator[AdjustmentSet]:
        strata = {} if self.follow_up else self._fitted_strata
        return adjustment_sets(len(self.arm_of), covariate_columns(self.variables, self.fitted), strata)

    @property
    def _sample(self) -> Sample:
        endpoint = self.endpoint
        return Sample(self.arm_of, endpoint.values, endpoint.family, endpoint.exposure, self.cluster_of, self.follow_up)

    @cached_property
    def _chosen(self) -> tuple[AdjustmentSet, AdjustedEstimates]:
        return self._sample.adjust(self.candidates())

    @property
    def adjusted(self) -> AdjustedEstimates:
        return self._chosen[1]

    @cached_property
    def unadjusted(self) -> AdjustedEstimates:
        if not self.adjusted_for:
            return self.adjusted
        unstratified = self.follow_up and replace(self.follow_up, stratum_of=np.zeros_like(self.arm_of))
        return replace(self._sample, follow_up=unstratified).estimates(np.ones((len(self.arm_of), 1)))

    @cached_property
    def adjusted_for(self) -> tuple[str, ...]:
        terms, estimates = self._chosen
        dropped = {terms.sources[at] for at in estimates.dropped}
        dropped -= {source for at, source in enumerate(terms.sources) if at not in estimates.dropped}
        names = [name for name in terms.names if name not in dropped and estimates.adjustment != "none"]
        return tuple(dict.fromkeys([*names, *(self.strata if self.follow_up else ())]))

    @cached_property
    def contrasts(self) -> tuple[Contrast, ...]:
        arms = [arm for arm in range(len(self.trial.arms)) if arm != self.control]
        measures = MEASURES[self.endpoint.type]
        adjusted, unadjusted = (
            [{name: each.compare(arm, self.control, scale) for name, scale in measures.items()} for arm in arms]
            for each in (self.adjusted, self.unadjusted)
        )
        p_values = holm(np.array([next(iter(effects.values())).p_value for effects in adjusted]))
        return tuple(map(Contrast, arms, adjusted, unadjusted, p_values.tolist()))

    @cached_property
    def curves(self) -> list[SurvivalCurve]:
        return [self.follow_up.curve(arm) for arm in range(len(self.trial.arms))] if self.follow_up else []

    @cached_property
    def log_rank(self) -> LogRank | None:
        """None for a cluster trial, because the test assumes independent patients."""
        return self.follow_up.log_rank() if self.follow_up and self.cluster_of is None else None

    def notices(self) -> Iterator[Notice]:
        (terms, estimates) = self._chosen
        endpoint = self.endpoint
        arms = self.trial.arms
        events = endpoint.event if self.follow_up else endpoint.values
        family: Family = "poisson" if self.follow_up else endpoint.family
        for arm in (flat := degenerate_arms(self.arm_of, events, family)):
            who = "Every patient" if events[self.arm_of == arm].any() else "No patient"
            yield Notice(
                f"{who} in arm {quote(arms[arm])} had the event. A ratio involving that arm may be 0 or infinite "
                "(separation), and is then left blank"
                + ("." if self.adjusted_for else ". The arms are compared without covariate adjustment."),
                "warning",
            )
        if estimates.separating_column is not None:
            name = terms.sources[estimates.separating_column]
            handling = "That term is omitted" if self.follow_up else "The fit is shrunk slightly towards the average"
            yield Notice(
                f"Separation: at some values of {quote(name)} the outcome is always the same, so its effect has no "
                f"finite estimate. {handling}, and the arms can still be compared. Check that it was known before "
                "treatment, and merge any rare levels.",
                "warning",
                name,
            )
        wanted = dict.fromkeys([*next(self.candidates()).names, *self.strata])
        if (lost := [name for name in wanted if name not in self.adjusted_for]) and not len(flat):
            units = "clusters" if self.cluster_of is not None else "patients" if family == "linear" else "events"
            text = f"There are too few {units} to adjust the comparison of arms for {some(list(map(quote, lost)))}."
            yield Notice(f"{text} It may be {'biased' if PERIOD in lost else 'less precise'}.", "warning")
        if PERIOD in self.strata:
            yield Notice(
                "Arms were added or closed during the trial, so they were recruited over different periods. Only "
                f"estimates adjusted for {PERIOD} allow for this; unadjusted means and the individualised treatment "
                "rule do not.",
                "warning",
            )
        if self.trial.clusters and (alone := int((self.trial.clusters.codes[self.fitted] < 0).sum())):
            text = f"The cluster is missing for {count(alone, 'patient')}. Each is analysed as a cluster of one."
            yield Notice(text, "warning")
