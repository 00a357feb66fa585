"""The randomisation test: ranks the selected allocation's statistic among those of all candidate allocations."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .adjustment import randomisation_rows
from .blocks import group_means
from .clusters import arm_of_cluster, cluster_level_columns
from .estimates import LEVEL
from .regression import Family, Regression

TIE = 1e-9
RANK_TOLERANCE = 1e-10
TRIALS_PER_BATCH = 250
CELLS_PER_BATCH = 4_000_000
# Above this ratio of arm sizes, a small arm with a larger variance would inflate the false-positive rate.
WELCH_SIZE_RATIO = 1.2
# The distances, in standard errors, at which confidence limits are sought. Beyond the last, a limit is infinite.
SEARCH_GRID = np.concatenate(([0], np.geomspace(0.25, 1e6, 120)))

ShouldStop = Callable[[], bool] | None
Columns = slice | list[int]


class RandomisationTest(NamedTuple):
    """Both p-values are for the sharp null: no patient's outcome depends on the arm."""

    p_value: float  # sensitive to average treatment effects
    personalised_p_value: float  # also sensitive to treatment-by-covariate interactions
    pool: int
    smallest_p_value: float  # attainable with this candidate set


class ShiftInterval(NamedTuple):
    """The constant differences from the control that the test does not reject. The interval may be unbounded."""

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
    cluster_of: Ints | None
    outcome: Floats
    alpha: float = LEVEL  # of the intervals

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
        """`rows` is a model matrix that was built without reference to the arms."""
        units = len(rows) if cluster_of is None else int(cluster_of.max()) + 1
        unit_level = np.full(rows.shape[1], True) if cluster_of is None else cluster_level_columns(rows, cluster_of)
        rows = randomisation_rows(rows, unit_level, units)
        exposure = np.ones(len(rows)) if exposure is None else exposure
        fit = Regression.of(family, rows, outcome, exposure, float(outcome.sum() / exposure.sum()))
        return cls(np.linalg.qr(rows)[0], fit.residuals, members, drawn, cluster_of, outcome)

    def _residualise(self, values: Floats) -> Floats:
        return values - self.basis @ (self.basis.T @ values)

    def _of_units(self, values: Floats) -> Floats:
        return values if self.cluster_of is None else group_means(values, self.cluster_of)

    @cached_property
    def _arm_of_unit(self) -> Ints:
        """Members × units, which are the patients or else the clusters."""
        return self.members if self.cluster_of is None else arm_of_cluster(self.members, self.cluster_of)

    @cached_property
    def _arm_sizes(self) -> Floats:
        """Arms × members × 1: the number of units."""
        arms = range(int(self.members.max()) + 1)
        return np.array([(self._arm_of_unit == arm).sum(axis=1, keepdims=True) for arm in arms], dtype=float)

    def _arm_means(self, values: Floats) -> Floats:
        """Arms × members × columns, of the units' values."""
        parts = np.array_split(self._arm_of_unit, 1 + self._arm_of_unit.size // CELLS_PER_BATCH)
        sums = [np.concatenate([(part == arm) @ values for part in parts]) for arm in range(len(self._arm_sizes))]
        return np.array(sums) / np.maximum(self._arm_sizes, 1)

    def _moments(self, values: Floats, first: Columns, second: Columns) -> tuple[Floats, Floats]:
        """The arms' means minus the cohort's, and their covariances of the `first` columns with the `second`.

        Arms of similar size share the cohort's covariances. Unequal arms each have their own, as in Welch's test, with
        the cohort's added as one pseudo-observation so that none is zero.
        """
        values = values - values.mean(axis=0)
        means = self._arm_means(values)
        products = values[:, first] * values[:, second]
        cohort = products.mean(axis=0)
        sizes = self._arm_sizes.mean(axis=(1, 2))
        if sizes.max() <= WELCH_SIZE_RATIO * sizes.min():
            return means, np.ones_like(self._arm_sizes) * cohort
        within = self._arm_means(products) - means[..., first] * means[..., second]
        return means, within + cohort / np.maximum(self._arm_sizes, 1)

    def between_arms(self, residuals: Floats) -> Floats:
        """Members × trials: the inverse-variance weighted sum of squares between the arms' means."""
        means, variances = self._moments(self._of_units(residuals), slice(None), slice(None))
        weights = self._arm_sizes / np.where(variances > 0, variances, 1)
        centre = (weights * means).sum(axis=0) / weights.sum(axis=0)
        return np.asarray((weights * (means - centre) ** 2).sum(axis=0))

    def statistics(self, outcomes: Floats, should_stop: ShouldStop = None) -> Floats:
        """2 × members × trials: the residual variation explained by the arms' means, and that explained by
        model (2.4). The second ranks the members as the model's F statistic would."""
        residuals = self._residualise(outcomes)
        explained = np.zeros((2, len(self.members), outcomes.shape[1]))
        explained[0] = self.between_arms(residuals)
        for at, member in enumerate(self.members):
            if should_stop and should_stop():
                break
            for arm in np.unique(member):
                basis = self.basis[member == arm]
                own = residuals[member == arm]
                sizes, directions = np.linalg.eigh(basis.T @ basis)
                seen = sizes > RANK_TOLERANCE  # a projection is defined even where a coefficient is not
                explained[1, at] += (1 / sizes[seen]) @ (directions[:, seen].T @ (basis.T @ own)) ** 2
        explained[1] /= np.maximum((residuals**2).sum(axis=0), np.finfo(float).tiny)
        return explained

    def p_values(self, outcomes: Floats, drawn: Ints, should_stop: ShouldStop = None) -> Floats:
        """2 × trials, for patients × trials outcomes and the member selected in each trial."""
        statistics = self.statistics(outcomes, should_stop)
        return _share_at_least(statistics, statistics[:, drawn, np.arange(len(drawn))])

    def test(self, should_stop: ShouldStop = None) -> RandomisationTest | None:
        """None if stopped, because part of a candidate set gives no valid p-value."""
        statistics = self.statistics(self.residuals[:, None], should_stop)
        if should_stop and should_stop():
            return None
        average, personalised = _share_at_least(statistics, statistics[:, self.drawn])[:, 0]
        smallest = _share_at_least(statistics, statistics.max(axis=1))[0, 0]
        return RandomisationTest(float(average), float(personalised), len(self.members), float(smallest))

    def shifts(self, control: int) -> dict[int, ShiftInterval]:
        """Inverts the test for each other arm. Exact for a continuous outcome in two arms; with more arms, the
        other differences are fixed at their estimates."""
        arms = [arm for arm in range(len(self._arm_sizes)) if arm != control]
        given = self.members[self.drawn][:, None] == arms
        columns = self._of_units(self._residualise(np.column_stack((self.residuals, given))))
        means = self._arm_means(columns)[:, self.drawn]
        observed = means[arms] - means[control]
        estimates = np.linalg.lstsq(observed[:, 1:], observed[:, 0])[0]
        left = columns[:, 0] - columns[:, 1:] @ estimates
        found = {}
        for at, arm in enumerate(arms):
            steps = self._not_rejected(np.column_stack((left, columns[:, 1 + at])), arm, control)
            found[arm] = ShiftInterval(*(float(estimates[at] + step) for step in (0, *steps)))
        return found

    def _not_rejected(self, pair: Floats, arm: int, control: int) -> tuple[float, float]:
        """The smallest and largest step for which the test accepts the first column minus step × the second."""
        means, covariances = self._moments(pair, [0, 0, 1], [0, 1, 1])
        of_means = covariances / np.maximum(self._arm_sizes, 1)
        differences = (means[arm] - means[control]) * (self._arm_sizes[arm] * self._arm_sizes[control] > 0)
        variances = of_means[arm] + of_means[control]

        def is_accepted(step: float) -> bool:
            variance = np.maximum(variances @ [1, -2 * step, step**2], np.finfo(float).tiny ** 0.5)
            statistics = (differences @ [1, -step]) ** 2 / variance
            return bool(_share_at_least(statistics[None], statistics[[self.drawn]])[0] > self.alpha)

        error = math.sqrt(variances[self.drawn, 0]) or TIE
        return _last_accepted(is_accepted, -error * SEARCH_GRID), _last_accepted(is_accepted, error * SEARCH_GRID)

    def simulate_level(
        self, trials: int, rng: np.random.Generator, should_stop: ShouldStop = None
    ) -> Iterator[FalsePositiveRates]:
        """Yields the running rates. Each trial permutes the residuals and selects a member at random."""
        rejected = np.zeros(2)
        at_once = int(np.clip(CELLS_PER_BATCH // len(self.residuals), 1, TRIALS_PER_BATCH))
        for done in range(0, trials, at_once):
            size = min(at_once, trials - done)
            outcomes = rng.permuted(np.tile(self.residuals[:, None], size), axis=0)
            p_values = self.p_values(outcomes, rng.integers(len(self.members), size=size), should_stop)
            if should_stop and should_stop():
                return
            rejected += (p_values <= LEVEL).sum(axis=1)
            yield FalsePositiveRates(done + size, *(rejected / (done + size)).tolist())


def _share_at_least(statistics: Floats, observed: Floats) -> Floats:
    """Relabelling the arms of an allocation gives a tie, which must count despite rounding error."""
    return (statistics >= observed[:, None] * (1 - TIE) - TIE**2).mean(axis=1)


def _last_accepted(is_accepted: Callable[[float], bool], steps: Floats) -> float:
    """Searches from the outside in, because the acceptance region need not be an interval."""
    last = next((at for at in reversed(range(len(steps))) if is_accepted(steps[at])), 0)
    if last == len(steps) - 1:
        return math.copysign(math.inf, steps[-1])
    inside, outside = map(float, steps[last : last + 2])
    while (middle := (inside + outside) / 2) not in (inside, outside) and abs(outside - inside) > TIE**2:
        inside, outside = (middle, outside) if is_accepted(middle) else (inside, middle)
    return inside
