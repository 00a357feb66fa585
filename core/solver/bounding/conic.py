"""A conic programme, and its solution by Clarabel: minimise cost·x with right_hand_side - matrix @ x in the cones."""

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
