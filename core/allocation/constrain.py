"""Adds the rules to a problem, and decides what is relaxed when they conflict."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Bools
from ..covariates.covariates import Covariates
from ..errors import Notice
from ..problem.feasible import OutOfTimeError, UndecidedError, find_start, with_closest_sizes
from ..problem.limits import MeanLimits
from ..problem.problem import Problem
from ..problem.units import Quota
from ..solver.reachable import limits_are_reachable
from ..table import Table
from .conflict import explain_conflict
from .design import Design
from .rules import apart_quota, arm_mask, share_quota, strata_quota, together_blocks, without_singletons


def constrain(
    problem: Problem,
    table: Table,
    design: Design,
    covariates: Covariates,
    limits: MeanLimits,
    should_stop: Callable[[], bool],
) -> tuple[Problem, list[Notice]]:
    """The user's rules are hard constraints.

    Sizes are relaxed only for `together` or in a later wave. The spreading of rare and missing values, which the user
    did not ask for, yields to every rule and limit.
    """
    masks = _arm_masks(table, design)
    problem = _with_rules(problem, table, design, masks)
    spreads = _spread_quotas(covariates, design)
    if spreads and (everything := _with_spreads(problem, spreads, limits, should_stop)):
        return everything, []

    notices = []
    feasible = _started(problem, should_stop)
    if feasible is None:
        feasible, notice = _with_sizes_relaxed(problem, table, design, masks, should_stop)
        notices.append(notice)
    for quota in spreads:
        if wider := _with_spreads(feasible, [quota], limits, should_stop):
            feasible = wider
        else:
            others = "The limits and the other rules" if limits else "The other rules"
            text = f"{others} leave no way to spread {quota.rule} evenly, so some of them may share an arm."
            notices.append(Notice(text, "warning"))
    return feasible, notices


def _arm_masks(table: Table, design: Design) -> dict[str, Bools]:
    rules = design.rules
    masks = {}
    if rules.assigned:
        masks[f"the arms fixed in “{rules.assigned}”"] = arm_mask(table, rules.assigned, design.arms, several=False)
    if rules.allowed:
        masks[f"the arms allowed in “{rules.allowed}”"] = arm_mask(table, rules.allowed, design.arms, several=True)
    return masks


def _with_rules(problem: Problem, table: Table, design: Design, masks: dict[str, Bools]) -> Problem:
    rules = design.rules
    quotas = [strata_quota(table, design)] if rules.strata else []
    quotas += [apart_quota(table, rules.apart, problem.arms)] if rules.apart else []
    allowed = np.logical_and.reduce(list(masks.values())) if masks else None
    blocks = together_blocks(table, rules.together) if rules.together else None
    return replace(
        problem,
        quotas=tuple(quota for quota in quotas if len(quota.low)),
        allowed=None if allowed is None or allowed.all() else allowed,
        blocks=blocks if blocks is not None and len(np.unique(blocks)) < len(blocks) else None,
    )


def _with_sizes_relaxed(
    problem: Problem, table: Table, design: Design, masks: dict[str, Bools], should_stop: Callable[[], bool]
) -> tuple[Problem, Notice]:
    may_relax = design.closest_sizes or (
        problem.blocks is not None and _started(replace(problem, blocks=None), should_stop) is not None
    )
    relaxed = with_closest_sizes(problem, should_stop) if may_relax else None
    if relaxed is None or relaxed.start is None:
        raise explain_conflict(problem, table, design, masks, may_relax, should_stop)
    cause = "The arms that are already fixed leave" if design.closest_sizes else "Keeping groups together leaves"
    text = (
        f"{cause} no way to reach the requested arm sizes ({design.balance.describe()}). They are as close as the "
        f"rules allow: from {relaxed.low.min():,} to {relaxed.high.max():,} {design.unit}s."
    )
    return relaxed, Notice(text, "warning")


def _started(problem: Problem, should_stop: Callable[[], bool]) -> Problem | None:
    if not problem.has_rules:
        return problem
    start = find_start(problem, should_stop)
    return None if start is None else replace(problem, start=start)


def _with_spreads(
    problem: Problem, spreads: list[Quota], limits: MeanLimits, should_stop: Callable[[], bool]
) -> Problem | None:
    """None unless an allocation is found that has these spreads and meets every rule and limit."""
    try:
        spread = _started(replace(problem, quotas=(*problem.quotas, *spreads)), should_stop)
    except OutOfTimeError:
        raise
    except UndecidedError:
        return None
    return spread if spread and limits_are_reachable(spread, limits, should_stop) else None


def _spread_quotas(covariates: Covariates, design: Design) -> list[Quota]:
    quotas: dict[bytes, Quota] = {}
    for name, codes in covariates.spreads:
        group_of, shared = without_singletons(codes)
        if not len(shared):
            continue
        quota = share_quota(f"the {design.unit}s with a rare or missing “{name}”", group_of, design, optional=True)
        # A group too small to reach every arm goes to different arms, whatever the ratio.
        few = np.bincount(group_of[group_of >= 0]) < len(design.arms)
        quota.low[few] = 0
        quota.high[few] = 1
        quotas.setdefault(group_of.tobytes(), quota)
    return list(quotas.values())
