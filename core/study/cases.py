"""The paper's twenty settings, and how each one simulates its patients."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True)
class Case:
    """`p` counts the intercept. Covariates are standard normal, or 0/1 with probability `r` of a 1."""

    n: int
    p: int
    arms: int
    r: float | None = None

    @property
    def example(self) -> str:
        return "I" if self.r is None else "II"

    def profiles(self, count: int, rng: np.random.Generator) -> Floats:
        shape = (count, self.p - 1)
        covariates = rng.standard_normal(shape) if self.r is None else rng.random(shape) < self.r
        return np.column_stack((np.ones(count), covariates))

    def cohort(self, rng: np.random.Generator) -> tuple[Floats, int]:
        """Z, and how many cohorts were discarded before it.

        Where no design can fit every arm, all of them tie at λ = 0 and (5.1) would trivially give a Percentile of
        100. The paper assumes full rank, so such a cohort is regenerated.
        """
        redrawn = 0
        while not can_fit_every_arm(z := self.profiles(self.n, rng), self.arms):
            redrawn += 1
        return z, redrawn

    def seeds(self, study_seed: int, replication: int) -> np.random.SeedSequence:
        """Depends on nothing else, so neither the order of the work nor an interruption changes a result."""
        key = (self.n, self.p, self.arms, round(1000 * (self.r or 0)), replication)
        return np.random.SeedSequence(study_seed, spawn_key=key)


def can_fit_every_arm(z: Floats, arms: int) -> bool:
    """Each arm needs p different rows. That is also enough for normal covariates, or for two 0/1 covariates."""
    copies = np.unique(z, axis=0, return_counts=True)[1]
    return bool(np.minimum(copies, arms).sum() >= arms * z.shape[1])


EXAMPLE_I = tuple(Case(n, p, arms) for p, arms, n in product((3, 5), (2, 3, 4), (120, 240, 360)))
EXAMPLE_II = tuple(Case(200, 3, 4, r) for r in (0.1, 0.5))
CASES = EXAMPLE_I + EXAMPLE_II
