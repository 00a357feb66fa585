"""All that can be tested of MOSEK without a licence."""

import numpy as np
import pytest

from core import EvenArmsError
from core.problem.problem import Problem
from core.solver.bounding import backend, conic
from core.solver.bounding.backend import Backend
from core.solver.bounding.counts import exact_model, outlier_model, patterns_of_units
from core.solver.bounding.node import Box, Branch
from core.solver.bounding.relaxation import Relaxation, dual_bound
from core.solver.settings import Settings
from core.solver.solve import solve

mosek = pytest.importorskip("mosek")

PROBLEM = Problem.of(np.column_stack((np.ones(15), np.random.default_rng(0).lognormal(size=(15, 3)))), 3)
MODEL = exact_model(PROBLEM, patterns_of_units(PROBLEM))


@pytest.mark.parametrize("features", [("pts", "pton"), ("pts",), ()])
def test_only_a_licence_for_conic_problems_makes_mosek_the_solver(features, monkeypatch):
    def checkout(_environment, feature):
        if feature not in [getattr(mosek.feature, name) for name in features]:
            raise mosek.Error(mosek.rescode.err_license_feature, "no licence")

    monkeypatch.setattr(mosek.Env, "checkoutlicense", checkout)
    monkeypatch.setattr(backend, "mosek_is_licensed", backend.mosek_is_licensed.__wrapped__)
    assert backend.choose_backend("auto") == ("mosek" if "pton" in features else "clarabel")
    assert backend.choose_backend("clarabel") == "clarabel"
    if "pton" not in features:
        with pytest.raises(EvenArmsError, match=r"mosek\.com/license"):
            backend.choose_backend("mosek")


def test_mosek_knows_the_options():
    with mosek.Task() as task:
        for name, value in conic.MOSEK_PARAMETERS.items():
            task.putparam(name, str(value))
            assert task.getintparam(getattr(mosek.iparam, name.removeprefix("MSK_IPAR_").lower())) == value


@pytest.mark.slow
def test_a_node_compiles_for_mosek_with_one_cone_for_each_arm(monkeypatch):
    handed = []
    monkeypatch.setattr(mosek.Task, "optimize", lambda task: handed.append(task.getnumbarvar()))
    relaxation, box = Relaxation(MODEL, Backend("mosek")), Box.of(MODEL, (), 0.0)
    data, chain, _ = relaxation.mosek.compiled(relaxation.right_hand_side(box))
    assert chain.solver.name() == "MOSEK"
    assert data["K_dir"]["s"] == [4, 4, 4]
    relaxation.solve(box)
    assert handed == [3]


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
def test_the_programmes_for_mosek_and_clarabel_give_the_same_bound(model):
    box = Box.of(model, (Branch(0, (0,), True, 1), Branch(1, (0,), True, 1), Branch(2, (1,), True, 1)), 0.0)
    direct, through = Relaxation(model, Backend("clarabel")), Relaxation(model, Backend("mosek"))
    through.mosek = conic.CvxpyProgramme(through.conic, "CLARABEL")
    first, second = (dual_bound(model, box, each.solve(box).multipliers) for each in (direct, through))
    assert first == pytest.approx(second, rel=1e-5)
    assert first < 0.99 * 15 / 3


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
