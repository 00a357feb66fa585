"""A conic programme as one MOSEK task, which every node of a tree reuses."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from .conic import ConicProgramme

PARAMETERS = {"MSK_IPAR_NUM_THREADS": 1, "MSK_IPAR_INTPNT_MAX_ITERATIONS": 60}


def _indices(numbers: Ints) -> Ints:
    """MOSEK warns of any other type."""
    return np.ascontiguousarray(numbers, dtype=np.int32)


class MosekTask:
    """Holds the dual: minimise right_hand_side·z, with matrixᵀz = -cost and z in the dual cones.

    That is MOSEK's standard form, with a matrix variable for each cone. Nodes differ only in the right-hand side of the
    linear rows, so only objective coefficients change, and which multipliers are fixed at 0 as redundant.
    """

    def __init__(self, conic: ConicProgramme, right_hand_side: Floats) -> None:
        import mosek

        self.conic = conic
        self.linear = linear = conic.equations + conic.inequalities
        self.costs = np.zeros(linear)
        self.needed = np.ones(linear, dtype=bool)
        self.rows, self.columns = np.tril_indices(conic.terms)
        self.scale = np.where(self.rows == self.columns, 1, np.sqrt(2))  # of each entry in svec form
        self.task = task = mosek.Task()
        for name, value in PARAMETERS.items():
            task.putparam(name, str(value))

        constraints = len(conic.cost)
        task.appendcons(constraints)
        task.putconboundslice(0, constraints, [mosek.boundkey.fx] * constraints, -conic.cost, -conic.cost)
        task.appendvars(linear)
        task.putvarboundsliceconst(0, conic.equations, mosek.boundkey.fr, -np.inf, np.inf)
        task.putvarboundsliceconst(conic.equations, linear, mosek.boundkey.lo, 0, np.inf)
        scalars = conic.matrix[:linear].tocoo()
        task.putaijlist(_indices(scalars.col), _indices(scalars.row), scalars.data)

        task.appendbarvars([conic.terms] * conic.cones)
        matrices = conic.matrix[linear:].tocoo()
        task.putbarablocktriplet(_indices(matrices.col), *self._triplets(matrices.row, matrices.data))
        constants = right_hand_side[linear:]
        task.putbarcblocktriplet(*self._triplets(np.flatnonzero(constants), constants[constants != 0]))
        task.putobjsense(mosek.objsense.minimize)

    def _triplets(self, svec_rows: Ints, values: Floats) -> tuple[Ints, Ints, Ints, Floats]:
        """Each value's cone, and its place and size in the lower triangle."""
        cone, entry = np.divmod(svec_rows, len(self.rows))
        return _indices(cone), _indices(self.rows[entry]), _indices(self.columns[entry]), values / self.scale[entry]

    def solve(self, right_hand_side: Floats, needed: Bools) -> tuple[Floats, Floats]:
        """As `solve_with_clarabel`. An unfinished solve is read too, since any multipliers give a valid bound."""
        import mosek

        task = self.task
        costs = right_hand_side[: self.linear]
        needed = needed[: self.linear]
        changed = _indices(np.flatnonzero(costs != self.costs))
        task.putclist(changed, costs[changed])
        task.putvarboundlistconst(_indices(np.flatnonzero(needed & ~self.needed)), mosek.boundkey.lo, 0, np.inf)
        task.putvarboundlistconst(_indices(np.flatnonzero(~needed & self.needed)), mosek.boundkey.fx, 0, 0)
        self.costs = costs
        self.needed = needed

        task.optimize()
        interior = mosek.soltype.itr
        # MOSEK lists a lower triangle by columns, and svec by rows.
        by_rows = np.argsort(np.lexsort((self.rows, self.columns)))
        cones = [np.array(task.getbarxj(interior, cone))[by_rows] * self.scale for cone in range(self.conic.cones)]
        return np.array(task.gety(interior)), np.concatenate((task.getxx(interior), *cones))
