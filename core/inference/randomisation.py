"""The exact test that a draw allows: the drawn allocation's statistic among those that could have been drawn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .clusters import arm_of_cluster, cluster_means, describes_clusters
from .estimates import LEVEL
from .regression import Family, Regression

TIE = 1e-9
NO_DIRECTION = 1e-10
TRIALS_AT_ONCE = 250
CELLS_AT_ONCE = 4_000_000
# Past this ratio of sizes, a small arm that is merely noisier would pass for a different one.
UNEQUAL_ARMS = 1.2
# How far out, in standard errors, an interval's ends are sought. One that passes the last is endless.
REACH = np.concatenate(([0], np.geomspace(0.25, 1e6, 120)))

ShouldStop = Callable[[], bool] | None
Columns = slice | list[int]


class RandomisationTest(NamedTuple):
    """Both p-values are for the sharp null: no patient's outcome depends on the arm."""

    p_value: float  # sensitive to arms that differ on average
    personalised_p_value: float  # sensitive to arms that differ for some kind of patient
    pool: int
    smallest_p_value: float  # that this pool could have given


class Shift(NamedTuple):
    """The differences from the control, the same for everyone, that the test would not reject. It may be endless."""

    estimate: float
    low: float
    high: float


class FalsePositiveRates(NamedTuple):
    """How often each p-value was at most 5% in simulated trials in which the arms do not differ."""

    trials: int
    rate: float
    personalised_rate: float

    @property
    def margin(self) -> float:
        """The 95% simulation error of a rate that is truly 5%."""
        return 1.96 * (LEVEL * (1 - LEVEL) / self.trials) ** 0.5


@dataclass(frozen=True, eq=False)
class Randomisation:
    basis: Floats  # orthonormal columns that span the covariates
    residuals: Floats  # of the outcome on the covariates alone
    members: Ints  # allocations × patients
    drawn: int
    cluster_of: Ints | None = None

    @classmethod
    def of(
        cls,
        rows: Floats,
        outcome: Floats,
        members: Ints,
        drawn: int,
        family: Family = "linear",
        exposure: Floats | None = None,
        cluster_of: Ints | None = None,
    ) -> "Randomisation":
        """`rows` is a column of ones and then independent terms, which were made without a look at the arms."""
        # Terms that are nearly as many as the units would explain the arms' effect away.
        units = len(rows) if cluster_of is None else cluster_of.max() + 1
        costly = np.ones(rows.shape[1], dtype=bool) if cluster_of is None else describes_clusters(rows, cluster_of)
        if costly.sum() > units / 2:
            rows = np.column_stack((rows[:, 0], rows[:, ~costly]))
        exposure = np.ones(len(rows)) if exposure is None else exposure
        fit = Regression.of(family, rows, outcome, exposure, float(outcome.sum() / exposure.sum()))
        return cls(np.linalg.qr(rows)[0], fit.residuals, members, drawn, cluster_of)

    def _unexplained(self, values: Floats) -> Floats:
        return values - self.basis @ (self.basis.T @ values)

    def _of_units(self, values: Floats) -> Floats:
        return values if self.cluster_of is None else cluster_means(values, self.cluster_of)

    @cached_property
    def _arm_of_unit(self) -> Ints:
        """Members × units, which are the patients or else the clusters."""
        return self.members if self.cluster_of is None else arm_of_cluster(self.members, self.cluster_of)

    @cached_property
    def _held(self) -> Floats:
        """Arms × members × 1: the number of units."""
        arms = range(int(self.members.max()) + 1)
        return np.array([(self._arm_of_unit == arm).sum(axis=1, keepdims=True) for arm in arms], dtype=float)

    def _arm_means(self, values: Floats) -> Floats:
        """Arms × members × columns, of the units' values."""
        parts = np.array_split(self._arm_of_unit, 1 + self._arm_of_unit.size // CELLS_AT_ONCE)
        sums = [np.concatenate([(part == arm) @ values for part in parts]) for arm in range(len(self._held))]
        return np.array(sums) / np.maximum(self._held, 1)

    def _moments(self, values: Floats, first: Columns, second: Columns) -> tuple[Floats, Floats]:
        """The arms' means less the cohort's, and their covariances of the `first` columns with the `second`.

        Arms of a size share the cohort's covariances. Unequal ones each have their own, as in Welch's test, with the
        cohort's as one more unit so that none is 0.
        """
        values = values - values.mean(axis=0)
        means, products = self._arm_means(values), values[:, first] * values[:, second]
        cohort, sizes = products.mean(axis=0), self._held.mean(axis=(1, 2))
        if sizes.max() <= UNEQUAL_ARMS * sizes.min():
            return means, np.ones_like(self._held) * cohort
        within = self._arm_means(products) - means[..., first] * means[..., second]
        return means, within + cohort / np.maximum(self._held, 1)

    def between_arms(self, residuals: Floats) -> Floats:
        """Members × trials: the sum of squares between the arms' means, each over its variance."""
        means, variances = self._moments(self._of_units(residuals), slice(None), slice(None))
        weights = self._held / np.where(variances > 0, variances, 1)
        centre = (weights * means).sum(axis=0) / weights.sum(axis=0)
        return np.asarray((weights * (means - centre) ** 2).sum(axis=0))

    def statistics(self, outcomes: Floats, should_stop: ShouldStop = None) -> Floats:
        """2 × members × trials: of what the covariates leave unexplained, how much the arms' means explain, and
        how much model (2.4) does. The second orders the members as its F statistic would."""
        residuals = self._unexplained(outcomes)
        explained = np.zeros((2, len(self.members), outcomes.shape[1]))
        explained[0] = self.between_arms(residuals)
        for at, member in enumerate(self.members):
            if should_stop and should_stop():
                break
            for arm in np.unique(member):
                basis, own = self.basis[member == arm], residuals[member == arm]
                sizes, directions = np.linalg.eigh(basis.T @ basis)
                seen = sizes > NO_DIRECTION  # a projection is defined even where a coefficient is not
                explained[1, at] += (1 / sizes[seen]) @ (directions[:, seen].T @ (basis.T @ own)) ** 2
        explained[1] /= np.maximum((residuals**2).sum(axis=0), np.finfo(float).tiny)
        return explained

    def p_values(self, outcomes: Floats, drawn: Ints, should_stop: ShouldStop = None) -> Floats:
        """2 × trials, for patients × trials outcomes and the member that each trial drew."""
        statistics = self.statistics(outcomes, should_stop)
        return _share_at_least(statistics, statistics[:, drawn, np.arange(len(drawn))])

    def test(self, should_stop: ShouldStop = None) -> RandomisationTest | None:
        """None if stopped, as part of a pool gives no p-value."""
        statistics = self.statistics(self.residuals[:, None], should_stop)
        if should_stop and should_stop():
            return None
        average, personalised = _share_at_least(statistics, statistics[:, self.drawn])[:, 0]
        smallest = _share_at_least(statistics, statistics.max(axis=1))[0, 0]
        return RandomisationTest(float(average), float(personalised), len(self.members), float(smallest))

    def shifts(self, control: int) -> dict[int, Shift]:
        """Inverts the test for each other arm. Exact for two arms and a measurement; with more arms, the others'
        differences are taken as estimated."""
        arms = [arm for arm in range(len(self._held)) if arm != control]
        given = self.members[self.drawn][:, None] == arms
        columns = self._of_units(self._unexplained(np.column_stack((self.residuals, given))))
        means = self._arm_means(columns)[:, self.drawn]
        observed = means[arms] - means[control]
        estimates = np.linalg.lstsq(observed[:, 1:], observed[:, 0])[0]
        left, found = columns[:, 0] - columns[:, 1:] @ estimates, {}
        for at, arm in enumerate(arms):
            steps = self._not_rejected(np.column_stack((left, columns[:, 1 + at])), arm, control)
            found[arm] = Shift(*(float(estimates[at] + step) for step in (0, *steps)))
        return found

    def _not_rejected(self, pair: Floats, arm: int, control: int) -> tuple[float, float]:
        """The least and greatest step at which the arms do not differ in the first column less step × the second."""
        means, covariances = self._moments(pair, [0, 0, 1], [0, 1, 1])
        of_means = covariances / np.maximum(self._held, 1)
        differences = (means[arm] - means[control]) * (self._held[arm] * self._held[control] > 0)
        variances = of_means[arm] + of_means[control]

        def is_kept(step: float) -> bool:
            variance = np.maximum(variances @ [1, -2 * step, step**2], np.finfo(float).tiny ** 0.5)
            statistics = (differences @ [1, -step]) ** 2 / variance
            return bool(_share_at_least(statistics[None], statistics[[self.drawn]])[0] > LEVEL)

        error = math.sqrt(variances[self.drawn, 0]) or TIE
        return _last_kept(is_kept, -error * REACH), _last_kept(is_kept, error * REACH)

    def simulate_level(
        self, trials: int, rng: np.random.Generator, should_stop: ShouldStop = None
    ) -> Iterator[FalsePositiveRates]:
        """The tally so far. Each trial shuffles the residuals among the patients, and draws a member afresh."""
        rejected = np.zeros(2)
        at_once = int(np.clip(CELLS_AT_ONCE // len(self.residuals), 1, TRIALS_AT_ONCE))
        for done in range(0, trials, at_once):
            size = min(at_once, trials - done)
            outcomes = rng.permuted(np.tile(self.residuals[:, None], size), axis=0)
            p_values = self.p_values(outcomes, rng.integers(len(self.members), size=size), should_stop)
            if should_stop and should_stop():
                return
            rejected += (p_values <= LEVEL).sum(axis=1)
            yield FalsePositiveRates(done + size, *(rejected / (done + size)).tolist())


def _share_at_least(statistics: Floats, observed: Floats) -> Floats:
    """The same split under other labels ties, and a tie must count whatever the rounding."""
    return (statistics >= observed[:, None] * (1 - TIE) - TIE**2).mean(axis=1)


def _last_kept(is_kept: Callable[[float], bool], steps: Floats) -> float:
    """From the outside in, so that a rejected stretch on the way does not cut the interval short."""
    last = next((at for at in reversed(range(len(steps))) if is_kept(steps[at])), 0)
    if last == len(steps) - 1:
        return math.copysign(math.inf, steps[-1])
    inside, outside = map(float, steps[last : last + 2])
    while (middle := (inside + outside) / 2) not in (inside, outside) and abs(outside - inside) > TIE**2:
        inside, outside = (middle, outside) if is_kept(middle) else (inside, middle)
    return inside
