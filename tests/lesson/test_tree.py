from itertools import permutations, product

import numpy as np
import pytest

from core.errors import EvenArmsError
from core.lesson.manual import ARM_NAMES
from core.lesson.tree import PRUNING_TOLERANCE, NodeStatus, trace_tree
from core.lesson.tree_charts import MOST_LEVELS, MOST_ROWS, tree_chart
from core.lesson.tree_cohort import EXAMPLES, TypedCohort

COHORTS = [
    *((cohort, arms) for arms, cohort in EXAMPLES.items()),
    (TypedCohort.simulated(9, 3, 1), 3),
    (TypedCohort("40 40 40 55 55 70 81", ""), 3),  # identical patients, and unequal arms
]


def traced(cohort, arms, **options):
    return trace_tree(cohort.values(arms), arms, **options)


def every_allocation(cohort, arms):
    z = np.linalg.qr(np.column_stack((np.ones(len(cohort)), cohort)))[0] * np.sqrt(len(cohort))
    splits = np.array(list(product(range(arms), repeat=len(z))))
    inside = splits[:, None] == np.arange(arms)[:, None]
    even = np.ptp(inside.sum(axis=2), axis=1) <= 1
    information = np.einsum("skn,ni,nj->skij", inside[even], z, z)
    return splits[even], np.linalg.eigvalsh(information).min(axis=(1, 2))


def obeys(splits, decisions):
    below = np.ones(len(splits), dtype=bool)
    for decision in decisions:
        patient, names = decision.replace("≠", "→").split("→")
        named = np.isin(splits[:, int(patient) - 1], [ARM_NAMES.index(name) for name in names.split(",")])
        below &= named == ("→" in decision)
    return below


@pytest.mark.parametrize("good_start", [False, True])
@pytest.mark.parametrize(("cohort", "arms"), COHORTS)
def test_every_statement_holds_against_brute_force(cohort, arms, good_start):
    trace = traced(cohort, arms, good_start=good_start)
    splits, values = every_allocation(trace.cohort, arms)
    covered = np.zeros(len(splits), dtype=bool)
    for step in trace.steps:
        below = obeys(splits, step.decisions)
        best_below = values[below].max(initial=0)
        assert step.incumbent == pytest.approx(values[(splits == step.best).all(axis=1)].item(), abs=1e-9)
        assert step.overall_bound >= values.max() - 1e-7
        if step.status is NodeStatus.BRANCHED:
            assert best_below <= step.bound * (1 + 2 * PRUNING_TOLERANCE)
        elif step.status is not NodeStatus.SYMMETRY:
            assert best_below <= step.incumbent * (1 + 2 * PRUNING_TOLERANCE) + 1e-9
            covered |= below
    relabelled = {tuple(row) for labels in permutations(range(arms)) for row in np.array(labels)[splits[covered]]}
    assert len(relabelled) == len(splits)
    assert trace.steps[-1].incumbent == pytest.approx(values.max())
    assert trace.steps[-1].overall_bound == pytest.approx(values.max(), rel=2 * PRUNING_TOLERANCE)


def test_the_first_tree_is_varied_and_shown_whole_and_a_good_start_shrinks_it():
    trace = traced(EXAMPLES[2], 2)
    steps = trace.steps
    assert len(traced(EXAMPLES[2], 2, good_start=True).steps) < len(steps)
    assert {step.status for step in steps} == set(NodeStatus)
    assert len({step.reason[:20] for step in steps}) >= len(NodeStatus)
    assert len(tree_chart(trace, len(steps)).data[1].text) == len(steps)


def test_every_example_has_a_tree_worth_playing():
    for arms, cohort in EXAMPLES.items():
        assert 12 < len(traced(cohort, arms).steps) < 50


def test_a_large_tree_is_folded_around_the_current_node():
    trace = traced(TypedCohort.simulated(12, 4, 1), 4)
    assert len(trace.steps) > 4 * MOST_ROWS
    for shown in range(2, len(trace.steps) + 1, 9):
        _, nodes, ring = tree_chart(trace, shown).data
        labels = dict(zip(zip(nodes.x, nodes.y, strict=True), nodes.text, strict=True))
        assert len(labels) == len(nodes.text)
        assert max(nodes.x) <= MOST_LEVELS
        assert max(nodes.y) < MOST_ROWS
        assert trace.steps[shown - 1].decisions[-1] in labels[ring.x[0], ring.y[0]]


@pytest.mark.parametrize(
    ("ages", "smokers", "cause"),
    [
        ("30, forty, 50, 60", "", "not “forty”"),
        ("30, 40, 50", "", "from 4 to 12 ages"),
        ("30, 40, 50, 60", "5", "from 1 to 4"),
        ("30, 40, 50, 60, 70, 80", "2", "a smoker and a non-smoker"),
        ("50, 50, 50, 50", "", "too much alike"),
        ("50, 50, 50, 60", "", "enough different patients"),
    ],
)
def test_an_unusable_cohort_is_refused_with_its_cause(ages, smokers, cause):
    with pytest.raises(EvenArmsError, match=cause):
        traced(TypedCohort(ages, smokers), 2)
