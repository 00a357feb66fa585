"""The last digits, for problems whose optimum is all but an even split.

Near the even split, λ falls with a fixed quadratic form of each arm's departure from its share. Searching on
that form needs no eigenvalues, so many tabu walks can advance in one array operation.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..problem.problem import Problem
from .state import State

WALKERS = 16
STEPS = 40
PER_ARM = 32
MOST_FEATURES = 36
NEAR_EVEN = 0.004


class Refinery:
    steps_per_round = WALKERS * STEPS

    @staticmethod
    def suits(problem: Problem, value: float, bound: float) -> bool:
        even = problem.patients / problem.arms
        near = even - value < NEAR_EVEN * even and even - bound < bound - value
        return near and not problem.has_rules and problem.patients <= 1000 and problem.space.terms <= 12

    def __init__(self, problem: Problem, best: State, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.walkers = np.tile(best.arm_of_unit, (WALKERS, 1))
        self.sizes = best.held[0]
        self.width = int(min(PER_ARM, self.sizes.min()))
        self.round_cost = STEPS * (70 + 0.06 * self.width**2) + 600 + 0.15 * problem.space.rows.size * problem.arms

    def advance(self, best: State) -> State:
        problem = self.problem
        features = self._features(problem.patients / problem.arms - best.value)
        peaks, costs = self._walk(features)
        members = self._one_hot(peaks)[..., None] * problem.space.rows
        values = problem.score(members.swapaxes(-1, -2) @ problem.space.rows)
        # The worst quarter of the walkers start again from where the best quarter peaked.
        order, quarter = np.argsort(costs), WALKERS // 4
        self.walkers[order[-quarter:]] = peaks[order[:quarter]]
        return State.of(problem, peaks[values.argmax()])

    def _one_hot(self, allocations: Ints) -> Floats:
        return (allocations[:, None] == np.arange(self.problem.arms)[:, None]).astype(float)

    def _features(self, distance: float) -> Floats:
        """Each patient's outer product, weighted by how near each direction is to being the weakest."""
        space = self.problem.space
        strength = space.search_scale**2 * self.problem.patients / self.problem.arms
        rows = space.rows * space.search_scale / np.sqrt(strength - strength.min() + 2.5 * max(distance, 1e-7))
        i, j = np.triu_indices(space.terms)
        features = rows[:, i] * rows[:, j] * np.where(i == j, 1, np.sqrt(2))
        return features[:, np.argsort(-features.var(axis=0))[:MOST_FEATURES]]

    def _walk(self, features: Floats) -> tuple[Ints, Floats]:
        """Advances every walker. Returns each one's best allocation on the way, and its cost."""
        arms, width, each = self.problem.arms, self.width, np.arange(WALKERS)
        departure = self._one_hot(self.walkers) @ features
        departure -= np.outer(self.problem.weights / arms, features.sum(axis=0))
        order = np.argsort(self.walkers + self.rng.random(self.walkers.shape), axis=1)
        seats = order[:, (np.cumsum(self.sizes) - self.sizes)[:, None] + np.arange(width)]
        squares = (features**2).sum(axis=1)
        barred_until = np.zeros(seats.shape)
        costs = (departure**2).sum(axis=2)
        best_seats, best_cost = seats.copy(), np.full(WALKERS, np.inf)

        for step, draws in enumerate(self.rng.random((STEPS, 4, WALKERS))):
            a = np.where(draws[0] < 0.7, costs.argmax(axis=1), (draws[1] * arms).astype(int))
            b = (a + 1 + (draws[2] * (arms - 1)).astype(int)) % arms
            ours, theirs = seats[each, a], seats[each, b]
            leaving, coming = features.take(ours, axis=0), features.take(theirs, axis=0)
            leaving -= (departure[each, a] - departure[each, b])[:, None] / 2
            # Half the squared distance between what a patient should be swapped for and each candidate.
            fit = leaving @ coming.swapaxes(1, 2)
            fit -= (np.einsum("wij,wij->wi", leaving, leaving) / 2 + 1e30 * (barred_until[each, a] > step))[..., None]
            fit -= (squares.take(theirs) / 2 + 1e30 * (barred_until[each, b] > step))[:, None]
            i, j = np.divmod(fit.reshape(WALKERS, -1).argmax(axis=1), width)
            goes, comes = ours[each, i], theirs[each, j]
            seats[each, a, i], seats[each, b, j] = comes, goes
            barred_until[each, a, i] = barred_until[each, b, j] = step + 1 + 2.5 * draws[3]
            change = features[comes] - features[goes]
            departure[each, a] += change
            departure[each, b] -= change
            costs = np.einsum("wkf,wkf->wk", departure, departure)
            total = costs.sum(axis=1)
            better = total < best_cost
            best_cost[better], best_seats[better] = total[better], seats[better]

        peaks, labels = self.walkers.copy(), np.arange(arms)[:, None]
        peaks[each[:, None, None], best_seats] = labels
        self.walkers[each[:, None, None], seats] = labels
        return peaks, best_cost
