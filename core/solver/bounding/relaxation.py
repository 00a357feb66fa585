"""The SDP relaxation of (4.1). Its matrix is built once; a node changes only the limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats
from .backend import Backend
from .certificate import Multipliers
from .conic import Conic, ThroughCvxpy, packing, solve_by_clarabel
from .counts import CountModel
from .node import Box

# Tally limits are soft at this price, so every node has a solution, and an infeasible one a very low bound.
BREACH_PRICE = 5.0


@dataclass(frozen=True)
class Relaxed:
    counts: Floats
    multipliers: Multipliers


class Relaxation:
    """The unknowns are the counts, λ, the breach, and the share of any pool that each arm but the last gets."""

    def __init__(self, model: CountModel, backend: Backend) -> None:
        self.model, self.backend, self.pack = model, backend, packing(len(model.metric))
        total = np.tensordot(model.supply, model.grams, 1) + (0 if model.pool is None else model.pool)
        # Solvers are most accurate when an even split has λ = 1.
        self.scale = len(model.weights) * len(model.metric) / float(np.trace(total))

    @cached_property
    def conic(self) -> Conic:
        from scipy import sparse

        model, (patterns, arms), entries = self.model, self.model.allowed.shape, len(self.pack)
        rows = sparse.kron(sparse.vstack((sparse.eye_array(patterns), model.tallies)), sparse.eye_array(arms))
        soft = np.repeat([0.0, -1.0], [model.allowed.size, model.tally_low.size])[:, None]
        packed = self.pack @ model.grams.reshape(patterns, -1).T * self.scale
        information = sparse.vstack([sparse.kron(packed, own[None]) for own in np.eye(arms)])
        level = np.kron(model.weights, self.pack @ np.diag(model.metric).ravel())[:, None]
        blocks = [
            [sparse.kron(sparse.eye_array(patterns), np.ones((1, arms))), None, None],  # (4.1d)
            [None, None, -np.ones((1, 1))],
            [-rows, None, soft],  # the node's limits, (4.1c), (4.2), the rules and the counting cuts
            [rows, None, soft],
            [-information, level, None],  # (4.1b)
        ]
        if model.pool is not None:
            shares = sparse.kron(np.vstack((-np.eye(arms - 1), np.ones(arms - 1))), sparse.eye_array(entries))
            blocks = [*([*row, None] for row in blocks[:-1]), [*blocks[-1], shares], [None, None, None, shares]]
        matrix = sparse.block_array(blocks, format="csr")
        matrix.eliminate_zeros()
        cost = np.zeros(matrix.shape[1])
        cost[patterns * arms : patterns * arms + 2] = -1, BREACH_PRICE
        return Conic(
            cost, matrix, patterns, 1 + 2 * len(soft), arms * (1 + (model.pool is not None)), len(model.metric)
        )

    @cached_property
    def mosek(self) -> ThroughCvxpy:
        return ThroughCvxpy(self.conic)

    def limits(self, box: Box) -> Floats:
        model, arms = self.model, len(self.model.weights)
        cones = np.zeros((self.conic.cones, len(self.pack)))
        if model.pool is not None:
            cones[arms - 1] = cones[-1] = self.pack @ model.pool.ravel() * self.scale
        return np.concatenate((model.supply, [0], -box.low.ravel(), box.high.ravel(), cones.ravel()))

    def solve(self, box: Box) -> Relaxed | None:
        """None if the solver fails in any way: the node then keeps its parent's bound."""
        model, conic, limits = self.model, self.conic, self.limits(box)
        try:
            if self.backend.name == "mosek":
                unknowns, duals = self.mosek.solve(limits)
            else:
                unknowns, duals = solve_by_clarabel(conic, limits, self._needed(box))
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # a panic inside Clarabel is not an Exception
            return self.solve(box) if self.backend.fall_back() else None

        (patterns, arms), linear = model.allowed.shape, conic.equations + conic.inequalities
        floors, ceilings = duals[patterns + 1 : linear].reshape(2, -1, arms)[:, patterns:]
        cones = (duals[linear:].reshape(conic.cones, -1) @ self.pack).reshape(-1, conic.terms, conic.terms)
        pool = None if model.pool is None else cones[arms - 1] + cones[-1]
        multipliers = Multipliers(cones[:arms], (floors - ceilings) / self.scale, pool)
        return Relaxed(unknowns[: patterns * arms].reshape(patterns, arms), multipliers)

    def _needed(self, box: Box) -> Bools:
        """Most limits follow from others, and leaving them out makes the node much quicker."""
        model, conic, patterns = self.model, self.conic, len(self.model.supply)
        floors = np.ones(box.low.shape, dtype=bool)
        floors[patterns:] = box.low[patterns:] > model.tallies @ box.low[:patterns]
        ceilings = box.high < model.totals[:, None] - box.low.sum(axis=1, keepdims=True) + box.low
        needed = np.ones(conic.matrix.shape[0], dtype=bool)
        needed[patterns + 1 : patterns + conic.inequalities] = np.concatenate((floors, ceilings), axis=None)
        return needed
