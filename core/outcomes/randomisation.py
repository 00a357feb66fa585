"""The exact test that a pool allows: the drawn allocation's statistic among those of the other members."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..covariates.terms import every_term
from ..covariates.variable import Variable

LEVEL = 0.05
TIE = 1e-9
NO_DIRECTION = 1e-10
TRIALS_AT_ONCE = 250
MOST_LEVELS = 30

ShouldStop = Callable[[], bool] | None


class RandomisationTest(NamedTuple):
    """Both p-values are for the sharp null: no patient's outcome depends on the arm."""

    p_value: float  # sensitive to arms that differ on average
    personalised_p_value: float  # sensitive to arms that differ for some kind of patient
    pool: int
    smallest_p_value: float  # that this pool could have given


class FalsePositiveRates(NamedTuple):
    """How often each p-value was at most 5% in simulated trials in which the arms do not differ."""

    trials: int
    rate: float
    personalised_rate: float

    @property
    def margin(self) -> float:
        """The 95% simulation error of a rate that is truly 5%."""
        return 1.96 * (LEVEL * (1 - LEVEL) / self.trials) ** 0.5


def blind_rows(variables: Sequence[Variable], fitted: Bools) -> Floats:
    """The covariates as columns, made without a look at the arms. They need not be independent."""
    columns = []
    for variable in variables:
        offered = [term.values(variable, fitted) for term in every_term(variable, fitted)]
        columns += sorted(offered, key=lambda column: -column.sum())[:MOST_LEVELS]
    varying = [(column - column.mean()) / column.std() for column in columns if np.ptp(column)]
    return np.column_stack([np.ones(int(fitted.sum())), *varying])


@dataclass(frozen=True, eq=False)
class Randomisation:
    basis: Floats  # orthonormal columns that span the covariates
    outcome: Floats
    members: Ints
    drawn: int

    @classmethod
    def of(cls, rows: Floats, outcome: Floats, members: Ints, drawn: int) -> "Randomisation":
        basis, sizes, _ = np.linalg.svd(rows, full_matrices=False)
        return cls(basis[:, sizes > 1e-8 * sizes[0]], outcome, members, drawn)

    def _residuals(self, outcomes: Floats) -> Floats:
        return outcomes - self.basis @ (self.basis.T @ outcomes)

    def statistics(self, outcomes: Floats, should_stop: ShouldStop = None) -> Floats:
        """2 × members × trials: of what the covariates leave unexplained, how much the arms' means explain, and
        how much model (2.4) does. The second orders the members as its F statistic would."""
        residuals = self._residuals(outcomes)
        explained = np.zeros((2, len(self.members), outcomes.shape[1]))
        for at, member in enumerate(self.members):
            if should_stop and should_stop():
                break
            for arm in np.unique(member):
                basis, own = self.basis[member == arm], residuals[member == arm]
                sizes, directions = np.linalg.eigh(basis.T @ basis)
                seen = sizes > NO_DIRECTION  # a projection is defined even where a coefficient is not
                explained[0, at] += own.sum(axis=0) ** 2 / len(own)
                explained[1, at] += (1 / sizes[seen]) @ (directions[:, seen].T @ (basis.T @ own)) ** 2
        return explained / (residuals**2).sum(axis=0)

    def p_values(self, outcomes: Floats, drawn: Ints, should_stop: ShouldStop = None) -> Floats:
        """2 × trials, for patients × trials outcomes and the member that each trial drew."""
        statistics = self.statistics(outcomes, should_stop)
        return _share_at_least(statistics, statistics[:, drawn, np.arange(len(drawn))])

    def test(self, should_stop: ShouldStop = None) -> RandomisationTest | None:
        """None if stopped, as part of a pool gives no p-value."""
        statistics = self.statistics(self.outcome[:, None], should_stop)
        if should_stop and should_stop():
            return None
        average, personalised = _share_at_least(statistics, statistics[:, self.drawn])[:, 0]
        smallest = _share_at_least(statistics, statistics.max(axis=1))[0, 0]
        return RandomisationTest(float(average), float(personalised), len(self.members), float(smallest))

    def simulate_level(
        self, trials: int, rng: np.random.Generator, should_stop: ShouldStop = None
    ) -> Iterator[FalsePositiveRates]:
        """The tally so far. Each trial shuffles the residuals among the patients, and draws a member afresh."""
        residuals, rejected = self._residuals(self.outcome), np.zeros(2)
        at_once = int(np.clip(4_000_000 // len(residuals), 1, TRIALS_AT_ONCE))
        for done in range(0, trials, at_once):
            size = min(at_once, trials - done)
            outcomes = rng.permuted(np.tile(residuals[:, None], size), axis=0)
            p_values = self.p_values(outcomes, rng.integers(len(self.members), size=size), should_stop)
            if should_stop and should_stop():
                return
            rejected += (p_values <= LEVEL).sum(axis=1)
            yield FalsePositiveRates(done + size, *(rejected / (done + size)).tolist())


def _share_at_least(statistics: Floats, observed: Floats) -> Floats:
    """The same split under other labels ties, and a tie must count whatever the rounding."""
    return (statistics >= observed[:, None] * (1 - TIE) - TIE**2).mean(axis=1)
