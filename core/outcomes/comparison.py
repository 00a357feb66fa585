"""One fitted model: some of the arms, among the patients who could have been randomised to each of them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..covariates.variable import Variable
from ..errors import EvenArmsError, Notice
from ..inference.adjustment import (
    AdjustedEstimates,
    AdjustmentSet,
    UnfittableError,
    adjustment_sets,
    cox_strata,
    joint_strata,
)
from ..inference.cox import ChiSquared, CoxEstimates, proportional_hazards
from ..inference.estimates import Effect, Scale
from ..inference.sample import Sample
from ..inference.survival import FollowUp
from ..remedies import Remedy
from ..wording import quote, some
from .adjustment import covariate_columns
from .data.endpoint import Endpoint
from .data.plan import AnalysisPlan
from .data.trial import ObservedTrial
from .structure import TrialStructure, units_by_arm

MODEL_NAMES = {"each arm": "per-arm", "shared": "ancova", "none": "unadjusted"}


@dataclass(frozen=True, eq=False)
class Comparisons:
    """Finds the comparison that answers a question about some arms. Questions with the same patients share one."""

    trial: ObservedTrial
    structure: TrialStructure
    variables: tuple[Variable, ...]
    plan: AnalysisPlan
    included: Bools  # the randomised patients, with or without an outcome
    _fitted: dict[tuple[tuple[int, ...], bytes], "Comparison"] = field(default_factory=dict)
    _answers: dict[frozenset[int], "Comparison | None"] = field(default_factory=dict)

    def _among(self, arms: Collection[int], population: Bools) -> "Comparison":
        key = tuple(sorted(map(int, arms))), population.tobytes()
        return self._fitted.setdefault(key, Comparison(self, key[0], population))

    @property
    def everyone(self) -> "Comparison":
        """All arms and patients together, which is valid only if everyone could have had every arm."""
        return self._among(range(len(self.trial.arms)), self.included)

    def of(self, wanted: Collection[int]) -> "Comparison | None":
        """None if these arms have too few comparable patients."""
        if (key := frozenset(map(int, wanted))) not in self._answers:
            self._answers[key] = self._find(key)
        return self._answers[key]

    def _find(self, wanted: frozenset[int]) -> "Comparison | None":
        trial = self.trial
        group_of = self.structure.group_of
        population = self.included & self.structure.comparable(wanted)
        # Other arms help to estimate the slopes and the variance, if they were open to all these patients too.
        is_open = np.asarray(self.structure.eligible[population].all(axis=0))
        observed = population & trial.endpoint.known & is_open[trial.arm_of]
        seen = np.zeros((group_of.max() + 1, len(trial.arms)), dtype=bool)
        seen[group_of[observed], trial.arm_of[observed]] = True
        population &= (seen.sum(axis=1) > 1)[group_of]  # a group with outcomes in one arm compares nothing
        arms = set(np.flatnonzero(units_by_arm(trial, observed & population) >= 2).tolist())
        if not wanted <= arms:
            return None
        found = self._among(arms, population)
        sparse = {found.arms[arm] for arm in found.sample.sparse_arms}
        return self._among(wanted if wanted & sparse else arms - sparse, population)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Its arrays are for the patients in the fit, and its estimates number the arms by their place in `arms`."""

    source: Comparisons
    arms: tuple[int, ...]
    population: Bools  # the patients over whom predictions are averaged

    @cached_property
    def fitted(self) -> Bools:
        trial = self.source.trial
        return self.population & trial.endpoint.known & np.isin(trial.arm_of, self.arms)

    @cached_property
    def _patients(self) -> Ints:
        """Those in the fit, then the rest of the population."""
        return np.concatenate((np.flatnonzero(self.fitted), np.flatnonzero(self.population & ~self.fitted)))

    @cached_property
    def endpoint(self) -> Endpoint:
        return self.source.trial.endpoint.take(np.flatnonzero(self.fitted))

    @cached_property
    def _factors(self) -> dict[str, Ints]:
        """For the patients in the fit, without those that are constant among them."""
        factors = {name: codes[self.fitted] for name, codes in self.source.structure.factors.items()}
        return {name: codes for name, codes in factors.items() if np.ptp(codes)}

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(name for name in self._factors if name in self.source.structure.required)

    @cached_property
    def hazard_strata(self) -> tuple[str, ...]:
        """The factors whose levels have their own baseline hazards."""
        if self.endpoint.type != "survival":
            return ()
        if self.source.plan.model == "unadjusted":
            return self.required
        return tuple(cox_strata(len(self.endpoint.values), self._factors, self.required))

    def _sample(self, required: Collection[str], hazard_strata: Collection[str]) -> Sample:
        trial = self.source.trial
        endpoint = self.endpoint
        patients = len(endpoint.values)
        arm_of = np.searchsorted(self.arms, trial.arm_of[self.fitted])
        group_of, stratum_of = (
            joint_strata(patients, {name: self._factors[name] for name in names}) for names in (required, hazard_strata)
        )
        cluster_of = lost_cluster_of = None
        if trial.clusters:
            codes = trial.clusters.codes[self._patients]
            numbers = pd.factorize(np.where(codes < 0, -1 - np.arange(len(codes)), codes))[0].astype(np.int64)
            cluster_of = numbers[:patients]
            lost_cluster_of = numbers[patients:] - cluster_of.max() - 1
        return Sample(
            arm_of,
            endpoint.values,
            endpoint.family,
            endpoint.exposure,
            cluster_of,
            FollowUp(endpoint.values, endpoint.event, arm_of, stratum_of) if endpoint.type == "survival" else None,
            group_of,
            lost_cluster_of,
            alpha=self.source.plan.alpha,
        )

    @cached_property
    def sample(self) -> Sample:
        return replace(self._sample(self.required, self.hazard_strata), model=self.source.plan.model)

    def _candidates(self, variables: Collection[Variable], factors: Collection[str]) -> Iterator[AdjustmentSet]:
        structure = self.source.structure
        return adjustment_sets(
            len(self.sample.arm_of),
            covariate_columns(list(variables), self.fitted, self._patients),
            {} if self.sample.follow_up else {name: structure.factors[name][self._patients] for name in factors},
            structure.required,
            self.sample.cluster_of,
            crossed=self.source.plan.model is None,
        )

    def candidates(self) -> Iterator[AdjustmentSet]:
        if self.source.plan.model == "unadjusted":
            return self._candidates((), self.required)
        return self._candidates(self.source.variables, self._factors)

    @cached_property
    def _chosen(self) -> tuple[AdjustmentSet, AdjustedEstimates]:
        try:
            return self.sample.adjust(self.candidates())
        except UnfittableError as error:
            arm = quote(self.source.trial.arms[self.arms[error.arm]])
            reason = error.reason.format(arm=arm, term=quote(next(self.candidates()).sources[error.column]))
            raise EvenArmsError(
                f"The model {quote(self.source.plan.model or '')} cannot be fitted: {reason}. Use the fallback in "
                "your analysis plan, such as fewer covariates or another model, and report the change.",
                Remedy.MODEL,
                Remedy.COVARIATES,
            ) from None

    @property
    def adjusted(self) -> AdjustedEstimates:
        return self._chosen[1]

    @cached_property
    def unadjusted(self) -> AdjustedEstimates:
        """Without covariates, but still within the groups that the design requires."""
        if set(self.adjusted_for) <= set(self.required) and self.source.plan.model in (None, "unadjusted"):
            return self.adjusted
        return self._sample(self.required, self.required).adjust(self._candidates((), self.required))[1]

    @cached_property
    def crude(self) -> AdjustedEstimates:
        """Without any adjustment."""
        return self._sample((), ()).estimates(np.ones((len(self.sample.arm_of), 1)))

    @cached_property
    def adjusted_for(self) -> tuple[str, ...]:
        terms, estimates = self._chosen
        dropped = {terms.sources[at] for at in estimates.dropped}
        dropped -= {source for at, source in enumerate(terms.sources) if at not in estimates.dropped}
        names = [name for name in terms.names if name not in dropped and estimates.adjustment != "none"]
        return tuple(dict.fromkeys([*names, *self.hazard_strata, *self.required]))

    @property
    def model(self) -> str:
        """As the argument `model` names it."""
        plan = self.source.plan
        return plan.model or MODEL_NAMES[self.adjusted.adjustment]

    def effects(self, weights: Floats, measures: dict[str, Scale], adjusted: bool) -> dict[str, Effect]:
        """The weights are of all the trial's arms."""
        estimates = self.adjusted if adjusted else self.unadjusted
        return {name: estimates.combine(weights[list(self.arms)], scale) for name, scale in measures.items()}

    @cached_property
    def proportional_hazards(self) -> list[tuple[str, ChiSquared]]:
        """The test for the arms, then for each covariate, then for all of them together. Empty without a Cox fit."""
        terms, estimates = self._chosen
        if not (isinstance(estimates, CoxEstimates) and estimates.likelihood and self.sample.follow_up):
            return []
        effects = len(self.arms) - 1
        covariates: dict[str, list[int]] = {}
        for at, column in enumerate(estimates.columns, start=effects):
            covariates.setdefault(terms.sources[column], []).append(at)
        columns = [list(range(effects)), *covariates.values(), list(range(effects + len(estimates.columns)))]
        tests = proportional_hazards(estimates.likelihood, self.sample.follow_up, columns)
        return list(zip(["arm", *covariates, "global"], tests, strict=True))

    def notices(self, subject: str) -> Iterator[Notice]:
        """`subject` names this comparison in a sentence."""
        terms, estimates = self._chosen
        sample = self.sample
        events = self.endpoint.event if sample.follow_up else self.endpoint.values
        for arm in sample.sparse_arms:
            who = "Every patient" if events[sample.arm_of == arm].any() else "No patient"
            method = "a score test" if sample.family == "logistic" else "an exact test"
            name = quote(self.source.trial.arms[self.arms[arm]])
            text = f"{who} in arm {name} had the event, so comparisons with it use {method}, without covariates."
            yield Notice(text, "warning")
        if len(sample.sparse_arms):
            return
        if estimates.separating_column is not None:
            name = terms.sources[estimates.separating_column]
            handling = "That term is omitted" if sample.follow_up else "The fit is shrunk slightly towards the average"
            advice = " Check that it was known before treatment, and merge any rare levels." * (
                name not in self._factors
            )
            yield Notice(
                f"Separation: at some values of {quote(name)} the outcome is always the same, so its effect has no "
                f"finite estimate. {handling}, and the arms can still be compared.{advice}",
                "warning",
                name,
            )
        wanted = [*next(self.candidates()).names, *(self._factors if self.source.plan.model != "unadjusted" else ())]
        if lost := [quote(name) for name in dict.fromkeys(wanted) if name not in self.adjusted_for]:
            is_measurement = self.endpoint.type == "continuous"
            units = "clusters" if sample.cluster_of is not None else "patients" if is_measurement else "events"
            text = f"There are too few {units} to adjust {subject} for {some(lost)}. It may be less precise."
            yield Notice(text, "warning")
        if self.proportional_hazards and (p := self.proportional_hazards[0][1].p_value) <= sample.alpha:
            yield Notice(
                f"The hazards are not proportional in {subject} (p = {p:.2g}): the treatment effect changes over time. "
                "The hazard ratio is an average that depends on the length of follow-up, so report the curves too.",
                "warning",
            )
