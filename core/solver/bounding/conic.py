"""Hands a conic programme to Clarabel or to MOSEK: minimise cost·x, where limits - matrix @ x lies in the cones."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Bools, Floats

# Iterations are capped, not seconds, so that a seed repeats a run. An unfinished solve still gives a bound.
CLARABEL_OPTIONS = {
    "verbose": False,
    "max_iter": 40,
    "direct_solve_method": "qdldl",
    "chordal_decomposition_enable": False,
    "iterative_refinement_enable": False,
    "tol_gap_abs": 1e-7,
    "tol_gap_rel": 1e-7,
    "tol_feas": 1e-7,
}
MOSEK_PARAMETERS = {"MSK_IPAR_NUM_THREADS": 1, "MSK_IPAR_INTPNT_MAX_ITERATIONS": 60}
# cvxpy keeps global state while it builds and compiles.
_COMPILING = threading.Lock()


@dataclass(frozen=True)
class Conic:
    """The rows are equations, then inequalities, then `cones` packed matrices that must be PSD."""

    cost: Floats
    matrix: Any  # sparse
    equations: int
    inequalities: int
    cones: int
    terms: int


def packing(terms: int) -> Floats:
    """Takes a flat symmetric matrix to its triangle, scaled to keep inner products. Its transpose unpacks."""
    rows, columns = np.tril_indices(terms)
    packed, entries = np.zeros((len(rows), terms * terms)), np.arange(len(rows))
    packed[entries, rows * terms + columns] = packed[entries, columns * terms + rows] = 1
    return packed / np.linalg.norm(packed, axis=1, keepdims=True)


def solve_by_clarabel(conic: Conic, limits: Floats, needed: Bools) -> tuple[Floats, Floats]:
    """The solution and the multipliers. Only the `needed` rows are passed on; the others are implied."""
    import clarabel
    from scipy import sparse

    settings = clarabel.DefaultSettings()
    for name, value in CLARABEL_OPTIONS.items():
        setattr(settings, name, value)
    cones = [clarabel.ZeroConeT(conic.equations), clarabel.NonnegativeConeT(conic.inequalities - int((~needed).sum()))]
    cones += [clarabel.PSDTriangleConeT(conic.terms)] * conic.cones
    no_squares, matrix = sparse.csc_array((len(conic.cost),) * 2), conic.matrix[needed].tocsc()
    answer = clarabel.DefaultSolver(no_squares, conic.cost, matrix, limits[needed], cones, settings).solve()
    multipliers = np.zeros(len(limits))
    multipliers[needed] = answer.z
    return np.array(answer.x), multipliers


class ThroughCvxpy:
    """The way to MOSEK. cvxpy compiles the programme once, with the limits as a parameter."""

    def __init__(self, conic: Conic, solver: str = "MOSEK") -> None:
        import cvxpy as cp

        self.solver, self.pack = solver, packing(conic.terms)
        linear, entries = conic.equations + conic.inequalities, len(self.pack)
        with _COMPILING:
            self.unknowns, self.limits = cp.Variable(len(conic.cost)), cp.Parameter(conic.matrix.shape[0])

            def slack(start: int, stop: int) -> Any:
                return self.limits[start:stop] - conic.matrix[start:stop] @ self.unknowns

            self.linear = [-slack(0, conic.equations) == 0, slack(conic.equations, linear) >= 0]
            self.cones = [
                cp.reshape(self.pack.T @ slack(start, start + entries), (conic.terms,) * 2, order="C") >> 0
                for start in range(linear, linear + conic.cones * entries, entries)
            ]
            self.problem = cp.Problem(cp.Minimize(conic.cost @ self.unknowns), self.linear + self.cones)

    def options(self) -> dict[str, Any]:
        """Fresh each time, since cvxpy empties them. Without `accept_unknown` it discards an unfinished solve."""
        return {"mosek_params": dict(MOSEK_PARAMETERS), "accept_unknown": True} if self.solver == "MOSEK" else {}

    def compiled(self, limits: Floats) -> tuple[Any, Any, Any]:
        with _COMPILING:
            self.limits.value = limits
            return self.problem.get_problem_data(self.solver, solver_opts=self.options())

    def solve(self, limits: Floats) -> tuple[Floats, Floats]:
        data, chain, inverse = self.compiled(limits)
        answer = chain.invert(chain.solve_via_data(self.problem, data, solver_opts=self.options()), inverse)
        multipliers = [np.ravel(answer.dual_vars[rows.id]) for rows in self.linear]
        multipliers += [self.pack @ np.ravel(answer.dual_vars[cone.id]) for cone in self.cones]
        return np.ravel(answer.primal_vars[self.unknowns.id]), np.concatenate(multipliers)
