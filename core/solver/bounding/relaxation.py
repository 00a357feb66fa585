"""The SDP relaxation of (4.1) at a node, and a valid bound from its dual solution.

This is the relaxation of `../reference.py` in the solvers' standard form, for speed: the matrix is built once, and a
node changes only the right-hand side.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats
from .backend import Backend
from .conic import ConicProgramme, solve_with_clarabel, svec_matrix
from .counts import CountModel
from .mosek_task import MosekTask
from .node import Box

# Limits on aggregates are elastic, so every node has a solution. This penalty gives an infeasible one a very low bound.
VIOLATION_PENALTY = 5.0


@dataclass(frozen=True)
class Multipliers:
    psd: Floats  # (arms, terms, terms): W_k, the dual of (4.1b)
    linear: Floats  # (aggregates, arms): positive for a lower limit, negative for an upper limit
    remainder: Floats | None = None  # (terms, terms)


@dataclass(frozen=True)
class RelaxedSolution:
    counts: Floats  # (patterns, arms), fractional
    multipliers: Multipliers


class Relaxation:
    """The variables are the counts, λ, the elastic violation, and any remainder's share for all arms but the last."""

    def __init__(self, model: CountModel, backend: Backend) -> None:
        self.model = model
        self.backend = backend
        self.mosek: MosekTask | None = None
        self.svec = svec_matrix(len(model.metric))
        total = np.tensordot(model.multiplicity, model.grams, 1) + (0 if model.remainder is None else model.remainder)
        # Solvers are most accurate when an even split has λ = 1.
        self.scale = len(model.weights) * len(model.metric) / float(np.trace(total))

    @cached_property
    def conic(self) -> ConicProgramme:
        from scipy import sparse

        model = self.model
        (patterns, arms) = self.model.allowed.shape
        entries = len(self.svec)
        rows = sparse.kron(sparse.vstack((sparse.eye_array(patterns), model.aggregates)), sparse.eye_array(arms))
        elastic = np.repeat([0.0, -1.0], [model.allowed.size, model.aggregate_low.size])[:, None]
        packed = self.svec @ model.grams.reshape(patterns, -1).T * self.scale
        information = sparse.vstack([sparse.kron(packed, own[None]) for own in np.eye(arms)])
        lambda_column = np.kron(model.weights, self.svec @ np.diag(model.metric).ravel())[:, None]
        blocks = [
            [sparse.kron(sparse.eye_array(patterns), np.ones((1, arms))), None, None],  # (4.1d)
            [None, None, -np.ones((1, 1))],  # the violation is non-negative
            [-rows, None, elastic],  # the node's limits, (4.1c), (4.2), the rules and the counting cuts
            [rows, None, elastic],
            [-information, lambda_column, None],  # (4.1b)
        ]
        if model.remainder is not None:
            shares = sparse.kron(np.vstack((-np.eye(arms - 1), np.ones(arms - 1))), sparse.eye_array(entries))
            blocks = [*([*row, None] for row in blocks[:-1]), [*blocks[-1], shares], [None, None, None, shares]]
        matrix = sparse.block_array(blocks, format="csr")
        matrix.eliminate_zeros()
        cost = np.zeros(matrix.shape[1])
        cost[patterns * arms : patterns * arms + 2] = -1, VIOLATION_PENALTY
        return ConicProgramme(
            cost, matrix, patterns, 1 + 2 * len(elastic), arms * (1 + (model.remainder is not None)), len(model.metric)
        )

    def right_hand_side(self, box: Box) -> Floats:
        model = self.model
        arms = len(self.model.weights)
        cones = np.zeros((self.conic.cones, len(self.svec)))
        if model.remainder is not None:
            cones[arms - 1] = cones[-1] = self.svec @ model.remainder.ravel() * self.scale
        return np.concatenate((model.multiplicity, [0], -box.low.ravel(), box.high.ravel(), cones.ravel()))

    def solve(self, box: Box) -> RelaxedSolution | None:
        """None if the solver fails in any way. The node then keeps its parent's bound."""
        model, conic = self.model, self.conic
        right_hand_side = self.right_hand_side(box)
        needed = self._non_redundant_rows(box)
        try:
            if self.backend.name == "mosek":
                self.mosek = self.mosek or MosekTask(conic, right_hand_side)
                variables, duals = self.mosek.solve(right_hand_side, needed)
            else:
                variables, duals = solve_with_clarabel(conic, right_hand_side, needed)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic inside Clarabel is not an Exception
            return self.solve(box) if self.backend.fall_back(error) else None

        (patterns, arms) = model.allowed.shape
        linear = conic.equations + conic.inequalities
        lower, upper = duals[patterns + 1 : linear].reshape(2, -1, arms)[:, patterns:]
        cones = (duals[linear:].reshape(conic.cones, -1) @ self.svec).reshape(-1, conic.terms, conic.terms)
        remainder = None if model.remainder is None else cones[arms - 1] + cones[-1]
        multipliers = Multipliers(cones[:arms], (lower - upper) / self.scale, remainder)
        return RelaxedSolution(variables[: patterns * arms].reshape(patterns, arms), multipliers)

    def _non_redundant_rows(self, box: Box) -> Bools:
        """Most limits are implied by others, and omitting them makes the solve much faster."""
        model = self.model
        conic = self.conic
        patterns = len(self.model.multiplicity)
        lower = np.ones(box.low.shape, dtype=bool)
        lower[patterns:] = box.low[patterns:] > model.aggregates @ box.low[:patterns]
        upper = box.high < model.totals[:, None] - box.low.sum(axis=1, keepdims=True) + box.low
        needed = np.ones(conic.matrix.shape[0], dtype=bool)
        needed[patterns + 1 : patterns + conic.inequalities] = np.concatenate((lower, upper), axis=None)
        return needed


def dual_bound(model: CountModel, box: Box, multipliers: Multipliers) -> float:
    """A Lagrangian bound that is valid for any multipliers, however inexact. No solver's objective value is used.

    For any PSD W_k, λ Σ w_k <W_k, B> ≤ Σ <W_k, M_k>. The right side is maximised over the box, as one continuous
    knapsack problem for each pattern. Compare Jansson, Chaykin and Keil (2007), "Rigorous error bounds for the optimal
    value in semidefinite programming", SIAM Journal on Numerical Analysis 46(1).
    """
    given = (multipliers.psd, multipliers.linear, 0.0 if multipliers.remainder is None else multipliers.remainder)
    if not all(np.isfinite(part).all() for part in given):
        return np.inf
    values, vectors = np.linalg.eigh((multipliers.psd + multipliers.psd.swapaxes(1, 2)) / 2)
    psd = (vectors * np.maximum(values, 0)[:, None]) @ vectors.swapaxes(1, 2)
    normaliser = float(model.weights @ (np.einsum("kii->ki", psd) @ model.metric))
    if not normaliser > 0:
        return np.inf

    patterns = len(model.multiplicity)
    linear_duals = multipliers.linear
    coefficients = model.grams.reshape(patterns, -1) @ psd.reshape(len(psd), -1).T + model.aggregates.T @ linear_duals
    low = box.low[:patterns]
    capacity = (box.high - box.low)[:patterns]
    order = np.argsort(-coefficients, axis=1)
    capacity = np.take_along_axis(capacity, order, axis=1)
    left = (model.multiplicity - low.sum(axis=1))[:, None] - (np.cumsum(capacity, axis=1) - capacity)
    parts = [
        coefficients * low,
        np.take_along_axis(coefficients, order, axis=1) * np.clip(left, 0, capacity),
        -linear_duals * np.where(linear_duals > 0, box.low[patterns:], box.high[patterns:]),
    ]
    if model.remainder is not None:
        # However the remainder R is divided, it contributes at most <Y, R> for any Y with Y ⪰ W_k for all k.
        majorant = (
            np.zeros_like(psd[0])
            if multipliers.remainder is None
            else (multipliers.remainder + multipliers.remainder.T) / 2
        )
        shift = np.linalg.eigvalsh(psd - majorant).max()
        parts.append((majorant + shift * np.eye(len(majorant))) * model.remainder)
    rounding = 1e-13 * sum(np.abs(part).sum() for part in parts) + model.margin * np.einsum("kii", psd).sum()
    return float(sum(part.sum() for part in parts) + rounding) / normaliser
