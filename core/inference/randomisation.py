"""The exact test that a draw allows: the drawn allocation's statistic among those that could have been drawn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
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

ShouldStop = Callable[[], bool] | None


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

    def _arm_means(self, values: Floats, arm: int) -> tuple[Floats, Floats]:
        """Members × columns: the mean over the arm's units, patients or clusters. Also how many they are."""
        members = self.members
        if self.cluster_of is not None:
            members, values = arm_of_cluster(members, self.cluster_of), cluster_means(values, self.cluster_of)
        inside = members == arm
        sums = np.concatenate([part @ values for part in np.array_split(inside, 1 + inside.size // CELLS_AT_ONCE)])
        held = inside.sum(axis=1, keepdims=True).astype(float)
        return sums / np.maximum(held, 1), held

    def between_arms(self, residuals: Floats) -> Floats:
        """Members × trials: the sum of squares between the arms' means."""
        units = residuals if self.cluster_of is None else cluster_means(residuals, self.cluster_of)
        by_arm = (self._arm_means(residuals, arm) for arm in range(int(self.members.max()) + 1))
        return np.asarray(sum(held * (means - units.mean(axis=0)) ** 2 for means, held in by_arm))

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
        return explained / np.maximum((residuals**2).sum(axis=0), np.finfo(float).tiny)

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
        arms = [arm for arm in range(int(self.members.max()) + 1) if arm != control]
        given = self.members[self.drawn][:, None] == arms
        # Taking a shift off the outcomes moves each member's statistic along a line, so no search is needed.
        columns = self._unexplained(np.column_stack((self.residuals, given)))
        base, base_held = self._arm_means(columns, control)
        lines, weights = [], []
        for arm in arms:
            means, held = self._arm_means(columns, arm)
            lines.append(means - base)
            weights.append(np.sqrt(held * base_held / np.maximum(held + base_held, 1)))
        observed = np.array([line[self.drawn] for line in lines])
        estimates = np.linalg.lstsq(observed[:, 1:], observed[:, 0])[0]
        found = {}
        for at, (arm, line, weight) in enumerate(zip(arms, lines, weights, strict=True)):
            scaled = line * weight
            low, high = _not_rejected(scaled[:, 0] - scaled[:, 1:] @ estimates, scaled[:, 1 + at], self.drawn)
            found[arm] = Shift(*(float(estimates[at] + step) for step in (0, low, high)))
        return found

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


def _not_rejected(heights: Floats, slopes: Floats, drawn: int) -> tuple[float, float]:
    """The least and greatest step at which over 5% of the members have |height − step × slope| as large as the drawn
    one's, whose height is 0. A member less steep than it counts between two crossings; a steeper one is taken to count
    everywhere, which can only widen the interval."""
    steepness = abs(slopes[drawn])
    gentle = np.abs(slopes) < steepness * (1 - TIE)
    needed = math.floor(LEVEL * len(slopes) + TIE) + 1 - int((~gentle).sum())
    if needed <= 0:
        return -math.inf, math.inf
    crossings = heights[gentle] / (slopes[gentle] + np.array([[steepness], [-steepness]]))
    return float(np.sort(crossings.min(axis=0))[needed - 1]), float(np.sort(crossings.max(axis=0))[-needed])
