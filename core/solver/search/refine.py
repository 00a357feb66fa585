"""The last digits, for problems whose optimum is all but an even split.

Near the even split, λ falls with a fixed quadratic form of each arm's departure from its share. Searching on
that form needs no eigenvalues, so many tabu walks can advance in one array operation. They work on two arms at
a time and keep only a better split of the two, since all arms would hardly ever be at their best at once.
"""

import numpy as np

from ...arrays import Floats, Ints
from ...problem.problem import Problem
from .state import State

WALKERS = 96
STEPS = 50
PER_ARM = 32
MOST_FEATURES = 36
NEAR_EVEN = 0.004
# The form is flattened within this many times the present distance from the even split.
SOFTNESS = 6.0
LONGEST_TENURE = 4
# The walks need every entry of the matrix kept in hand, but a split is judged by what lowers λ: most of all the
# weakest direction's own entry, then the rest of its row.
OWN_ENTRY_HARM, OTHER_ROWS_HARM = 10.0, 0.1


class Refinery:
    steps_per_round = WALKERS * STEPS

    @staticmethod
    def suits(problem: Problem, value: float, bound: float) -> bool:
        even = problem.patients / problem.arms
        near = even - value < NEAR_EVEN * even and even - bound < bound - value
        return near and not problem.has_rules and problem.patients <= 1000 and problem.space.terms <= 12

    def __init__(self, problem: Problem, best: State, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.arm_of = problem, rng, best.arm_of_unit.copy()
        self.width = int(min(PER_ARM, best.held[0].min()))
        self.round_cost = STEPS * (55 + 0.0014 * WALKERS * self.width**2) + 1000
        terms = problem.space.terms
        self.harm = np.full(min(terms * (terms + 1) // 2, MOST_FEATURES), OTHER_ROWS_HARM)
        self.harm[:terms], self.harm[0] = 1, OWN_ENTRY_HARM

    def advance(self, best: State) -> State:
        problem = self.problem
        features = self._features(problem.patients / problem.arms - best.value)
        departures = (self.arm_of == np.arange(problem.arms)[:, None]) @ features
        departures -= np.outer(problem.weights / problem.arms, features.sum(axis=0))
        apart = (departures[:, None] - departures) ** 2 @ self.harm
        a, b = np.unravel_index((apart * self.rng.random(apart.shape)).argmax(), apart.shape)
        ours, theirs = (self.rng.permutation(np.flatnonzero(self.arm_of == arm))[: self.width] for arm in (a, b))
        patients = np.concatenate((ours, theirs))
        seats = patients[self._best_seats(features[patients], (departures[a] - departures[b]) / 2)]
        self.arm_of[seats[: self.width]], self.arm_of[seats[self.width :]] = a, b
        return State.of(problem, self.arm_of)

    def _features(self, distance: float) -> Floats:
        """Each patient's outer product, weighted by how near each direction is to being the weakest."""
        space = self.problem.space
        strength = space.search_scale**2 * self.problem.patients / self.problem.arms
        rows = space.rows * space.search_scale / np.sqrt(strength - strength.min() + SOFTNESS * max(distance, 1e-7))
        i, j = np.triu_indices(space.terms)
        features = rows[:, i] * rows[:, j] * np.where(i == j, 1, np.sqrt(2))
        rest = space.terms + np.argsort(-features[:, space.terms :].var(axis=0))
        return features[:, np.concatenate((np.arange(space.terms), rest))[:MOST_FEATURES]]

    def _best_seats(self, features: Floats, excess: Floats) -> Ints:
        """Orders the rows so that the first half's excess, now `excess`, is as near to nothing as can be found."""
        width, each = self.width, np.arange(WALKERS)
        best_seats, best_cost = np.arange(2 * width), excess**2 @ self.harm
        # Walkers run along the last axis, where NumPy is fastest. Half of them start from the present split.
        seats = self.rng.permuted(np.tile(best_seats[:, None], WALKERS), axis=0)
        seats[:, ::2] = best_seats[:, None]
        excess = excess + features[seats[:width]].sum(axis=0) - features[:width].sum(axis=0)
        distances = ((features[:, None] - features) ** 2).sum(axis=2)
        precision = np.float32 if np.median(distances) < 1e7 else np.float64
        distances, barred = distances.astype(precision), precision(1e30)
        between = distances[seats[:width, None], seats[width:]]
        barred_until = self.rng.integers(4, size=seats.shape)
        barred_until[:: max(width // 2, 1)] = 0

        for step, tenure in enumerate(self.rng.integers(2, LONGEST_TENURE + 1, size=(STEPS, WALKERS))):
            # Swapping i for j adds |f_i - f_j|² + 2 excess·(f_j - f_i) to the cost.
            pull = (features @ (2 * excess.T)).astype(precision).take(seats * WALKERS + each)
            pull[:width] *= -1
            pull += barred * (barred_until > step)
            scores = between + pull[width:]
            i = (scores.min(axis=1) + pull[:width]).argmin(axis=0)
            j = scores[i, :, each].argmin(axis=1)
            goes, comes = seats[i, each], seats[width + j, each]
            seats[i, each], seats[width + j, each] = comes, goes
            barred_until[i, each] = barred_until[width + j, each] = step + tenure
            between[i, :, each] = distances.take(seats[width:] + 2 * width * comes).T
            between[:, j, each] = distances.take(seats[:width] + 2 * width * goes)
            excess += features.take(comes, axis=0) - features.take(goes, axis=0)
            costs = excess**2 @ self.harm
            if costs.min() < best_cost:
                best_seats, best_cost = seats[:, costs.argmin()].copy(), costs.min()
        return best_seats
