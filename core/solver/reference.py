"""The paper's algorithm, stated plainly: problem (4.1) in CVXPY, solved by branch-and-bound.

Li, Zhang, Khademi and Yang (2023), The New England Journal of Statistics in Data Science 1(3), 386-393. The notation
is theirs: Z (n, p) holds the covariates, with a first column of ones, and X (n, K) the allocation.

Nothing in the product calls this module: it is for reading, and the tests hold `bounding/` to it. It trusts the SDP
solver's objective value, and is practical only for very small cohorts.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ..arrays import Floats, Ints

TOLERANCE = 1e-6

# Branching decisions: (i, k) maps to the value, 0 or 1, at which x_ik is fixed.
Fixed = dict[tuple[int, int], int]


@dataclass(frozen=True)
class DesignProblem:
    """The paper has w_k = 1. Other weights extend it to unequal allocation ratios."""

    Z: Floats  # (n, p)
    w: Floats  # (K,)
    sizes: tuple[Ints, Ints] | None = None  # (K,) each: the limits on the arm sizes; both are n / K in (4.2)

    def objective(self, X: Floats) -> float:
        """(3.5a): the smallest eigenvalue of any arm's information matrix."""
        Z, w = self.Z, self.w
        return float(min(np.linalg.eigvalsh(Z.T @ np.diag(X[:, k]) @ Z)[0] / w[k] for k in range(len(w))))

    def relaxation(self, fixed: Fixed) -> tuple[float, Floats] | None:
        """The optimal λ and X of (4.1) with X continuous, or None if it is infeasible."""
        Z, w = self.Z, self.w
        n, p = Z.shape
        K = len(w)
        X = cp.Variable((n, K))
        lam = cp.Variable()

        information = [Z.T @ cp.diag(X[:, k]) @ Z for k in range(K)]  # Σ_i z_i z_iᵀ x_ik
        constraints = [information[k] - lam * w[k] * np.eye(p) >> 0 for k in range(K)]  # (4.1b)
        constraints += [X.sum(axis=0) >= p]  # (4.1c)
        constraints += [X.sum(axis=1) == 1]  # (4.1d)
        constraints += [X >= 0]  # (4.1e), relaxed; X <= 1 follows from (4.1d)
        if self.sizes is not None:
            constraints += [X.sum(axis=0) >= self.sizes[0], X.sum(axis=0) <= self.sizes[1]]  # (4.2)
        constraints += [X[i, k] == value for (i, k), value in fixed.items()]

        problem = cp.Problem(cp.Maximize(lam), constraints)  # (4.1a)
        problem.solve(solver=cp.CLARABEL)
        return None if X.value is None else (float(problem.value), X.value)

    def branch_and_bound(self) -> tuple[float, Floats | None]:
        """The optimal λ and X of (4.1), depth first. X is None if no allocation is feasible."""
        best_value = -np.inf
        best_X = None
        open_nodes: list[Fixed] = [{}]
        while open_nodes:
            fixed = open_nodes.pop()
            solution = self.relaxation(fixed)
            if solution is None:
                continue  # pruned as infeasible
            bound, X = solution
            if bound <= best_value + TOLERANCE:
                continue  # pruned by its bound
            fractionality = np.abs(X - np.rint(X))
            if fractionality.max() > TOLERANCE:
                i, k = divmod(int(fractionality.argmax()), X.shape[1])
                open_nodes += [fixed | {(i, k): 0}, fixed | {(i, k): 1}]
            elif (value := self.objective(np.rint(X))) > best_value:
                best_value = value
                best_X = np.rint(X)
        return best_value, best_X
