from itertools import product

import numpy as np
import pytest
from scipy.linalg import eigh

from core.lesson.tree import PRUNING_TOLERANCE, NodeStatus, trace_tree


def every_allocation(cohort):
    z = np.column_stack((np.ones(len(cohort)), cohort))
    splits = np.array([split for split in product((0, 1), repeat=len(z)) if 2 * sum(split) == len(z)])
    values = [
        min(eigh(z[split == arm].T @ z[split == arm], z.T @ z / len(z), eigvals_only=True)[0] for arm in (0, 1))
        for split in splits
    ]
    return splits, np.array(values)


@pytest.mark.parametrize("good_start", [False, True])
def test_every_statement_holds_against_brute_force(good_start):
    trace = trace_tree(good_start=good_start)
    splits, values = every_allocation(trace.cohort)
    covered = np.zeros(len(splits), dtype=int)
    for step in trace.steps:
        below = np.ones(len(splits), dtype=bool)
        for patient, arm in (decision.split("→") for decision in step.decisions):
            below &= splits[:, int(patient) - 1] == "AB".index(arm)
        best_below = values[below].max(initial=0)
        assert step.incumbent == pytest.approx(values[(splits == step.best).all(axis=1)].item(), abs=1e-9)
        assert step.overall_bound >= values.max() - 1e-7
        if step.status is not NodeStatus.SYMMETRY:
            assert best_below <= max(step.bound, step.incumbent) * (1 + 2 * PRUNING_TOLERANCE)
        if step.status not in (NodeStatus.BRANCHED, NodeStatus.SYMMETRY):
            assert best_below <= step.incumbent * (1 + 2 * PRUNING_TOLERANCE)
        covered += below & (step.status is not NodeStatus.BRANCHED)
    assert (covered == 1).all()
    assert trace.steps[-1].incumbent == pytest.approx(values.max())
    assert trace.steps[-1].overall_bound == pytest.approx(values.max(), rel=2 * PRUNING_TOLERANCE)


def test_the_tree_is_small_and_varied_and_a_good_start_shrinks_it():
    steps = trace_tree().steps
    assert len(trace_tree(good_start=True).steps) < len(steps) <= 25
    assert {step.status for step in steps} == set(NodeStatus)
    assert len({step.reason[:20] for step in steps}) >= len(NodeStatus)
