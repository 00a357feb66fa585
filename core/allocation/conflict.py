"""Finds a few rows and rules that cannot all be obeyed, and says so in the user's terms."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Ints
from ..errors import EvenArmsError
from ..problem.feasible import UndecidedError, find_start, is_out_of_time
from ..problem.problem import Problem
from ..problem.units import UNLIMITED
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
    problem: Problem, table: Table, design: Design, masks: dict[str, Bools], sizes_bend: bool
) -> EvenArmsError:
    everyone, terms = np.arange(problem.patients), problem.space.terms
    if sizes_bend:
        problem = replace(problem, low=np.full(problem.arms, terms), high=np.full(problem.arms, problem.patients))
        sizes = Clauses(
            f"every arm needs at least {terms} patients for these covariates", -np.ones_like(everyone), np.arange(1)
        )
    else:
        limits = ", ".join(
            f"{name} {low}" + (f" to {high}" if high > low else "")
            for name, low, high in zip(design.arms, problem.low, problem.high, strict=True)
        )
        sizes = Clauses(f"the arm sizes ({limits})", -np.ones_like(everyone), np.arange(1))
    quotas = [Clauses(q.rule, q.group_of, np.arange(len(q.low)), tuple(q.labels)) for q in problem.quotas]
    limited = [Clauses(rule, everyone, np.flatnonzero(~mask.all(axis=1))) for rule, mask in masks.items()]
    together = []
    if problem.blocks is not None and design.rules.together:
        name, shared = design.rules.together, np.flatnonzero(np.bincount(problem.blocks) > 1)
        together = [Clauses(f"together by {quoted(name)}", problem.blocks, shared, group_labels(table, name))]

    def is_impossible() -> bool:
        relaxed = problem if len(sizes.active) else replace(problem, low=0 * problem.low, high=problem.high + UNLIMITED)
        allowed = np.ones((problem.patients, problem.arms), dtype=bool)
        for clauses, mask in zip(limited, masks.values(), strict=True):
            allowed[clauses.active] &= mask[clauses.active]
        kept = []
        for clauses, quota in zip(quotas, problem.quotas, strict=True):
            group_of = np.where(clauses.patients(), np.searchsorted(clauses.active, quota.group_of), -1)
            kept.append(
                replace(quota, group_of=group_of, low=quota.low[clauses.active], high=quota.high[clauses.active])
            )
        blocks = np.where(together[0].patients(), together[0].clause_of, -1 - everyone) if together else None
        try:
            return find_start(replace(relaxed, quotas=tuple(kept), allowed=allowed, blocks=blocks)) is None
        except UndecidedError:
            return False

    # Drop whatever the conflict survives without, in ever smaller pieces. What is left still conflicts.
    all_rules = [sizes, *quotas, *together, *limited]
    trials = max(30, min(MOST_TRIALS, 2_000_000 // problem.patients))
    piece = max(len(clauses.active) for clauses in all_rules)
    while piece and trials > 0:
        for clauses in all_rules:
            start = 0
            while start < len(clauses.active) and trials > 0 and not is_out_of_time():
                before, trials = clauses.active, trials - 1
                clauses.active = np.delete(before, slice(start, start + piece))
                if not is_impossible():
                    clauses.active, start = before, start + piece
        piece = 0 if piece == 1 else (piece + 1) // 2

    involved = "; ".join(_describe(clauses, table) for clauses in all_rules if len(clauses.active))
    way_out = ", or allow other arm sizes (a tolerance)" if len(sizes.active) and not sizes_bend else ""
    return EvenArmsError(
        f"No allocation to {problem.arms} arms can obey all of these at once: {involved}. "
        f"Change those rows, or drop one of the rules{way_out}."
    )


def _describe(clauses: Clauses, table: Table) -> str:
    rows = table.source_rows[clauses.patients()]
    if not len(rows):
        return clauses.rule
    groups = some([quote(clauses.labels[clause]) for clause in clauses.active]) + ", in " if clauses.labels else ""
    more = f" and {len(rows) - LISTED:,} more" if len(rows) > LISTED else ""
    return f"{clauses.rule} ({groups}row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:LISTED]))}{more})"
