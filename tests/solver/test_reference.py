"""Holds the plain statement of (4.1) to brute force, and the fast relaxation and the bounds to that statement."""

from functools import cache

import numpy as np
import pytest

from core import Balance
from core.problem.problem import Problem
from core.solver.bounding import bounds
from core.solver.bounding.backend import Backend
from core.solver.bounding.counts import category_model, exact_model, outlier_model, patterns_of_units
from core.solver.bounding.node import Box, Branch
from core.solver.bounding.relaxation import Relaxation, dual_bound
from core.solver.bounding.tree import Tree
from core.solver.reference import DesignProblem
from core.solver.settings import Settings
from core.solver.solve import solve
from tests import oracle

# Clarabel often stops just short of its default accuracy of 1e-8, which is far more than these tests need.
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

CASES = {
    "equal": (8, 2, Balance()),
    "ratio": (9, 2, Balance(ratio=(2, 1))),
    "free": (8, 2, Balance(free=True)),
    "three arms": (6, 3, Balance()),
}


def both_forms(z, arms, balance):
    problem = Problem.of(z, arms, balance)
    sizes = None if balance.free else (problem.low, problem.high)
    return problem, DesignProblem(z, problem.weights, sizes)


@cache
def solved(case):
    """The solver's problem, the reference problem, and the reference's optimal λ and X."""
    patients, arms, balance = CASES[case]
    columns = [np.ones(patients), np.random.default_rng(patients).lognormal(size=patients), np.arange(patients) % 2]
    problem, reference = both_forms(np.column_stack(columns[: 5 - arms]), arms, balance)
    return problem, reference, *reference.branch_and_bound()


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_reference_finds_the_brute_force_optimum(case):
    _, arms, balance = CASES[case]
    _, reference, value, x = solved(case)
    assert value == pytest.approx(oracle.optimum(reference.Z, arms, balance), abs=2e-6)
    assert value > 0
    assert (x.sum(axis=1) == 1).all()
    allocation = oracle.of_permitted_sizes(x.argmax(axis=1)[None], arms, reference.Z.shape[1], balance)
    assert oracle.objectives(reference.Z, allocation, reference.w) == pytest.approx([value])


def test_the_reference_finds_nothing_with_fewer_patients_than_parameters():
    z = np.column_stack((np.ones(5), np.random.default_rng(0).normal(size=(5, 2))))
    assert DesignProblem(z, np.ones(2)).branch_and_bound() == (-np.inf, None)


@pytest.mark.parametrize("scaling", oracle.SCALINGS)
@pytest.mark.parametrize(("arms", "sizes"), [(2, "equal"), (2, "free"), (3, "ratio"), (3, "tolerance")])
def test_the_fast_relaxation_equals_the_reference_along_a_path_of_the_tree(arms, sizes, scaling):
    rng = np.random.default_rng(arms)
    z = oracle.model_matrix(oracle.small_cohort(rng, "normal", arms), scaling)
    problem, reference = both_forms(z, arms, oracle.balances(len(z), arms)[sizes])
    pattern = patterns_of_units(problem)
    model = exact_model(problem, pattern, cuts=False)
    relaxation = Relaxation(model, Backend("clarabel"))
    arm_of = rng.permutation(len(z)) % arms
    values = []
    for depth in (0, 3, 6, 8):
        # Alternately x_ik = 1 for the patient's arm, and x_ik = 0 for another arm.
        fixed = {(i, (arm_of[i] + i % 2) % arms): 1 - i % 2 for i in range(depth)}
        box = Box.of(model, tuple(Branch(pattern[i], (k,), x == 1, x) for (i, k), x in fixed.items()), 0.0)
        relaxed = relaxation.solve(box)
        values.append(reference.relaxation(fixed)[0])
        expected = pytest.approx(values[-1], rel=1e-4)
        assert dual_bound(model, box, relaxed.multipliers) * problem.space.unit == expected
        assert reference.objective(relaxed.counts[pattern]) == expected
    assert values[-1] < 0.99 * values[0]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_bound_lies_between_the_reference_optimum_and_its_root_relaxation(case):
    problem, reference, optimum, _ = solved(case)
    unit, root = problem.space.unit, reference.relaxation({})[0]
    assert bounds.even_split(problem).value * unit == pytest.approx(root, rel=1e-5)
    for bound in (bounds.counting, bounds.outliers):
        assert bound(problem).value * unit >= optimum * (1 - 1e-9)
    models = (exact_model(problem, patterns_of_units(problem)), outlier_model(problem, 4), category_model(problem))
    for model in filter(None, models):
        tree = Tree(model, Backend("clarabel"))
        while not tree.done and tree.nodes < 20:
            tree.advance(0.9 * optimum / unit)
            assert tree.bound * unit >= optimum * (1 - 1e-9)
        # The category model drops directions, so it alone can be looser than the root relaxation.
        assert len(model.metric) < problem.space.terms or tree.bound * unit <= root * (1 + 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["full", "paper"])
@pytest.mark.parametrize("case", CASES)
def test_the_solver_proves_the_reference_optimum(case, method):
    problem, _, optimum, _ = solved(case)
    solution = solve(problem, Settings(gap=0, seed=0, method=method))
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(optimum, abs=2e-6)
