"""Each bound, cut and symmetry rule on its own, against brute force."""

from itertools import product

import numpy as np
import pytest

from core.problem.problem import Problem
from core.solver.bounding import bounds
from core.solver.bounding.backend import Backend
from core.solver.bounding.counts import category_model, exact_model, outlier_model, patterns_of_units
from core.solver.bounding.node import Box
from core.solver.bounding.relaxation import Multipliers, Relaxation, RelaxedSolution, dual_bound
from core.solver.bounding.tree import Tree
from tests import oracle


def exact(problem):
    return exact_model(problem, patterns_of_units(problem))


def bound_history(tree, incumbent, most=400):
    seen = []
    while not tree.done and len(seen) < most:
        tree.advance(incumbent)
        seen.append(tree.bound)
    return np.array(seen)


@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.slow
def test_no_cheap_bound_is_below_the_optimum(kind):
    for seed in range(10):
        problem, best = oracle.small_problem(seed, kind)
        for bound in (bounds.even_split, bounds.counting, bounds.outliers):
            assert bound(problem).value >= best * (1 - 1e-9) - 1e-12


def test_counting_gives_the_floor_of_a_level():
    level = (np.arange(60) < 5).astype(float)
    z = np.column_stack((np.ones(60), (level - level.mean()) / level.std()))
    assert bounds.counting(Problem.of(z, 3)).value == pytest.approx(20 * 1 / (5 / 3))


def test_one_extreme_outlier_lowers_the_closed_form_bound():
    x = np.random.default_rng(0).normal(size=500)
    x[0] = 300
    problem = Problem.of(np.column_stack((np.ones(500), (x - x.mean()) / x.std())), 3)
    assert bounds.cheap_bound(problem).value < 0.02 * bounds.even_split(problem).value


@pytest.mark.parametrize(("kind", "seed"), list(product(oracle.KINDS, (1, 2, 5))))
def test_the_tree_with_cuts_finds_an_optimum_just_above_its_incumbent(kind, seed):
    problem, best = oracle.small_problem(seed, kind)
    tree = Tree(exact(problem), Backend("clarabel"))
    assert (bound_history(tree, 0.999 * best, 5000) >= best * (1 - 1e-9)).all()
    assert tree.done
    assert tree.bound == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_relaxed_models_never_cut_off_the_optimum(kind):
    for seed in range(4):
        problem, best = oracle.small_problem(seed, kind)
        for model in filter(None, (outlier_model(problem, 2 + 2 * seed), category_model(problem))):
            seen = bound_history(Tree(model, Backend("clarabel")), 0.9 * best, 25)
            assert (seen >= best * (1 - 1e-9)).all()
            assert np.isfinite(seen[-1])


def test_the_category_model_is_exact_when_all_covariates_are_categories():
    for seed in range(6):
        problem, best = oracle.small_problem(seed, "categories")
        assert bound_history(Tree(category_model(problem), Backend("clarabel")), 0.0)[-1] == pytest.approx(
            best, rel=1e-4
        )


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_any_multipliers_at_all_give_a_valid_bound(kind):
    problem, best = oracle.small_problem(3, kind)
    rng = np.random.default_rng(0)
    for model in (exact(problem), outlier_model(problem, 5)):
        box = Box.of(model, (), 0.5 * best)
        good = Relaxation(model, Backend("clarabel")).solve(box).multipliers
        assert dual_bound(model, box, good) <= bounds.even_split(problem).value * (1 + 1e-5)
        for noise in np.repeat([1e-6, 1e-3, 0.1, 10], 40):
            parts = (
                None if part is None else part + noise * rng.normal(size=part.shape) for part in vars(good).values()
            )
            assert dual_bound(model, box, Multipliers(*parts)) >= best * (1 - 1e-9)


@pytest.mark.parametrize("fault", ["fails", "inexact", "not a number"])
def test_a_faulty_node_solver_costs_time_but_never_the_optimum(fault, monkeypatch):
    rng, solve = np.random.default_rng(0), Relaxation.solve

    def faulty(self, box):
        if fault == "fails":
            return None
        answer = solve(self, box)
        noise = np.nan if fault == "not a number" and rng.random() < 0.5 else 0.02
        cones, linear_duals = answer.multipliers.psd, answer.multipliers.linear
        perturbed = Multipliers(cones + noise * rng.normal(size=cones.shape), 0.7 * linear_duals)
        return RelaxedSolution(answer.counts + noise * rng.normal(size=answer.counts.shape), perturbed)

    monkeypatch.setattr(Relaxation, "solve", faulty)
    problem, best = oracle.small_problem(5, "duplicates")
    tree = Tree(exact(problem), Backend("clarabel"))
    assert (bound_history(tree, 0.0, 50_000) >= best * (1 - 1e-9)).all()
    assert tree.bound == pytest.approx(best, rel=1e-8)


def test_an_error_inside_the_sdp_solver_is_contained(monkeypatch):
    monkeypatch.setattr("clarabel.DefaultSolver", lambda *_, **__: 1 / 0)
    model = exact(oracle.small_problem(1, "normal")[0])
    assert Relaxation(model, Backend("clarabel")).solve(Box.of(model, (), 0.0)) is None
