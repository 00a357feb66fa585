"""Finds a few rows and rules that cannot all be obeyed, and says so in the user's terms."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Ints
from ..errors import EvenArmsError
from ..problem.feasible import UndecidedError, find_start
from ..problem.problem import Problem
from ..problem.units import UNLIMITED, Quota
from ..table import Table
from ..wording import quote, some
from .design import Design, quoted
from .rules import group_labels

MOST_TRIALS = 400
LISTED = 12


@dataclass
class Clauses:
    """One rule, as numbered clauses that can be switched off: its groups, or its rows."""

    rule: str
    clause_of: Ints  # for each patient; -1 for none
    active: Ints
    labels: tuple[str, ...] = ()

    def patients(self) -> Bools:
        return np.isin(self.clause_of, self.active)


def explain_conflict(
    problem: Problem,
    table: Table,
    design: Design,
    masks: dict[str, Bools],
    sizes_are_free: bool,
    should_stop: Callable[[], bool],
) -> EvenArmsError:
    if sizes_are_free:
        terms = problem.space.terms
        problem = replace(problem, low=np.full(problem.arms, terms), high=np.full(problem.arms, problem.patients))
        size_rule = f"every arm needs at least {terms} {design.unit}s for these covariates"
    else:
        limits = ", ".join(
            f"{name} {low}" + (f" to {high}" if high > low else "")
            for name, low, high in zip(design.arms, problem.low, problem.high, strict=True)
        )
        size_rule = f"the arm sizes ({limits})"
    everyone = np.arange(problem.patients)
    sizes = Clauses(size_rule, -np.ones_like(everyone), np.arange(1))
    quotas = [Clauses(q.rule, q.group_of, np.arange(len(q.low)), tuple(q.labels)) for q in problem.quotas]
    limited = [Clauses(rule, everyone, np.flatnonzero(~mask.all(axis=1))) for rule, mask in masks.items()]
    together = []
    if problem.blocks is not None and (name := design.rules.together):
        shared = np.flatnonzero(np.bincount(problem.blocks) > 1)
        together = [Clauses(f"together by {quoted(name)}", problem.blocks, shared, group_labels(table, name))]

    def is_infeasible() -> bool:
        relaxed = problem if len(sizes.active) else replace(problem, low=0 * problem.low, high=problem.high + UNLIMITED)
        allowed = np.ones((problem.patients, problem.arms), dtype=bool)
        for clauses, mask in zip(limited, masks.values(), strict=True):
            allowed[clauses.active] &= mask[clauses.active]
        kept = tuple(map(_active_part, quotas, problem.quotas))
        blocks = np.where(together[0].patients(), together[0].clause_of, -1 - everyone) if together else None
        try:
            return find_start(replace(relaxed, quotas=kept, allowed=allowed, blocks=blocks), should_stop) is None
        except UndecidedError:
            return False

    rules = [sizes, *quotas, *together, *limited]
    _deletion_filter(rules, is_infeasible, max(30, min(MOST_TRIALS, 2_000_000 // problem.patients)), should_stop)
    involved = "; ".join(_describe(clauses, table) for clauses in rules if len(clauses.active))
    remedy = ", or allow other arm sizes (a tolerance)" if len(sizes.active) and not sizes_are_free else ""
    return EvenArmsError(
        f"No allocation to {problem.arms} arms can obey all of these at once: {involved}. "
        f"Change those rows, or drop one of the rules{remedy}."
    )


def _active_part(clauses: Clauses, quota: Quota) -> Quota:
    group_of = np.where(clauses.patients(), np.searchsorted(clauses.active, quota.group_of), -1)
    return replace(quota, group_of=group_of, low=quota.low[clauses.active], high=quota.high[clauses.active])


def _deletion_filter(
    rules: list[Clauses], is_infeasible: Callable[[], bool], trials: int, should_stop: Callable[[], bool]
) -> None:
    """Drops the clauses that the conflict persists without, in ever smaller pieces (Chinneck and Dravnieks 1991)."""
    piece = max(len(clauses.active) for clauses in rules)
    while piece and trials > 0:
        for clauses in rules:
            start = 0
            while start < len(clauses.active) and trials > 0 and not should_stop():
                trials -= 1
                before = clauses.active
                clauses.active = np.delete(before, slice(start, start + piece))
                if not is_infeasible():
                    clauses.active = before
                    start += piece
        piece = 0 if piece == 1 else (piece + 1) // 2


def _describe(clauses: Clauses, table: Table) -> str:
    rows = table.source_rows[clauses.patients()]
    if not len(rows):
        return clauses.rule
    groups = some([quote(clauses.labels[clause]) for clause in clauses.active]) + ", in " if clauses.labels else ""
    more = f" and {len(rows) - LISTED:,} more" if len(rows) > LISTED else ""
    return f"{clauses.rule} ({groups}row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:LISTED]))}{more})"
