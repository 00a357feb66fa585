"""Adds the rules to a problem, and settles what gives way when they clash."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools
from ..covariates.covariates import Covariates
from ..errors import Notice
from ..problem.feasible import find_start, with_closest_sizes
from ..problem.problem import Problem
from ..problem.units import Quota
from ..table import Table
from .conflict import explain_conflict
from .design import Design
from .rules import apart_quota, arm_mask, share_quota, strata_quota, together_blocks, without_loners


def constrain(problem: Problem, table: Table, design: Design, covariates: Covariates) -> tuple[Problem, list[Notice]]:
    """The user's rules are firm. Sizes bend only to `together` or in a later wave; spreading bends to anything."""
    rules = design.rules
    quotas = [strata_quota(table, design)] if rules.strata else []
    quotas += [apart_quota(table, rules.apart, problem.arms)] if rules.apart else []
    masks: dict[str, Bools] = {}
    if rules.assigned:
        masks[f"the arms fixed in “{rules.assigned}”"] = arm_mask(table, rules.assigned, design.arms, several=False)
    if rules.allowed:
        masks[f"the arms allowed in “{rules.allowed}”"] = arm_mask(table, rules.allowed, design.arms, several=True)
    allowed = np.logical_and.reduce(list(masks.values())) if masks else None
    blocks = together_blocks(table, rules.together) if rules.together else None
    problem = replace(
        problem,
        quotas=tuple(quota for quota in quotas if len(quota.low)),
        allowed=None if allowed is None or allowed.all() else allowed,
        blocks=blocks if blocks is not None and len(np.unique(blocks)) < len(blocks) else None,
    )
    spreads = _spread_quotas(covariates, design)
    if everything := _started(replace(problem, quotas=(*problem.quotas, *spreads))):
        return everything, []

    notices, firm = [], _started(problem)
    if firm is None:
        may_bend = design.closest_sizes or (problem.blocks is not None and _started(replace(problem, blocks=None)))
        firm = with_closest_sizes(problem) if may_bend else None
        if firm is None or firm.start is None:
            raise explain_conflict(problem, table, design, masks, sizes_bend=bool(may_bend))
        cause = "The arms that are already fixed leave" if design.closest_sizes else "Keeping groups together leaves"
        notices.append(
            Notice(
                f"{cause} no way to reach the arm sizes asked for ({design.balance.describe()}). They are as close as "
                f"the rules allow: from {firm.low.min():,} to {firm.high.max():,} patients.",
                "warning",
            )
        )
    for quota in spreads:
        if wider := _started(replace(firm, quotas=(*firm.quotas, quota))):
            firm = wider
        else:
            text = f"The other rules leave no way to spread {quota.rule} evenly, so some of them may share an arm."
            notices.append(Notice(text, "warning"))
    return firm, notices


def _started(problem: Problem) -> Problem | None:
    if not problem.has_rules:
        return problem
    start = find_start(problem)
    return None if start is None else replace(problem, start=start)


def _spread_quotas(covariates: Covariates, design: Design) -> list[Quota]:
    quotas: dict[bytes, Quota] = {}
    for name, codes in covariates.spreads:
        group_of, shared = without_loners(codes)
        if not len(shared):
            continue
        quota = share_quota(f"the patients with a rare or missing “{name}”", group_of, design, optional=True)
        # A group too small to reach every arm goes to different arms, whatever the ratio.
        few = np.bincount(group_of[group_of >= 0]) < len(design.arms)
        quota.low[few], quota.high[few] = 0, 1
        quotas.setdefault(group_of.tobytes(), quota)
    return list(quotas.values())
