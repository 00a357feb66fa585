"""Checks an allocation against the table itself, sharing none of the solver's bookkeeping."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..arrays import Ints
from .design import Grouped, columns_of, quoted
from .prepare import Prepared
from .rules import arms_in_cell, grouping_column


def broken_rules(prepared: Prepared, arm_of: Ints) -> list[str]:
    """One sentence for each rule that the cohort's allocation breaks."""
    arms = len(prepared.design.arms)
    if arm_of.shape != (prepared.cohort.rows,) or arm_of.min() < 0 or arm_of.max() >= arms:
        return ["Not every patient has exactly one of the arms."]
    if prepared.clusters:
        own = prepared.of_randomised(arm_of)
        if not np.array_equal(prepared.of_patients(own), arm_of):
            return ["The patients of a cluster are in different arms."]
        return broken_rules(prepared.clusters, own)
    return [text for check in (_sizes, _groups, _named_arms, _limits, _spreads) for text in check(prepared, arm_of)]


def _sizes(prepared: Prepared, arm_of: Ints) -> Iterator[str]:
    design, problem = prepared.design, prepared.problem
    sizes = np.bincount(arm_of, minlength=problem.arms)
    for name, size, low, high in zip(design.arms, sizes, problem.low, problem.high, strict=True):
        if not low <= size <= high:
            yield f"Arm {name} has {size} {design.unit}s, outside {low} to {high}."


def _groups(prepared: Prepared, arm_of: Ints) -> Iterator[str]:
    design = prepared.design
    rules = design.rules
    arms = len(design.arms)

    def tally(grouped: Grouped, skip_blanks: bool) -> Ints:
        group_of = np.zeros(len(arm_of), dtype=np.int64)
        blank = np.zeros(len(arm_of), dtype=bool)
        for codes in (grouping_column(prepared.cohort, name).codes.astype(np.int64) for name in columns_of(grouped)):
            group_of = pd.factorize(group_of * (codes.max() + 2) + codes + 1)[0]
            blank |= codes < 0
        return _tally(np.where(skip_blanks & blank, -1, group_of), arm_of, arms)

    if rules.strata:
        shares = design.balance.shares(arms)
        for counts in np.unique(tally(rules.strata, skip_blanks=False), axis=0).tolist():
            due = [share * sum(counts) for share in shares]
            if any(not math.floor(part) <= count <= math.ceil(part) for part, count in zip(due, counts, strict=True)):
                yield f"A stratum is split {':'.join(map(str, counts))}, which is not the arms' shares."
    if rules.together and ((tally(rules.together, skip_blanks=True) > 0).sum(axis=1) > 1).any():
        yield f"Patients with the same {quoted(rules.together)} are in different arms."
    if rules.apart and (tally(rules.apart, skip_blanks=True) > 1).any():
        yield f"{design.unit.capitalize()}s with the same {quoted(rules.apart)} share an arm."


def _named_arms(prepared: Prepared, arm_of: Ints) -> Iterator[str]:
    design, cohort = prepared.design, prepared.cohort
    for column, several in ((design.rules.assigned, False), (design.rules.allowed, True)):
        if not column:
            continue
        codes, cells = pd.factorize(cohort.cells[column])
        for position in np.sort(np.unique(codes * len(design.arms) + arm_of, return_index=True)[1]):
            cell = cells[codes[position]]
            arm = int(arm_of[position])
            if (named := arms_in_cell(cell, design.arms, several)) is None or (named and arm not in named):
                yield f"Row {cohort.source_rows[position]} is in arm {design.arms[arm]}, but “{column}” says {cell}."


def _limits(prepared: Prepared, arm_of: Ints) -> Iterator[str]:
    if prepared.limits and prepared.limits.excess(prepared.limits.gaps_of(arm_of, prepared.problem.arms)):
        yield "The arms' means are further apart than a limit allows."


def _spreads(prepared: Prepared, arm_of: Ints) -> Iterator[str]:
    problem = prepared.problem
    # Where sizes had to be relaxed, release 0.1.0 tried fewer of them, and may have given up a feasible spread.
    for quota in (quota for quota in problem.quotas if quota.optional and not problem.sizes_bent):
        held = _tally(quota.group_of, arm_of, problem.arms)
        if (held < quota.low).any() or (held > quota.high).any():
            yield f"The arms do not get even shares of {quota.rule}."


def _tally(group_of: Ints, arm_of: Ints, arms: int) -> Ints:
    counts = np.zeros((group_of.max() + 2, arms), dtype=np.int64)
    np.add.at(counts, (group_of, arm_of), 1)
    return counts[:-1]  # the last row took those in no group
