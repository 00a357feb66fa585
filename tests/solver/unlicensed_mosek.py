"""A stand-in for `Task.optimize`, the one call that needs a licence.

It reads the real task back, solves it with Clarabel through CVXPY, stores the answer in the task, and has MOSEK measure
the violations. So it tests our model and our reading of the answer, and not MOSEK's optimiser.
"""

import cvxpy as cp
import mosek
import numpy as np

INTERIOR = mosek.soltype.itr


def optimize(task):
    constraints, scalars, cones = task.getnumcon(), task.getnumvar(), task.getnumbarvar()
    order = task.getdimbarvarj(0)
    a = np.zeros((constraints, scalars))
    rows, columns, values = task.getatrip()[-3:]
    a[rows, columns] = values
    bar_a = np.zeros((cones, constraints, order, order))
    i, j, row, column, values = task.getbarablocktriplet()[-5:]
    bar_a[j, i, row, column] = bar_a[j, i, column, row] = values
    bar_c = np.zeros((cones, order, order))
    j, row, column, values = task.getbarcblocktriplet()[-4:]
    bar_c[j, row, column] = bar_c[j, column, row] = values
    c = np.array(task.getc())
    keys, target, _ = task.getconboundslice(0, constraints)
    assert set(keys) == {mosek.boundkey.fx}
    assert task.getobjsense() == mosek.objsense.minimize
    keys, lower, _ = task.getvarboundslice(0, scalars)
    above, fixed = (np.array([key == kind for key in keys]) for kind in (mosek.boundkey.lo, mosek.boundkey.fx))

    x = cp.Variable(scalars)
    matrices = [cp.Variable((order, order), PSD=True) for _ in range(cones)]
    flat = cp.hstack([cp.vec(each, order="C") for each in matrices])
    equations = a @ x + bar_a.swapaxes(0, 1).reshape(constraints, -1) @ flat == np.array(target)
    bounds = [x[above] >= np.array(lower)[above], x[fixed] == np.array(lower)[fixed]]
    cp.Problem(cp.Minimize(c @ x + bar_c.ravel() @ flat), [equations, *bounds]).solve("CLARABEL")

    y = -equations.dual_value
    reduced = c - a.T @ y
    by_columns = np.triu_indices(order)
    task.putxx(INTERIOR, x.value)
    task.putxcslice(INTERIOR, 0, constraints, equations.args[0].value)
    task.puty(INTERIOR, y)
    task.putslc(INTERIOR, np.maximum(y, 0))
    task.putsuc(INTERIOR, np.maximum(-y, 0))
    task.putslx(INTERIOR, np.where(above | fixed, np.maximum(reduced, 0), 0))
    task.putsux(INTERIOR, np.where(fixed, np.maximum(-reduced, 0), 0))
    for cone, matrix in enumerate(matrices):
        task.putbarxj(INTERIOR, cone, matrix.value[by_columns])
        task.putbarsj(INTERIOR, cone, (bar_c[cone] - np.tensordot(y, bar_a[cone], 1))[by_columns])
    task.updatesolutioninfo(INTERIOR)
    primal, *primal_violations, _, dual, dual_con, dual_var, dual_bar, _ = task.getsolutioninfo(INTERIOR)
    assert max(*primal_violations, dual_con, dual_var, dual_bar, abs(primal - dual)) < 1e-5
    return mosek.rescode.ok
