"""Limits, missing values and rules together, against a list of every allocation."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import EvenArmsError, Record, allocate, verify
from tests import designs

AGES = [56, 56, np.nan, 74, 76, 57, 36, np.nan, 69, 73, 74, 74]


def ranges_of_means(allocations, values, arms):
    """Of the known values. An arm with none has no mean."""
    known = ~np.isnan(values)
    inside = allocations[:, known, None] == np.arange(arms)
    counts = inside.sum(axis=1)
    means = np.ma.array(np.einsum("aik,i->ak", inside, values[known]) / np.maximum(counts, 1), mask=counts == 0)
    return np.ma.ptp(means, axis=1).filled()


@pytest.mark.parametrize("pool", [None, 100])
def test_the_spreading_of_missing_values_gives_way_to_a_limit(pool):
    frame = pd.DataFrame({"age": AGES})
    result = allocate(frame, 2, ["age"], limits={"age": 1}, pool=pool, seed=0)
    assert np.ptp(frame.groupby(result.arms).age.mean()) <= 1
    assert any("leave no way to spread" in notice.text for notice in result.notices)
    assert verify(Record.of(result).to_bytes(), replay=True).ok


def design_with_missing_values(seed):
    rng = np.random.default_rng(seed)
    arms = 2 + (seed % 5 == 0)
    patients = 9 if arms == 3 else int(rng.integers(8, 13))
    rules = tuple(name for name in designs.RULES if rng.random() < 0.2)
    age = rng.normal(60, 12, patients).round(1)
    age[rng.choice(patients, rng.integers(2, 4), replace=False)] = np.nan
    frame = pd.DataFrame({"age": age} | {name: designs.rule_column(rng, name, patients, arms) for name in rules})
    options = {"seed": seed, "effort": 0.02, "pool": 20 if seed % 2 else None}
    return designs.SmallDesign(frame, ["age"], arms, designs.random_balance(rng, patients, arms, 2), rules, options)


def check(seed):
    """Sets the limit near the least that can be met, with or without the spread. Returns what had to happen."""
    design = design_with_missing_values(seed)
    ages = design.frame.age.to_numpy()
    if not len(allocations := designs.within_rules(design)):
        return "no allocation"
    ranges = ranges_of_means(allocations, ages, design.arms)
    with_spread = ranges_of_means(designs.permitted(design), ages, design.arms).min()
    limit = (0.9 * ranges.min(), 1.01 * ranges.min(), 1.01 * with_spread)[seed % 3] + 1e-6
    design = replace(design, options=design.options | {"limits": {"age": limit}})
    if ranges.min() > limit:
        with pytest.raises(EvenArmsError, match="No allocation exists") as raised:
            design.allocate()
        closest = float(re.search(r"closest reachable is ([\d.]+)", str(raised.value))[1])
        assert closest == pytest.approx(ranges.min(), rel=0.011)
        return "refused"
    result = design.allocate()
    candidates = designs.permitted(design) if with_spread <= limit else allocations
    within = candidates[ranges_of_means(candidates, ages, design.arms) <= limit]
    for member in result.pool.members if result.pool else [result.solution.arm_of]:
        assert (within == member).all(axis=1).any()
    criterion = designs.ExactCriterion(replace(design, options={"scaling": "whitened"}))
    assert not criterion.any_above(within, result.bound * (1 + 1e-8))
    return "spread" if with_spread <= limit else "spread given up"


@pytest.mark.slow
def test_a_limit_is_refused_only_if_no_allocation_under_the_users_own_rules_meets_it():
    outcomes = Counter(map(check, range(42)))
    assert min(outcomes[each] for each in ("refused", "spread", "spread given up")) >= 3
