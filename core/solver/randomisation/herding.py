"""Keeps a growing candidate set above a floor of effective dimension, at the least cost in its criterion.

The best set for a given ‖C‖² minimises loss + μ ‖C‖². Adding each time the allocation that minimises its loss plus
μ tr(P C), for the C so far, is the conditional gradient method for that (Frank and Wolfe 1956), also known as kernel
herding (Chen, Welling and Smola 2010). The multiplier μ rises while the set is on course to miss the floor, and falls
otherwise.
"""

import math

import numpy as np

from ...arrays import Floats, Ints
from .dimension import overlap, projected, trace

MARGIN = 1.015  # the set aims this far above the floor, and is accepted at half of that
RANK = 32  # only C's leading eigenvectors matter, which keeps the cost linear in the number of units
FIRST_MULTIPLIER = 0.02
LEAST_MULTIPLIER = 1e-3  # of the first
MOST_MULTIPLIER = 20.0
LARGEST_STEP = 2.5
SLACK = 0.55
USUAL_BATCH = 8
FEWEST_BATCHES = 16
MOST_TURNOVER = 3  # the search gives up on the floor after this many times the set's size
FEWEST_TRIED = 200


class CandidateBuilder:
    """Collects `size` allocations in cycles of `each`. If they fall short of the floor, new ones replace the oldest."""

    def __init__(
        self,
        floor: float,
        size: int,
        shape: tuple[int, int],
        rng: np.random.Generator,
        each: int = 1,
        first_multiplier: float = FIRST_MULTIPLIER,
    ) -> None:
        """`shape` is free units × arms. A floor of 0 only collects."""
        self.floor = floor
        self.size = size
        self.each = each
        self.units, self.arms = shape
        self.added = 0
        self.updates = 0
        self.keeps_batches_short = False
        self._rng = rng
        self._first_multiplier = first_multiplier
        self._multiplier = 0.0
        self._held: Ints = np.zeros((0, self.units), dtype=np.int8)
        self._batch: list[Ints] = []
        self._features = np.zeros((self.units, 0))
        self._basis = np.zeros((self.units, 0))
        self._overlap = 0.0
        self._trace = 0
        self._excess = 1.0  # the last batch's mean overlap, over what the floor permits

    @property
    def rows(self) -> Ints:
        return np.concatenate((self._held, *self._batch))

    @property
    def is_complete(self) -> bool:
        gives_up = self.added >= MOST_TURNOVER * self.size + FEWEST_TRIED
        return self.added >= self.size and not self._batch and (self._reaches_floor or gives_up)

    @property
    def _reaches_floor(self) -> bool:
        return self._trace**2 >= self.floor * self._overlap * math.sqrt(MARGIN)

    @property
    def has_slack(self) -> bool:
        """Whether the latest allocations are far more diverse than the floor requires, with no penalty."""
        return not self._multiplier and self._excess < SLACK

    @property
    def room(self) -> int:
        """How many more cycles the present penalty is meant for."""
        held = len(self._held) // self.each
        to_come = -(-(self.size - len(self._held)) // self.each)
        longest = max(2, self.size // self.each // FEWEST_BATCHES)
        batch = min(max(USUAL_BATCH, held // 3), longest)
        if not self.floor:
            batch = to_come
        elif self.has_slack and not self.keeps_batches_short:
            batch = max(batch, 2 * held)
        return (min(batch, to_come) if to_come > 0 else batch) - len(self._batch)

    def penalty(self, arms: int) -> Floats:
        """Free units × features, for a search with so many arms, which may be virtual ones.

        The squares of each arm's totals, over the arm's weight, add up to about μ tr(P C) / ‖C‖² at the floor.
        """
        return self._features * math.sqrt(arms / max(1, self.units) * (self.arms - 1) / (arms - 1))

    def add(self, cycle: Ints) -> None:
        self._batch.append(cycle)
        self.added += len(cycle)
        if self.room <= 0:
            new = np.concatenate(self._batch)
            self._batch = []
            self.updates += 1
            self._update(new)

    def _update(self, new: Ints) -> None:
        old = self._held
        self._held = np.concatenate((old, new))
        if not self.floor:
            self._held = self._held[: self.size]
            return
        gained = 2 * overlap(new, old, self.arms) + overlap(new, new, self.arms)
        self._overlap += gained
        self._trace += trace(new, self.arms)
        self._drop_oldest(max(0, len(self._held) - self.size))
        pairs = len(new) * (2 * len(old) + len(new) - self.each)
        if pairs and self._trace and not self.is_complete:
            own = overlap(new[: self.each], new[: self.each], self.arms) / self.each  # with its own cycle
            self._excess = max(gained - own * len(new), 0.0) / pairs / self._permitted_overlap(own)
            self._update_multiplier()
            self._update_features()

    def _drop_oldest(self, count: int) -> None:
        """They were found under the weakest penalty."""
        old = self._held[:count]
        self._held = self._held[count:]
        self._overlap -= 2 * overlap(old, self._held, self.arms) + overlap(old, old, self.arms)
        self._trace -= trace(old, self.arms)

    def _permitted_overlap(self, own: float) -> float:
        """The mean overlap of the pairs still to come. Near the end, a shortfall is spread as if more were to come."""
        held = len(self._held)
        size = self.size
        permitted = ((self._trace / held) ** 2 * size / (MARGIN * self.floor) - own) / max(size - self.each, 1)
        shortfall = self._overlap - own * held - permitted * held * (held - self.each)
        pairs_to_come = max(size**2 - held**2, size**2 / 3)
        return max(permitted - shortfall / pairs_to_come, 0.05 * own / size)

    def _update_multiplier(self) -> None:
        least_step = 1.2 if self.added >= self.size else 1 / LARGEST_STEP
        step = float(np.clip(self._excess**2, least_step, LARGEST_STEP))
        if self._multiplier or step > 1:
            self._multiplier = min((self._multiplier or self._first_multiplier) * step, MOST_MULTIPLIER)
        if self._multiplier < LEAST_MULTIPLIER * self._first_multiplier:
            self._multiplier = 0.0

    def _update_features(self) -> None:
        """One step of subspace iteration from the last basis, then Nyström's approximation of C on that basis."""
        if not self._multiplier:
            self._features = self._features[:, :0]
            return
        if not self._basis.size:
            self._basis = self._rng.normal(size=(self.units, min(RANK, self.units)))
        self._basis = np.linalg.qr(projected(self._held, self.arms, self._basis))[0]
        image = projected(self._held, self.arms, self._basis)
        values, vectors = np.linalg.eigh(self._basis.T @ image)
        # Every P has the same trace, so taking a constant from all eigenvalues changes no preference.
        excess = np.maximum(values - values[0], 1e-12)
        # Squaring them puts the effort on the largest, which is the worst case for an unmeasured outcome (Efron's
        # accidental bias). The floor alone would let that stay a little higher.
        kept = excess**2 * np.sum(excess**2) / np.sum(excess**3) / np.maximum(values, 1e-4 * values[-1]) ** 2
        scale = self._multiplier * self.floor * len(self._held) / self._trace**2
        self._features = image @ vectors * np.sqrt(scale * kept)
