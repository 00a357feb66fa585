"""All that can be tested of MOSEK without a licence."""

import numpy as np
import pytest

from core import Balance, EvenArmsError
from core.problem.problem import Problem
from core.solver.bounding import backend, mosek_task
from core.solver.bounding.backend import Backend
from core.solver.bounding.counts import exact_model, outlier_model, patterns_of_units
from core.solver.bounding.node import Box, Branch
from core.solver.bounding.relaxation import Relaxation, dual_bound
from core.solver.settings import Settings
from core.solver.solve import solve
from tests import oracle

mosek = pytest.importorskip("mosek")
unlicensed = pytest.importorskip("tests.solver.unlicensed_mosek")

PROBLEM = Problem.of(np.column_stack((np.ones(15), np.random.default_rng(0).lognormal(size=(15, 3)))), 3)
MODEL = exact_model(PROBLEM, patterns_of_units(PROBLEM))


@pytest.mark.parametrize("features", [("pts", "pton"), ("pts",), ()])
def test_only_a_licence_for_conic_problems_makes_mosek_the_solver(features, monkeypatch):
    def checkout(_environment, feature):
        if feature not in [getattr(mosek.feature, name) for name in features]:
            raise mosek.Error(mosek.rescode.err_license_feature, "no licence")

    monkeypatch.setattr(mosek.Env, "checkoutlicense", checkout)
    monkeypatch.setattr(backend, "licence_failure", backend.licence_failure.__wrapped__)
    assert backend.choose_backend("auto") == ("mosek" if "pton" in features else "clarabel")
    assert backend.choose_backend("clarabel") == "clarabel"
    if "pton" not in features:
        with pytest.raises(EvenArmsError, match=r"MSK_RES_ERR_LICENSE_FEATURE: no licence\..*mosek\.com/license"):
            backend.choose_backend("mosek")


def test_mosek_knows_the_options():
    with mosek.Task() as task:
        for name, value in mosek_task.PARAMETERS.items():
            task.putparam(name, str(value))
            assert task.getintparam(getattr(mosek.iparam, name.removeprefix("MSK_IPAR_").lower())) == value


def test_an_unfinished_mosek_solve_still_gives_multipliers(monkeypatch):
    def stall(task):
        task.putxx(mosek.soltype.itr, np.ones(task.getnumvar()))
        for cone in range(task.getnumbarvar()):
            task.putbarxj(mosek.soltype.itr, cone, np.eye(4)[np.triu_indices(4)])
        assert task.getsolsta(mosek.soltype.itr) == mosek.solsta.unknown
        return mosek.rescode.trm_stall

    monkeypatch.setattr(mosek.Task, "optimize", stall)
    relaxed = Relaxation(MODEL, Backend("mosek")).solve(Box.of(MODEL, (), 0.0))
    assert relaxed.multipliers.psd == pytest.approx(np.array([np.eye(4)] * 3))


@pytest.mark.parametrize("model", [MODEL, outlier_model(PROBLEM, 6)], ids=["exact", "pooled"])
def test_one_mosek_task_gives_clarabels_bound_at_node_after_node(model, monkeypatch):
    tasks = []
    monkeypatch.setattr(mosek.Task, "optimize", lambda task: (unlicensed.optimize(task), tasks.append(task)))
    direct, through = Relaxation(model, Backend("clarabel")), Relaxation(model, Backend("mosek"))
    crowded = tuple(Branch(pattern, (0,), True, 1) for pattern in range(4))
    bounds = []
    for branches in (crowded, (), (Branch(0, (0,), False, 0), *crowded[1:3]), crowded[:2], crowded):
        box = Box.of(model, branches, 0.0)
        expected, found = direct.solve(box), through.solve(box)
        bounds.append(dual_bound(model, box, found.multipliers))
        assert bounds[-1] == pytest.approx(dual_bound(model, box, expected.multipliers), rel=1e-5)
        assert found.counts.sum(axis=1) == pytest.approx(model.multiplicity, abs=1e-5)
        assert (found.counts >= box.low[: len(found.counts)] - 1e-5).all()
    assert bounds[0] < 0.99 * bounds[1]
    assert len(tasks) == 5
    assert all(task is tasks[0] for task in tasks)


@pytest.mark.slow
def test_the_papers_method_proves_the_same_optimum_through_mosek(monkeypatch):
    monkeypatch.setattr(backend, "mosek_is_licensed", lambda: True)
    monkeypatch.setattr(mosek.Task, "optimize", unlicensed.optimize)
    z = np.column_stack((np.ones(8), np.random.default_rng(1).lognormal(size=8)))
    solution = solve(Problem.of(z, 2), Settings(gap=0, seed=0, method="paper"))
    assert (solution.solver, solution.status, solution.notes) == ("mosek", "optimal", ())
    assert solution.objective == pytest.approx(oracle.optimum(z, 2, Balance()))


@pytest.mark.parametrize("choice", ["auto", "mosek"])
def test_a_mosek_failure_in_mid_run_falls_back_only_under_auto(choice, monkeypatch):
    def fail(_task):
        raise mosek.Error(mosek.rescode.err_license_expired, "expired")

    monkeypatch.setattr(backend, "mosek_is_licensed", lambda: True)
    monkeypatch.setattr(mosek.Task, "optimize", fail)
    solution = solve(PROBLEM, Settings(effort=0.01, seed=0, solver=choice, method="paper"))
    assert solution.solver == ("clarabel" if choice == "auto" else "mosek")
    assert [note[:21] for note in solution.notes] == [
        "MOSEK failed during t" if choice == "auto" else "The SDP solver failed"
    ]
    assert solution.notes[0].endswith("MOSEK reports MSK_RES_ERR_LICENSE_EXPIRED: expired.")
