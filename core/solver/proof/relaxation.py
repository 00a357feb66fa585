"""The SDP relaxation of (4.1) at a node, compiled once by cvxpy and solved for each node's limits."""

import copy
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats
from .backend import OPTIONS
from .certificate import Multipliers
from .counts import CountModel
from .node import Box

# cvxpy keeps global state while it builds and compiles.
_COMPILING = threading.Lock()
# Tally limits are soft at this price, so every node has a solution, and an infeasible one a very low bound.
BREACH_PRICE = 5.0


@dataclass(frozen=True)
class Relaxed:
    counts: Floats
    multipliers: Multipliers


class Relaxation:
    def __init__(self, model: CountModel, backend: str) -> None:
        import cvxpy as cp

        self.backend = backend
        grams, (patterns, arms), terms = model.grams, model.allowed.shape, len(model.metric)
        total = np.tensordot(model.supply, grams, 1) + (0 if model.pool is None else model.pool)
        # Solvers are most accurate when an even split has λ = 1.
        self.scale = arms * terms / float(np.trace(total))
        flat = grams.reshape(patterns, -1).T * self.scale

        with _COMPILING:
            self.counts, level = cp.Variable((patterns, arms)), cp.Variable()
            self.low, self.high = (cp.Parameter((patterns, arms)) for _ in range(2))
            self.tally_low, self.tally_high = (cp.Parameter(model.tally_low.shape) for _ in range(2))
            breach = cp.Variable(nonneg=True)
            tallies = model.tallies @ self.counts
            self.floors, self.ceilings = (tallies + breach >= self.tally_low, tallies - breach <= self.tally_high)
            constraints = [
                cp.sum(self.counts, axis=1) == model.supply,  # (4.1d)
                self.counts >= self.low,
                self.counts <= self.high,
                self.floors,  # (4.1c), (4.2), the rules and the counting cuts
                self.ceilings,
            ]
            matrices = [cp.reshape(flat @ self.counts[:, arm], (terms, terms), order="C") for arm in range(arms)]
            self.last_share = None
            if model.pool is not None:
                shares = [cp.Variable((terms, terms), PSD=True) for _ in range(arms - 1)]
                shares.append(model.pool * self.scale - sum(shares))
                self.last_share = shares[-1] >> 0
                constraints.append(self.last_share)
                matrices = [matrix + share for matrix, share in zip(matrices, shares, strict=True)]
            self.cones = [
                matrix - level * (weight * np.diag(model.metric)) >> 0  # (4.1b)
                for matrix, weight in zip(matrices, model.weights, strict=True)
            ]
            self.problem = cp.Problem(cp.Maximize(level - BREACH_PRICE * breach), constraints + self.cones)

    def compiled(self, box: Box) -> tuple[Any, Any, Any]:
        patterns = self.counts.shape[0]
        with _COMPILING:
            self.low.value, self.tally_low.value = np.split(box.low.astype(float), [patterns])
            self.high.value, self.tally_high.value = np.split(box.high.astype(float), [patterns])
            return self.problem.get_problem_data(self.backend.upper(), solver_opts=self._options())

    def _options(self) -> dict[str, Any]:
        return copy.deepcopy(OPTIONS[self.backend])

    def solve(self, box: Box) -> Relaxed | None:
        """None if the solver fails in any way: the node then keeps its parent's bound."""
        data, chain, inverse = self.compiled(box)
        try:
            raw = chain.solve_via_data(self.problem, data, solver_opts=self._options())
            solution = chain.invert(raw, inverse)

            def dual(constraint: Any) -> Floats:
                return np.reshape(solution.dual_vars[constraint.id], constraint.shape, order="F")

            counts = np.reshape(solution.primal_vars[self.counts.id], self.counts.shape, order="F")
            cones = np.array([dual(cone) for cone in self.cones])
            prices = (dual(self.floors) - dual(self.ceilings)) / self.scale
            pool = None if self.last_share is None else cones[-1] + dual(self.last_share)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # a panic inside Clarabel is not an Exception
            return None
        return Relaxed(counts, Multipliers(cones, prices, pool))


def node_cost(model: CountModel) -> float:
    """Work units for one node, fitted to Clarabel's timings."""
    (patterns, arms), terms = model.allowed.shape, len(model.metric)
    return estimated_node_cost(patterns, arms, terms, len(model.tallies), model.pool is not None)


def estimated_node_cost(patterns: int, arms: int, terms: int, tallies: int, pooled: bool = False) -> float:
    entries = terms * (terms + 1) / 2
    dense = arms * (entries + tallies)
    columns = patterns * arms * (12 + 2.3 * entries + 2 * tallies) * max(1, arms / 4)
    return 3000 + columns + 0.008 * patterns * dense**2 + (0.05 if pooled else 0.02) * arms * entries**3
