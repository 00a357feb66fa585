"""All that can be tested of MOSEK without a licence."""

import numpy as np
import pytest

from core import EvenArmsError
from core.problem.problem import Problem
from core.solver.proof import backend
from core.solver.proof.counts import exact_model, patterns_of_units
from core.solver.proof.node import Box
from core.solver.proof.relaxation import Relaxation

mosek = pytest.importorskip("mosek")


@pytest.mark.parametrize("licensed", [True, False])
def test_the_probe_decides_the_solver(licensed, monkeypatch):
    def checkout(_environment, feature):
        assert feature == mosek.feature.pts
        if not licensed:
            raise mosek.Error(mosek.rescode.err_missing_license_file, "no licence")

    monkeypatch.setattr(mosek.Env, "checkoutlicense", checkout)
    monkeypatch.setattr(backend, "mosek_is_licensed", backend.mosek_is_licensed.__wrapped__)
    assert backend.choose_backend("auto") == ("mosek" if licensed else "clarabel")
    assert backend.choose_backend("clarabel") == "clarabel"
    if not licensed:
        with pytest.raises(EvenArmsError, match=r"mosek\.com/license"):
            backend.choose_backend("mosek")


def test_mosek_knows_the_options():
    with mosek.Task() as task:
        for name, value in backend.OPTIONS["mosek"]["mosek_params"].items():
            task.putparam(name, str(value))
            assert task.getintparam(getattr(mosek.iparam, name.removeprefix("MSK_IPAR_").lower())) == value


def test_a_node_compiles_for_mosek_with_one_cone_for_each_arm():
    problem = Problem.of(np.column_stack((np.ones(15), np.random.default_rng(0).normal(size=(15, 3)))), 3)
    model = exact_model(problem, patterns_of_units(problem))
    relaxation, box = Relaxation(model, "mosek"), Box.of(model, (), 0.0)
    data, chain, _ = relaxation.compiled(box)
    assert chain.solver.name() == "MOSEK"
    assert data["K_dir"]["s"] == [4, 4, 4]
    assert (relaxation.solve(box) is not None) == backend.mosek_is_licensed()
