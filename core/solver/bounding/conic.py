"""The interface to Clarabel and MOSEK: minimise cost·x subject to right_hand_side - matrix @ x lying in the cones."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Bools, Floats

# Iterations are limited, not seconds, so that a seed reproduces a run. An unfinished solve still gives a bound.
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
class ConicProgramme:
    """The rows are equations, then inequalities, then `cones` matrices in svec form that must be PSD."""

    cost: Floats  # (variables,)
    matrix: Any  # (rows, variables), sparse
    equations: int
    inequalities: int
    cones: int
    terms: int  # the order of each PSD matrix


def svec_matrix(terms: int) -> Floats:
    """Maps a flattened symmetric matrix to its triangle, scaled to preserve inner products. Its transpose unpacks."""
    rows, columns = np.tril_indices(terms)
    packed = np.zeros((len(rows), terms * terms))
    entries = np.arange(len(rows))
    packed[entries, rows * terms + columns] = packed[entries, columns * terms + rows] = 1
    return packed / np.linalg.norm(packed, axis=1, keepdims=True)


def solve_with_clarabel(conic: ConicProgramme, right_hand_side: Floats, needed: Bools) -> tuple[Floats, Floats]:
    """The primal and dual solutions. Only the `needed` rows are passed to the solver; the others are redundant."""
    import clarabel
    from scipy import sparse

    settings = clarabel.DefaultSettings()
    for name, value in CLARABEL_OPTIONS.items():
        setattr(settings, name, value)
    cones = [clarabel.ZeroConeT(conic.equations), clarabel.NonnegativeConeT(conic.inequalities - int((~needed).sum()))]
    cones += [clarabel.PSDTriangleConeT(conic.terms)] * conic.cones
    quadratic_cost = sparse.csc_array((len(conic.cost),) * 2)
    matrix = conic.matrix[needed].tocsc()
    answer = clarabel.DefaultSolver(
        quadratic_cost, conic.cost, matrix, right_hand_side[needed], cones, settings
    ).solve()
    multipliers = np.zeros(len(right_hand_side))
    multipliers[needed] = answer.z
    return np.array(answer.x), multipliers


class CvxpyProgramme:
    """The programme in cvxpy, for MOSEK. It is compiled once, with the right-hand side as a parameter."""

    def __init__(self, conic: ConicProgramme, solver: str = "MOSEK") -> None:
        import cvxpy as cp

        self.solver = solver
        self.svec = svec_matrix(conic.terms)
        linear = conic.equations + conic.inequalities
        entries = len(self.svec)
        with _COMPILING:
            self.variables = cp.Variable(len(conic.cost))
            self.right_hand_side = cp.Parameter(conic.matrix.shape[0])

            def slack(start: int, stop: int) -> Any:
                return self.right_hand_side[start:stop] - conic.matrix[start:stop] @ self.variables

            self.linear = [-slack(0, conic.equations) == 0, slack(conic.equations, linear) >= 0]
            self.cones = [
                cp.reshape(self.svec.T @ slack(start, start + entries), (conic.terms,) * 2, order="C") >> 0
                for start in range(linear, linear + conic.cones * entries, entries)
            ]
            self.problem = cp.Problem(cp.Minimize(conic.cost @ self.variables), self.linear + self.cones)

    def options(self) -> dict[str, Any]:
        """A new dict each time, as cvxpy empties it. Without `accept_unknown`, cvxpy discards an unfinished solve."""
        return {"mosek_params": dict(MOSEK_PARAMETERS), "accept_unknown": True} if self.solver == "MOSEK" else {}

    def compiled(self, right_hand_side: Floats) -> tuple[Any, Any, Any]:
        with _COMPILING:
            self.right_hand_side.value = right_hand_side
            return self.problem.get_problem_data(self.solver, solver_opts=self.options())

    def solve(self, right_hand_side: Floats) -> tuple[Floats, Floats]:
        data, chain, inverse = self.compiled(right_hand_side)
        answer = chain.invert(chain.solve_via_data(self.problem, data, solver_opts=self.options()), inverse)
        multipliers = [np.ravel(answer.dual_vars[rows.id]) for rows in self.linear]
        multipliers += [self.svec @ np.ravel(answer.dual_vars[cone.id]) for cone in self.cones]
        return np.ravel(answer.primal_vars[self.variables.id]), np.concatenate(multipliers)
