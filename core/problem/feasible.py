"""A first allocation that obeys the rules, from SciPy's integer programming."""

from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..errors import EvenArmsError
from .problem import Problem
from .units import deal, first_of_each

# Counted in nodes, not seconds, so that a faster machine finds the same start.
NODE_LIMIT = 20_000
INFEASIBLE = 2


def find_start(problem: Problem) -> Ints | None:
    """Any allocation that obeys every rule, or None if it is proved that there is none."""
    return _solve(problem, stretch_sizes=False)


def with_closest_sizes(problem: Problem) -> Problem | None:
    """The problem with its size limits widened no more than the other rules demand."""
    start = _solve(problem, stretch_sizes=True)
    if start is None:
        return None
    sizes = np.bincount(start, minlength=problem.arms)
    alike = problem.arm_classes[:, None] == problem.arm_classes
    low = np.where(alike, sizes, problem.patients).min(axis=1)
    high = np.where(alike, sizes, 0).max(axis=1)
    return replace(problem, low=np.minimum(low, problem.low), high=np.maximum(high, problem.high), start=start)


def _solve(problem: Problem, stretch_sizes: bool) -> Ints | None:
    """The unknowns count the units of each kind in each arm, so a large table makes a small programme."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    units, arms = problem.units, problem.arms
    example, supply = first_of_each(units.kind_of), np.bincount(units.kind_of)
    kinds, cells = len(supply), len(supply) * arms
    kind_index = np.repeat(np.arange(kinds), units.groups.shape[1])
    loads = sparse.coo_array(
        (units.loads[example].ravel(), (units.groups[example].ravel(), kind_index)), shape=(len(units.low), kinds)
    ).tocsr()[:-1]
    matrix = sparse.vstack(
        (sparse.kron(loads, sparse.eye_array(arms)), sparse.kron(sparse.eye_array(kinds), np.ones((1, arms))))
    ).tocsr()
    low = np.concatenate((units.low[:-1].ravel(), supply)).astype(float)
    high = np.concatenate((units.high[:-1].ravel(), supply)).astype(float)
    most = (units.allowed[example] * supply[:, None]).ravel().astype(float)
    cost = np.zeros(cells)

    if stretch_sizes:
        # Further unknowns: the largest shortfall, the largest excess, and each arm's miss.
        sizes, each, ones = matrix[:arms], sparse.eye_array(arms), np.ones((arms, 1))
        matrix = sparse.block_array(
            [
                [matrix, None, None, None],
                [sizes, ones, None, None],
                [sizes, None, -ones, None],
                [sizes, None, None, each],
                [sizes, None, None, -each],
            ]
        )
        endless = np.full(arms, np.inf)
        low = np.concatenate((low, *[problem.low, -endless] * 2))
        high = np.concatenate((high, *[endless, problem.high] * 2))
        low[:arms], high[:arms] = problem.space.terms, problem.patients
        most = np.concatenate((most, np.full(arms + 2, problem.patients)))
        cost = np.concatenate((cost, [arms, arms], np.ones(arms)))

    answer = milp(
        cost,
        constraints=LinearConstraint(matrix, low, high),
        integrality=np.ones(len(cost)),
        bounds=Bounds(0, most),
        options={"node_limit": NODE_LIMIT},
    )
    if answer.status == INFEASIBLE:
        return None
    if answer.x is None:
        raise EvenArmsError(
            "The rules are so tight that no allocation obeying them all was found, nor a proof that there "
            "is none. Allow a tolerance on the arm sizes, or drop a rule."
        )
    counts = np.rint(answer.x[:cells]).astype(np.int64).reshape(kinds, arms)
    # Who goes where within a kind is drawn again, from the run's seed, before any use.
    return deal(units.kind_of, counts, np.random.default_rng(0))[units.unit_of]
