"""Simple and stratified randomisation, for the same patients, arm sizes and firm rules."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..allocation.prepare import Prepared
from ..allocation.rules import grouping_column, share_quota, without_loners
from ..arrays import Floats, Ints
from ..assessment.chance import affordable_designs, information_of_each
from ..covariates.variable import Variable
from ..errors import EvenArmsError
from ..problem.dealing import deal
from ..problem.feasible import find_start
from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from ..problem.units import number_rows

MOST_STRATIFIERS = 4
DRAWS_TO_CHOOSE = 40


@dataclass(frozen=True, eq=False)
class Peer:
    problem: Problem
    strata: Ints | None = None  # dealt out directly; under other rules the problem holds them as a quota instead
    columns: tuple[str, ...] = ()

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        if self.strata is None:
            return random_allocations(self.problem, count, rng)
        return deal(self.strata, self.problem.weights, count, rng)

    def information(self, count: int, rng: np.random.Generator) -> Floats:
        return information_of_each(self.problem.space, self.draw(count, rng), self.problem.arms)


def simple_peer(prepared: Prepared) -> Peer:
    """Strata, and the spreading of rare values, are what simple randomisation goes without."""
    problem = prepared.problem
    firm = tuple(quota for quota in problem.quotas if not (quota.optional or quota.rule.startswith("strata")))
    return Peer(replace(problem, quotas=firm))


def stratified_peer(prepared: Prepared, rng: np.random.Generator, should_stop: Callable[[], bool]) -> Peer:
    """The design's own strata, then one covariate at a time, whichever helps most. The best of these schemes wins."""
    problem, design = simple_peer(prepared).problem, prepared.design
    chosen = {name: grouping_column(prepared.cohort, name).codes for name in design.rules.strata}
    offered = dict(_groups(each) for each in prepared.covariates.variables if each.name not in chosen)
    draws = int(np.clip(affordable_designs(problem) // max(len(offered), 1), 4, DRAWS_TO_CHOOSE))

    def strata_of(columns: dict[str, Ints]) -> Ints:
        return number_rows(np.column_stack(list(columns.values())))

    def merit(columns: dict[str, Ints]) -> float:
        information = Peer(problem, strata_of(columns)).information(draws, rng)
        return float(problem.efficiency_of(information).mean())

    schemes = [(merit(chosen), chosen)] if chosen else []
    while offered and len(chosen) < MOST_STRATIFIERS and not (chosen and should_stop()):
        merits = {name: merit(chosen | {name: codes}) for name, codes in offered.items()}
        name = max(merits, key=merits.__getitem__)
        chosen = chosen | {name: offered.pop(name)}
        schemes.append((merits[name], chosen))
    chosen = max(schemes, key=lambda scheme: scheme[0])[1]
    if not problem.has_rules:
        return Peer(problem, strata_of(chosen), tuple(chosen))

    while chosen:  # the other rules may not leave room for strata so fine
        group_of, shared = without_loners(strata_of(chosen))
        if len(shared):
            within = replace(problem, quotas=(*problem.quotas, share_quota("strata", group_of, design)), start=None)
            if (start := find_start(within)) is not None:
                return Peer(replace(within, start=start), None, tuple(chosen))
        chosen.popitem()
    raise EvenArmsError("The design's rules leave no way to stratify.")


def both_peers(prepared: Prepared, rng: np.random.Generator, should_stop: Callable[[], bool]) -> dict[str, Peer]:
    """Without the stratified one where the rules leave no way to stratify."""
    try:
        return {"stratified": stratified_peer(prepared, rng, should_stop), "simple": simple_peer(prepared)}
    except EvenArmsError:
        return {"simple": simple_peer(prepared)}


def _groups(variable: Variable) -> tuple[str, Ints]:
    if variable.numbers is None:
        return variable.name, np.asarray(variable.codes)
    known = variable.numbers[~variable.missing]
    median = np.median(known) if len(known) else 0.0
    upper = variable.numbers > median if (known > median).any() else variable.numbers >= median
    name = variable.name if len(np.unique(known)) <= 2 else f"{variable.name} (split at its median)"
    return name, np.where(variable.missing, -1, upper)
