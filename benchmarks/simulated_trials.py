"""Simulated trials that are difficult to analyse, and the result of every test on each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from core.arrays import Floats, Ints
from core.covariates.terms import independent_columns, standardize
from core.inference.arm_models import ArmModels
from core.inference.estimates import LEVEL, Scale, holm
from core.inference.randomisation import TIE, Randomisation
from core.inference.regression import Family, expected
from core.inference.sample import Sample
from core.inference.survival import FollowUp

MEMBERS = 100
UNEQUAL = (5, 8, 10, 12, 15, 20, 25, 30, 40, 55, 80, 120)
TESTS = ("adjusted", "unadjusted", "randomisation", "interaction", "any clear lead")


@dataclass(frozen=True, eq=False)
class SimulatedTrial:
    covariates: Floats
    members: Ints  # completely random allocations, of which the first was used
    outcome: Floats
    family: Family = "linear"
    exposure: Floats | None = None
    cluster_of: Ints | None = None
    event: Floats | None = None  # makes the outcome a time

    def rejections(self, wanted: tuple[str, ...] = TESTS) -> dict[str, bool]:
        """Whether each test that applies rejects at the 5% level."""
        rows = standardize(np.column_stack((np.ones(len(self.outcome)), self.covariates)))
        rows = rows[:, independent_columns(rows)]
        arm_of = self.members[0]
        found = {
            name: self._average(own) for name, own in zip(TESTS, (rows, rows[:, :1]), strict=False) if name in wanted
        }
        if "randomisation" in wanted:
            scores = self.outcome if self.event is None else self._follow_up().scores()
            test = Randomisation.of(rows, scores, self.members, 0, self.family, self.exposure, self.cluster_of)
            apart = test.between_arms(test.residuals[:, None])
            found["randomisation"] = bool(np.mean(apart >= apart[0] * (1 - TIE)) <= LEVEL)
        if self.event is None and {"interaction", "any clear lead"} & set(wanted):
            models = ArmModels.of(rows, arm_of, self.outcome, self.family, self.exposure, self.cluster_of)
            found["interaction"] = models.interaction_p <= LEVEL
            found["any clear lead"] = bool(models.decide(rows, False).clear.any())
        return found

    def _follow_up(self) -> FollowUp:
        return FollowUp(self.outcome, np.asarray(self.event), self.members[0], np.zeros(len(self.outcome), dtype=int))

    def _average(self, rows: Floats) -> bool:
        """Whether any arm differs from the first. The unadjusted test of patients' times is the log-rank test."""
        arm_of = self.members[0]
        scale: Scale = "ratio" if self.family == "poisson" else "difference"
        if self.event is not None and self.cluster_of is None and rows.shape[1] == 1:
            log_rank = self._follow_up().log_rank()
            return log_rank is not None and log_rank.p_value <= LEVEL
        follow_up = None if self.event is None else self._follow_up()
        means = Sample(arm_of, self.outcome, self.family, self.exposure, self.cluster_of, follow_up).estimates(rows)
        p_values = [means.compare(arm, 0, scale).p_value for arm in range(1, len(means.values))]
        return bool((holm(np.array(p_values)) <= LEVEL).any())


@dataclass(frozen=True)
class TrialScenario:
    """How to simulate one kind of trial. The last arm gains `average` + `personal` × the first covariate."""

    sizes: tuple[int, ...]  # of the arms, in patients or else clusters
    kind: str = "measurement"  # or binary, count, time
    covariates: int = 3
    clusters: tuple[int, ...] = ()  # their sizes
    correlation: float = 0.0
    spread: float = 1.0  # of the last arm's noise
    skewed: bool = False  # the first covariate is skewed, and the noise grows with it
    missing: float = 0.0  # share of the first covariate, which is then a strong one
    rare: float = 0.0  # share of patients who have the last covariate, which is then binary
    slopes: float = 0.5
    baseline: float = 0.0  # on the log-odds or log scale

    def draw(self, rng: np.random.Generator, average: float = 0, personal: float = 0) -> SimulatedTrial:
        units = np.repeat(np.arange(len(self.sizes)), self.sizes)
        unit_of = np.repeat(np.arange(len(units)), self.clusters or 1)
        members = rng.permuted(np.tile(units, (MEMBERS, 1)), axis=1)[:, unit_of]
        patients = len(unit_of)
        treated = members[0] == len(self.sizes) - 1
        x = rng.normal(size=(patients, self.covariates))
        noise = np.where(treated, self.spread, 1) * np.sqrt(1 - self.correlation)
        if self.skewed:
            x[:, 0] = rng.exponential(size=patients) - 1
            noise *= 1.25 + x[:, 0]
        if self.clusters:
            x[:, -1] = rng.normal(size=len(units))[unit_of]
        if self.rare:  # with two in every arm, or no model in each arm could be fitted
            x[:, -1] = rng.random(patients) < self.rare
            x[np.concatenate([np.flatnonzero(members[0] == arm)[:2] for arm in range(len(self.sizes))]), -1] = 1
        linear = self.slopes * x.sum(axis=1) + 3 * bool(self.missing) * x[:, 0] + self.baseline
        linear += treated * (average + personal * x[:, 0])
        linear += np.sqrt(self.correlation) * rng.normal(size=len(units))[unit_of]
        if self.missing:
            gaps = np.arange(patients) < self.missing * patients
            x = np.column_stack((np.where(gaps, x[~gaps, 0].mean(), x[:, 0]), x[:, 1:], gaps))

        trial: Callable[..., SimulatedTrial] = partial(
            SimulatedTrial, x, members, cluster_of=unit_of if self.clusters else None
        )
        if self.kind == "binary":
            return trial(1.0 * (rng.random(patients) < expected("logistic", linear)), "logistic")
        if self.kind == "count":
            exposure = rng.uniform(0.3, 2, patients)
            return trial(1.0 * rng.poisson(exposure * np.exp(linear) * rng.gamma(1, 1, patients)), "poisson", exposure)
        if self.kind == "time":
            until = rng.exponential(np.exp(-linear))
            dropout = rng.exponential(np.where(treated, 1, 4))
            return trial(np.minimum(until, dropout), event=1.0 * (until <= dropout))
        return trial(linear + noise * rng.normal(size=patients))


def clinics(correlation: float) -> TrialScenario:
    return TrialScenario((10, 10), clusters=(30,) * 20, correlation=correlation)


# Each with an effect size for which the test of the average effect has moderate power.
SCENARIOS: dict[str, tuple[TrialScenario, float]] = {
    "20 clinics of 30, correlation 0.02": (clinics(0.02), 0.3),
    "20 clinics of 30, correlation 0.05": (clinics(0.05), 0.4),
    "20 clinics of 30, correlation 0.10": (clinics(0.10), 0.5),
    "12 clusters of 5 to 120": (TrialScenario((6, 6), clusters=UNEQUAL, correlation=0.1), 0.8),
    "12 clusters of 5 to 120, at 2:1": (TrialScenario((8, 4), clusters=UNEQUAL, correlation=0.1, spread=1.5), 1),
    "12 clusters of 5 to 120, binary": (
        TrialScenario((6, 6), "binary", clusters=UNEQUAL, correlation=0.3, baseline=-1),
        1.5,
    ),
    "120 at 2:1, the small arm's SD 1.5 times larger": (TrialScenario((80, 40), spread=1.5), 0.7),
    "24 at 2:1, the small arm's SD 1.5 times larger": (TrialScenario((16, 8), spread=1.5), 1.8),
    "200, noise grows with a skewed covariate": (TrialScenario((100, 100), skewed=True), 0.6),
    "200, a strong covariate missing for 20%": (TrialScenario((100, 100), missing=0.2), 0.7),
    "200, pure noise on 6 covariates": (TrialScenario((100, 100), covariates=6, slopes=0), 0.4),
    "90 in 3 arms, with a rare level": (TrialScenario((30, 30, 30), rare=0.02), 0.8),
    "Binary, 200": (TrialScenario((100, 100), "binary", baseline=-1), 0.9),
    "Binary, 60 at 2:1, risk about 18%": (TrialScenario((40, 20), "binary", baseline=-1.7), 1.8),
    "Overdispersed counts, 90 at 2:1": (TrialScenario((60, 30), "count", baseline=0.5), 0.8),
    "Censored times, unequal dropout, 80": (TrialScenario((40, 40), "time"), 0.8),
    "Censored times, unequal dropout, 36 at 2:1": (TrialScenario((24, 12), "time"), 1.3),
}
