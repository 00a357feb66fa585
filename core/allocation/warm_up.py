"""Loads the kernels, or on first use compiles them, before anyone waits for them. `make run` runs this file."""

from dataclasses import replace

import numpy as np

from ..compiled import announcing_compilation
from ..problem.limits import MeanLimits
from ..problem.min_conflicts import MinConflicts
from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from ..solver.bounding.counts import exact_model, patterns_of_units
from ..solver.bounding.enumeration import Enumeration
from ..solver.reachable import limits_are_reachable
from ..solver.search.many import short_searches


def _problem() -> Problem:
    return Problem.of(np.column_stack((np.ones(12), np.sqrt(np.arange(12)))), 2)


def _enumeration() -> None:
    problem = _problem()
    enumeration = Enumeration(exact_model(problem, patterns_of_units(problem)), 1.0)
    enumeration.prepare(1e6, np.random.default_rng(0))
    enumeration.advance(1.0, 100)


def _tabu_search() -> None:
    list(short_searches(_problem(), 1, 10, 0))


def _markov_chain() -> None:
    problem = replace(_problem(), blocks=np.arange(12) // 2, start=np.arange(12) // 6)
    random_allocations(problem, 1, np.random.default_rng(0))


def _threshold_accepting() -> None:
    problem = _problem()
    limits = MeanLimits(("x",), problem.space.rows[:, 1:], np.ones((12, 1)), np.ones(1))
    limits_are_reachable(problem, limits, lambda: False)


def _min_conflicts() -> None:
    problem = _problem()
    MinConflicts(problem.units, problem.weights).allocation(np.random.default_rng(0))


# Between them they call every kernel. Those that most runs need come first.
EXAMPLES = (_tabu_search, _enumeration, _markov_chain, _threshold_accepting, _min_conflicts)


def warm_up() -> None:
    for example in EXAMPLES:
        example()


if __name__ == "__main__":
    with announcing_compilation(lambda text: print(text, flush=True)):
        warm_up()
