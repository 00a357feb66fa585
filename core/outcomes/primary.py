"""The primary analysis: the average effect of each arm against the control."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..covariates.variable import Variable
from ..errors import EvenArmsError, Notice
from ..inference.adjustment import AdjustedEstimates, AdjustmentSet
from ..inference.estimates import Effect, Scale, against, holm
from ..inference.survival import FollowUp, LogRank, SurvivalCurve
from ..remedies import Remedy
from ..wording import count, quote, some
from .comparison import Comparison, Comparisons
from .contrasts import MEASURES, Contrast, PlannedContrast, is_ratio, weights_by_arm
from .data.endpoint import Endpoint
from .data.plan import AnalysisPlan
from .data.trial import ObservedTrial
from .structure import TrialStructure, amended_arms, as_allocated, units_by_arm


@dataclass(frozen=True, eq=False)
class PrimaryAnalysis:
    """The arrays are for the fitted patients. Each contrast comes from the `Comparison` that the design allows."""

    trial: ObservedTrial
    variables: tuple[Variable, ...]
    fitted: Bools
    control: int
    structure: TrialStructure
    plan: AnalysisPlan
    _included: Bools  # the fitted patients, and those who lack only an outcome
    _unfittable: dict[frozenset[int], str] = field(default_factory=dict)

    @cached_property
    def _comparisons(self) -> Comparisons:
        return Comparisons(self.trial, self.structure, self.variables, self.plan, self._included)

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
        return units_by_arm(self.trial, self.fitted)

    @property
    def strata(self) -> dict[str, Ints]:
        return self.structure.factors

    @property
    def follow_up(self) -> FollowUp | None:
        """For a time to an event. Each stratum has its own baseline hazard."""
        return self._comparisons.everyone.sample.follow_up

    def candidates(self) -> Iterator[AdjustmentSet]:
        return self._comparisons.everyone.candidates()

    def _comparison(self, arms: Collection[int]) -> Comparison | None:
        """A fixed model that fails only for an added or closed arm must not prevent the other comparisons."""
        found = self._comparisons.of(arms)
        if found and self.plan.model and amended_arms(self.trial) & {self.trial.arms[arm] for arm in arms}:
            try:
                _ = found.adjusted
            except EvenArmsError as error:
                self._unfittable[frozenset(arms)] = error.text
                return None
        return found

    @property
    def _treatments(self) -> list[int]:
        return [arm for arm in range(len(self.trial.arms)) if arm != self.control]

    @cached_property
    def _with_control(self) -> list[Comparison]:
        """The distinct comparisons with the control. The main one is first: the largest of those that use a model."""
        found = dict.fromkeys(filter(None, (self._comparison((arm, self.control)) for arm in self._treatments)))
        if not found:
            why = next(iter(self._unfittable.values()), None)
            raise EvenArmsError(
                why
                or f"No arm can be compared with {quote(self.trial.arms[self.control])}: too few patients with an "
                "outcome could have been randomised to either. Choose another control arm.",
                Remedy.MODEL if why else Remedy.CONTROL,
            )
        return sorted(found, key=lambda each: (len(each.sample.sparse_arms), -each.fitted.sum()))

    @property
    def _main(self) -> Comparison:
        return self._with_control[0]

    @property
    def _scale(self) -> Scale:
        return next(iter(MEASURES[self.endpoint.type].values()))

    @cached_property
    def adjusted(self) -> AdjustedEstimates:
        main = self._main
        if len(main.arms) == len(self.trial.arms):
            return main.adjusted
        effects = [self._standardised(arm) for arm in range(len(self.trial.arms))]
        covariance = np.full((len(effects),) * 2, np.nan)
        covariance[np.ix_(main.arms, main.arms)] = main.adjusted.covariance
        values = np.array([effect.estimate for effect in effects])
        alpha = self.plan.alpha
        return _Combined(
            values, covariance, lambda _: math.nan, main.adjusted.adjustment, alpha=alpha, arms=effects, primary=self
        )

    def _standardised(self, arm: int) -> Effect:
        """The arm's mean for the patients of the main comparison. If they could not all have had it, that is the
        control's mean moved by the arm's own contrast, which has no interval."""
        main = self._main
        own = main if arm in main.arms else self._comparison((arm, self.control))
        if own is None:
            return Effect()
        if own is main or (self._scale != "log" and np.array_equal(own.population, main.population)):
            return own.adjusted.of_arm(own.arms.index(arm))
        base = self._standardised(self.control).estimate
        effect = self.contrasts[self._treatments.index(arm)].effect.estimate
        with np.errstate(all="ignore"):
            moved = {"difference": base + effect, "ratio": base * effect}.get(self._scale, base + np.log(abs(effect)))
        moved = np.clip(moved, 0, 1) if self.endpoint.type == "binary" else moved
        return Effect(float(moved)) if math.isfinite(moved) else Effect()

    @property
    def unadjusted(self) -> AdjustedEstimates:
        """Each arm's own mean, whoever its patients are."""
        return self._comparisons.everyone.crude

    @cached_property
    def adjusted_for(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self._with_control for name in each.adjusted_for))

    @property
    def _is_adjusted(self) -> bool:
        """Beyond what the design requires, which the unadjusted contrasts allow for too."""
        return not set(self.adjusted_for) <= self.structure.required

    def _effects(
        self, weights: Sequence[Floats | None]
    ) -> list[tuple[dict[str, Effect], dict[str, Effect], float, Comparison | None]]:
        """The fields of `ContrastEffects`, for one family of contrasts."""
        measures = MEASURES[self.endpoint.type]
        nothing = dict.fromkeys(measures, Effect())
        sources = [None if each is None else self._comparison(np.flatnonzero(each).tolist()) for each in weights]
        adjusted, unadjusted = (
            [
                source.effects(each, measures, is_adjusted) if source and each is not None else nothing
                for source, each in zip(sources, weights, strict=True)
            ]
            for is_adjusted in (True, False)
        )
        p_values = holm(np.array([next(iter(effects.values())).p_value for effects in adjusted]))
        return list(zip(adjusted, unadjusted, p_values.tolist(), sources, strict=True))

    @cached_property
    def contrasts(self) -> tuple[Contrast, ...]:
        arms = self._treatments
        effects = self._effects([against(arm, self.control, len(self.trial.arms)) for arm in arms])
        p_values = holm(np.array([self._non_inferiority_p(arm) for arm in arms])).tolist()
        found = []
        for arm, fields, p in zip(arms, effects, p_values, strict=True):
            source = fields[-1]
            patients = int(np.isin(self.trial.arm_of[source.fitted], (arm, self.control)).sum()) if source else 0
            verdict = None if self.plan.margin is None else p <= self.plan.alpha / 2
            found.append(Contrast(*fields, arm, patients, p, verdict))
        return tuple(found)

    @property
    def _lower_is_better(self) -> bool:
        """Of the estimate. For a time to an event it is reversed, because a shorter time means a higher hazard."""
        return bool(self.plan.lower_is_better) != (self.endpoint.type == "survival")

    def _non_inferiority_p(self, arm: int) -> float:
        margin = self.plan.margin
        if margin is None or (source := self._comparison((arm, self.control))) is None:
            return math.nan
        own, control = source.arms.index(arm), source.arms.index(self.control)
        if self._lower_is_better:
            return source.adjusted.p_below(own, control, self._scale, margin)
        return source.adjusted.p_below(control, own, self._scale, margin if self._scale == "difference" else 1 / margin)

    @cached_property
    def planned_contrasts(self) -> tuple[PlannedContrast, ...]:
        every_arm = as_allocated(self.trial)[0]
        analysed = np.isin(every_arm, self.trial.arms)
        weights = [weights_by_arm(name, given, every_arm) for name, given in self.plan.contrasts]
        effects = self._effects([None if each[~analysed].any() else each[analysed] for each in weights])
        return tuple(
            PlannedContrast(*fields, name, dict(zip(every_arm, each.tolist(), strict=True)))
            for fields, (name, _), each in zip(effects, self.plan.contrasts, weights, strict=True)
        )

    def best(self, lower_is_better: bool) -> int:
        """By the adjusted contrasts with the control. Crude rates decide between arms whose ratios are infinite."""
        no_effect = float(is_ratio(self.contrasts[0]))
        estimates = {self.control: no_effect} | {each.arm: each.effect.estimate for each in self.contrasts}
        endpoint = self.endpoint
        events, time = (endpoint.event, endpoint.values) if self.follow_up else (endpoint.values, endpoint.exposure)
        crude = np.bincount(self.arm_of, events) / np.maximum(np.bincount(self.arm_of, time), 1e-300)
        ranked = [arm for arm, estimate in estimates.items() if not math.isnan(estimate)]
        return (min if lower_is_better else max)(ranked, key=lambda arm: (estimates[arm], crude[arm]))

    def _is_clearly_best(self, best: int) -> bool:
        """Whether it is significantly better than every other arm, by the Games-Howell test."""
        arms = len(self.trial.arms)
        scale = self._scale
        for other in set(range(arms)) - {best}:
            if (source := self._comparison((best, other))) is None:
                return False
            pair = source.arms.index(best), source.arms.index(other)
            is_lower = source.adjusted.compare(*pair, scale).estimate < (scale != "difference")
            if is_lower != self._lower_is_better or not source.adjusted.differs(*pair, scale, arms):
                return False
        return True

    @cached_property
    def curves(self) -> list[SurvivalCurve]:
        return [self.follow_up.curve(arm) for arm in range(len(self.trial.arms))] if self.follow_up else []

    @cached_property
    def log_rank(self) -> LogRank | None:
        """None for a cluster trial, because the test assumes independent patients."""
        return self.follow_up.log_rank() if self.follow_up and self.cluster_of is None else None

    def notices(self) -> Iterator[Notice]:
        arms = self.trial.arms
        control = quote(arms[self.control])
        for source in self._with_control:
            own = [quote(arms[each.arm]) for each in self.contrasts if each._comparison is source]
            is_only = len(self._with_control) == 1
            yield from source.notices("the comparison of arms" if is_only else f"the comparison of {some(own)}")
        for each in self.planned_contrasts:
            if each._comparison and each._comparison not in self._with_control:
                yield from each._comparison.notices(f"the contrast {quote(each.name)}")
        for contrast in self.contrasts:
            if contrast._comparison is None:
                why = self._unfittable.get(frozenset((contrast.arm, self.control)))
                why = why or "Too few patients with an outcome could have been randomised to either."
                yield Notice(f"Arm {quote(arms[contrast.arm])} is not compared with {control}. {why}", "warning")
        if not self.structure.eligible[self.fitted].all():
            yield Notice(
                "Not every patient could have had every arm, so each comparison uses only those who could have had "
                "both of its arms. The arms' unadjusted means and curves describe different kinds of patient, and "
                "must not be compared.",
                "warning",
            )
        if self.trial.clusters and (alone := int((self.trial.clusters.codes[self.fitted] < 0).sum())):
            text = f"The cluster is missing for {count(alone, 'patient')}. Each is analysed as a cluster of one."
            yield Notice(text, "warning")


@dataclass(frozen=True, eq=False)
class _Combined(AdjustedEstimates):
    """All arms, when no one model holds them all. Each contrast comes from its own comparison."""

    arms: list[Effect] = field(kw_only=True)
    primary: PrimaryAnalysis = field(kw_only=True)

    def of_arm(self, arm: int) -> Effect:
        return self.arms[arm]

    def combine(self, weights: Floats, scale: Scale = "difference") -> Effect:
        source = self.primary._comparison(np.flatnonzero(weights).tolist())
        return source.adjusted.combine(weights[list(source.arms)], scale) if source else Effect()

    def differs(self, arm: int, other: int, scale: Scale, arms: int) -> bool:
        source = self.primary._comparison((arm, other))
        return bool(source and source.adjusted.differs(source.arms.index(arm), source.arms.index(other), scale, arms))
