"""The primary analysis: each arm against the control, on average."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..allocation.design import fold
from ..allocation.rules import arms_in_cell
from ..arrays import Bools, Floats, Ints
from ..covariates.variable import Variable
from ..errors import EvenArmsError, Notice
from ..inference.clusters import arm_of_cluster, cluster_level_means
from ..inference.estimates import Effect, Scale, holm
from ..inference.regression import Family
from ..inference.standardise import Adjusted, flat_arms, standardised_means
from ..inference.survival import Curve, FollowUp, LogRank, log_hazards
from ..remedies import Remedy
from ..table.names import words
from ..wording import count, quote, some
from .adjustment import PERIOD, AdjustedFor, adjustments, joint_strata, strata_of
from .data.endpoint import Endpoint
from .data.plan import OutcomeType
from .data.trial import ObservedTrial

MEASURES: dict[OutcomeType, dict[str, Scale]] = {  # the first is the estimate
    "continuous": {"mean difference": "difference"},
    "binary": {"risk difference": "difference", "risk ratio": "ratio", "odds ratio": "odds"},
    "count": {"rate ratio": "ratio"},
    "survival": {"hazard ratio": "log"},
}
_CONTROL = re.compile(r"\b(control|ctrl|ctl|placebo|pbo|sham|usual|standard|soc|tau|obs|observation|none|wait ?list)\b")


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
class Primary:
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
    def strata(self) -> dict[str, Ints]:
        return strata_of(self.trial)

    @cached_property
    def follow_up(self) -> FollowUp | None:
        """Strata have baselines of their own, where they hold more than one arm to compare."""
        if self.endpoint.type != "survival":
            return None
        return FollowUp(self.endpoint.values, self.endpoint.event, self.arm_of, joint_strata(self.strata, self.fitted))

    def candidates(self) -> Iterator[AdjustedFor]:
        return adjustments(self.variables, {} if self.follow_up else self.strata, self.fitted)

    def _estimates(self, rows: Floats, follow_up: FollowUp | None) -> Adjusted:
        endpoint, arm_of, cluster_of = self.endpoint, self.arm_of, self.cluster_of
        if follow_up:
            return log_hazards(rows, follow_up, cluster_of)
        if cluster_of is not None:
            return cluster_level_means(rows, arm_of, endpoint.values, cluster_of, endpoint.family, endpoint.exposure)
        return standardised_means(rows, arm_of, endpoint.values, endpoint.family, endpoint.exposure)

    @cached_property
    def _fullest(self) -> tuple[AdjustedFor, Adjusted]:
        """The fullest adjustment that the data can carry."""
        fits = ((each, self._estimates(each.rows, self.follow_up)) for each in self.candidates())
        first = next(fits)
        return next((each for each in fits if not each[1].too_few), first) if first[1].too_few else first

    @property
    def adjusted(self) -> Adjusted:
        return self._fullest[1]

    @cached_property
    def unadjusted(self) -> Adjusted:
        if not self.adjusted_for:
            return self.adjusted
        pooled = self.follow_up and FollowUp(self.follow_up.time, self.follow_up.event, self.arm_of, 0 * self.arm_of)
        return self._estimates(np.ones((len(self.arm_of), 1)), pooled)

    @cached_property
    def adjusted_for(self) -> tuple[str, ...]:
        terms, estimates = self._fullest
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
    def curves(self) -> list[Curve]:
        return [self.follow_up.curve(arm) for arm in range(len(self.trial.arms))] if self.follow_up else []

    @cached_property
    def log_rank(self) -> LogRank | None:
        """It takes patients as independent, so a cluster trial has none."""
        return self.follow_up.log_rank() if self.follow_up and self.cluster_of is None else None

    def notices(self) -> Iterator[Notice]:
        (terms, estimates), endpoint, arms = self._fullest, self.endpoint, self.trial.arms
        events = endpoint.event if self.follow_up else endpoint.values
        family: Family = "poisson" if self.follow_up else endpoint.family
        for arm in (flat := flat_arms(self.arm_of, events, family)):
            who = "Every patient" if events[self.arm_of == arm].any() else "Nobody"
            yield Notice(
                f"{who} in arm {quote(arms[arm])} had the event. This is separation: a ratio with that arm may be "
                "0 or infinite, and is then left blank"
                + ("." if self.adjusted_for else ". The arms are compared without the covariates."),
                "warning",
            )
        if estimates.runaway is not None:
            name = terms.sources[estimates.runaway]
            mend = (
                "That term is left out" if self.follow_up else "The fit is drawn slightly towards the overall average"
            )
            yield Notice(
                f"Separation: at some values of {quote(name)} the outcome is always the same, so its effect has no "
                f"finite estimate. {mend}, and the arms can still be compared. Check that it was known before "
                "treatment, and merge any rare levels.",
                "warning",
                name,
            )
        wanted = dict.fromkeys([*next(self.candidates()).names, *self.strata])
        if (lost := [quote(name) for name in wanted if name not in self.adjusted_for]) and not len(flat):
            units = "clusters" if self.cluster_of is not None else "patients" if family == "linear" else "events"
            text = f"There are too few {units} to adjust the comparison of arms for {some(lost)}."
            yield Notice(f"{text} It may be {'biased' if quote(PERIOD) in lost else 'less precise'}.", "warning")
        if PERIOD in self.strata:
            yield Notice(
                "Arms were added or closed during the trial, so they differ in when their patients joined. Only "
                f"figures that are adjusted for {PERIOD} allow for that; plain means and personal advice do not.",
                "warning",
            )
        if self.trial.clusters and (alone := int((self.trial.clusters.codes[self.fitted] < 0).sum())):
            yield Notice(f"With no cluster, so each counts as a cluster of one: {count(alone, 'patient')}.", "warning")
