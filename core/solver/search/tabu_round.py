"""One round of tabu search over exchanges between arms."""

from collections.abc import Callable

import numpy as np

from ...arrays import Bools, Floats, Ints
from .moves import BlockMoves, PatientMoves
from .state import State
from .window import WindowMaker, padded

# The threshold lies this many times the distance to the bound under the present λ.
CLOSEST, FARTHEST = 0.04, 1.0
WORST_ARM_SHARE = 0.65

# Given the offers of arms a and b, a cost to take off the logarithm of each exchange's score.
Penalty = Callable[[Ints, Ints, int, int], Floats]


class Walk:
    def __init__(self, maker: WindowMaker, state: State, bound: float, rng: np.random.Generator) -> None:
        problem = self.problem = maker.problem
        self.rng, self.bound, self.origin = rng, bound, state
        self.window = maker.draw(rng)
        self.moves = (PatientMoves if problem.units.are_patients else BlockMoves)(maker, self.window)
        self.arm = np.append(state.arm_of_unit[self.window], -1)
        self.information, self.held = state.information.copy(), state.held.copy()
        self.leverage = padded(maker.leverage[self.window], 1)

        # Tabu is by covariate pattern, or an identical patient would undo each move.
        patterns, self.pattern = np.unique(padded(maker.marks[self.window], -1), return_inverse=True)
        self.has_twins = len(patterns) < len(self.pattern)
        self.barred_until = np.zeros((problem.arms, len(patterns)), dtype=np.int64)
        self.allowed = None if problem.allowed is None else problem.units.allowed[self.window].T
        per_arm = min(self.moves.per_arm, len(self.window) // problem.arms)
        self.longest_tenure = 2 + min(per_arm, len(patterns)) // 14
        self.steps = 0

        self.scale = problem.space.search_scale
        self.scales = np.outer(self.scale, self.scale) / problem.weights[:, None, None]
        self.values, self.vectors = np.linalg.eigh(self.information * self.scales)
        self.stretch = self.scale[:, None] / np.sqrt(problem.weights)[:, None, None]

    @property
    def value(self) -> float:
        return float(self.values[:, 0].min())

    def snapshot(self) -> tuple[Ints, Floats, Ints]:
        return self.arm.copy(), self.information.copy(), self.held.copy()

    def state(self, snapshot: tuple[Ints, Floats, Ints]) -> State:
        arm, information, held = snapshot
        arm_of_unit = self.origin.arm_of_unit.copy()
        arm_of_unit[self.window] = arm[:-1]
        return State(arm_of_unit, information, held, float(self.problem.score(information)))

    def step(self, penalty: Penalty | None = None, lead: int | None = None) -> tuple[Ints, Ints, int, int] | None:
        """Makes the best exchange between two arms that is not tabu, even if it is for the worse."""
        self.steps += 1
        draws, smallest = self.rng.random(6).tolist(), self.values[:, 0]
        a, b = self._two_arms(int(smallest.argmin()) if lead is None else lead, draws)
        ours, theirs = self._offers(a, b, draws[3])
        if not (len(ours) and len(theirs)):
            return None
        distance = max(self.bound - smallest.min(), 1e-7 * self.bound)
        threshold = min(smallest[a], smallest[b]) - distance * CLOSEST * (FARTHEST / CLOSEST) ** draws[4]
        root_a, root_b = (
            self.vectors[arm] * self.stretch[arm] / np.sqrt(self.values[arm] - threshold) for arm in (a, b)
        )
        scores = self.moves.scores(ours, theirs, root_a, root_b, self._permitted(ours, theirs, a, b))
        ranking = scores
        if penalty is not None:
            ranking = np.where(scores > 0, np.log(np.maximum(scores, 1e-30)) - penalty(ours, theirs, a, b), -np.inf)
        i, j = divmod(int(ranking.argmax()), len(theirs))
        if not scores[i, j] > 0:
            return None
        self._exchange(ours[i], theirs[j], a, b, 2 + int(draws[5] * self.longest_tenure))
        return ours[i], theirs[j], a, b

    def kick(self, hold: int) -> None:
        """Forces a random exchange, likelier for unusual patients, whom ordinary steps rarely dare to move."""
        draws = self.rng.random(4).tolist()
        a, b = self._two_arms(int(self.rng.integers(self.problem.arms)), draws)
        ours, theirs = self._offers(a, b, draws[3])
        if not (len(ours) and len(theirs)):
            return
        our_pull, their_pull = (
            1.5 * np.log(self.leverage[offers[:, 0]]) + self.rng.gumbel(size=len(offers)) for offers in (ours, theirs)
        )
        pull, permitted = our_pull[:, None] + their_pull, self._permitted(ours, theirs, a, b)
        if permitted is not None:
            pull[~permitted] = -np.inf
        i, j = divmod(int(pull.argmax()), len(theirs))
        if np.isfinite(pull[i, j]):
            self._exchange(ours[i], theirs[j], a, b, hold)

    def _two_arms(self, lead: int, draws: list[float]) -> tuple[int, int]:
        arms = len(self.values)
        a = lead if draws[0] < WORST_ARM_SHARE else int(draws[1] * arms)
        return a, (a + 1 + int(draws[2] * (arms - 1))) % arms

    def _offers(self, a: int, b: int, place: float) -> tuple[Ints, Ints]:
        sizes, low, high = self.held[0], self.problem.low, self.problem.high
        offers = []
        for giver, taker in ((a, b), (b, a)):
            members = (self.arm == giver).nonzero()[0]
            spare = len(members) - self.moves.per_arm
            if spare > 0:
                # The same place in both arms, so that their candidates come from the same strata.
                first = int(place * len(members))
                members = members.take(np.arange(first, first + self.moves.per_arm), mode="wrap")
            free = self.barred_until[taker].take(self.pattern.take(members)) <= self.steps
            if self.allowed is not None:
                free &= self.allowed[taker, members]
            may_grow = sizes[giver] < high[giver] and sizes[taker] > low[taker]
            offers.append(self.moves.offers(members[free], may_grow, self.rng))
        return offers[0], offers[1]

    def _permitted(self, ours: Ints, theirs: Ints, a: int, b: int) -> Bools | None:
        """Also rules out exchanges that change nothing."""
        permitted = self.moves.permitted(ours, theirs, a, b, self.held)
        nobody = self.moves.nobody
        if self.has_twins or ours.shape[1] > 1 or ours[-1, 0] == nobody == theirs[-1, 0]:
            differ = self.pattern[ours[:, :1]] != self.pattern[theirs[:, 0]]
            return differ if permitted is None else permitted & differ
        return permitted

    def _exchange(self, ours: Ints, theirs: Ints, a: int, b: int, tenure: int) -> None:
        change = self.moves.change(theirs) - self.moves.change(ours)
        self.information[a] += change
        self.information[b] -= change
        for offer, giver, taker in ((ours, a, b), (theirs, b, a)):
            for unit in offer.tolist():
                if unit == self.moves.nobody:
                    continue
                self.arm[unit] = taker
                self.barred_until[giver, self.pattern[unit]] = self.steps + tenure
                for group, load in zip(self.moves.groups[unit].tolist(), self.moves.loads[unit].tolist(), strict=True):
                    self.held[group, giver] -= load
                    self.held[group, taker] += load
        pair = [a, b]
        self.values[pair], self.vectors[pair] = np.linalg.eigh(self.information[pair] * self.scales[pair])


def step_cost(maker: WindowMaker) -> float:
    """Work units for one step. A unit is about a microsecond on a laptop, but is never read off a clock."""
    problem = maker.problem
    terms, per_arm = problem.space.terms, len(maker.movable) / problem.arms
    if not problem.units.are_patients:
        return 330 + 2.0 * terms**2 + 0.03 * terms**3 + 12 * problem.units.groups.shape[1]
    pairs = min(per_arm, PatientMoves.per_arm) ** 2
    rules = len(problem.quotas)
    return 85 + 0.33 * terms**2 + pairs * (0.004 + 0.0001 * terms + 0.002 * rules) + 45 * bool(rules) + 8 * rules


def round_cost(maker: WindowMaker, steps: int) -> float:
    problem, window = maker.problem, min(maker.size, len(maker.movable))
    setting_up = 250 + window * (0.2 if problem.units.are_patients else 5) + 0.4 * problem.arms * problem.space.terms**2
    per_unit = 0.002 if maker.cluster_of is None else 0.15
    return steps * (step_cost(maker) + 0.001 * window) + setting_up + per_unit * len(problem.units)


def round_steps(maker: WindowMaker) -> int:
    """Enough for every arm to have its turn, yet short enough to answer Stop."""
    return int(np.clip(150_000 / step_cost(maker), 8, 40 * maker.problem.arms))
