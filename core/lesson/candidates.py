"""Constrained randomisation of one simulated cohort: what each degree of randomness costs in efficiency."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..allocation.design import Design
from ..allocation.prepare import prepare
from ..allocation.run import candidates_for
from ..allocation.trade_off import TradePoint
from ..arrays import Floats, Ints
from ..assessment.chance import information_of_each
from ..problem.sampling import random_allocations
from ..simulated import blood_pressure
from ..solver.randomisation.dimension import effective_dimension
from ..solver.settings import Settings
from ..table import table_from_frame
from .methods import CHARACTERISTICS

PATIENTS = 60
SIZE = 1000
DEFAULT = "The default"
BEST = {"The best only": 1, "The best 10": 10}
HIGHER_FLOORS = {"More random": 35, "Nearly random": 48}
UNCONSTRAINED = "Unconstrained"
SET_NAMES = (*BEST, DEFAULT, *HIGHER_FLOORS, UNCONSTRAINED)


@dataclass(frozen=True, eq=False)
class CandidateSet:
    """Allocations to two equal arms. Patient 1 is always in arm 0: the labels are randomised later."""

    allocations: Ints
    efficiencies: Floats

    def best(self, count: int) -> "CandidateSet":
        """The most efficient of the distinct splits."""
        distinct = np.unique(self.allocations, axis=0, return_index=True)[1]
        chosen = distinct[np.argsort(-self.efficiencies[distinct], kind="stable")[:count]]
        return CandidateSet(self.allocations[chosen], self.efficiencies[chosen])

    @property
    def efficiency(self) -> float:
        return float(np.median(self.efficiencies))

    @property
    def dimension(self) -> float:
        return effective_dimension(self.allocations, 2)

    @property
    def coassignment(self) -> Floats:
        """For each other patient, the probability of sharing patient 1's arm."""
        return (self.allocations[:, 1:] == 0).mean(axis=0)

    @property
    def correct_guess_rate(self) -> float:
        """The proportion of other patients' arms guessed correctly from the candidate set and patient 1's arm."""
        return float(np.maximum(self.coassignment, 1 - self.coassignment).mean())

    @property
    def smallest_p_value(self) -> float:
        """For a two-sided randomisation test, in which swapping the arm labels gives the same statistic."""
        return float(np.unique(self.allocations, axis=0, return_counts=True)[1].min() / len(self.allocations))


@dataclass(frozen=True, eq=False)
class CandidateSets:
    """From one fixed allocation to unconstrained randomisation, for the same patients."""

    by_name: dict[str, CandidateSet]
    floor: float  # the least effective dimension that EvenArms accepts by default

    @classmethod
    @cache  # the same for every reader
    def simulated(cls, seed: int = 0) -> "CandidateSets":
        rng = np.random.default_rng([seed, PATIENTS])
        cohort = blood_pressure(PATIENTS, rng)[list(CHARACTERISTICS)]
        prepared = prepare(table_from_frame(cohort), Design(covariates=tuple(CHARACTERISTICS)))
        problem = prepared.problem

        def scored(members: Ints) -> CandidateSet:
            efficiencies = problem.efficiency_of(information_of_each(problem.space, members, 2))
            return CandidateSet((members != members[:, :1]).astype(np.int64), efficiencies)

        pools = {
            name: candidates_for(prepared, Settings(pool=SIZE, seed=seed, min_dimension=floor))
            for name, floor in {DEFAULT: None, **HIGHER_FLOORS}.items()
        }
        sets = {name: scored(pool.members) for name, pool in pools.items()}
        best = {name: sets[DEFAULT].best(count) for name, count in BEST.items()}
        unconstrained = scored(random_allocations(problem, SIZE, rng))
        return cls({**best, **sets, UNCONSTRAINED: unconstrained}, pools[DEFAULT].dimension_floor)

    def trade_points(self, chosen: str) -> list[TradePoint]:
        return [
            TradePoint(name if name == chosen else "", each.dimension, each.efficiency, name == chosen)
            for name, each in self.by_name.items()
        ]
