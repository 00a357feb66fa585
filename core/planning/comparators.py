"""The comparators: simple and stratified randomisation with the same patients, arm sizes and hard constraints."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..allocation.prepare import Prepared
from ..allocation.rules import grouping_column, share_quota, without_singletons
from ..arrays import Floats, Ints
from ..assessment.chance import affordable_designs, information_of_each
from ..covariates.variable import Variable
from ..errors import EvenArmsError
from ..problem.feasible import find_start
from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from ..problem.stratified import stratified_allocations
from ..problem.units import number_rows

MAX_STRATIFIERS = 4
SELECTION_REPLICATES = 40


@dataclass(frozen=True, eq=False)
class Comparator:
    problem: Problem
    strata: Ints | None = None  # None if there are other rules: the strata are then a quota of the problem
    columns: tuple[str, ...] = ()

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        if self.strata is None:
            return random_allocations(self.problem, count, rng)
        return stratified_allocations(self.strata, self.problem.weights, count, rng)

    def information(self, count: int, rng: np.random.Generator) -> Floats:
        return information_of_each(self.problem.space, self.draw(count, rng), self.problem.arms)


def simple_comparator(prepared: Prepared) -> Comparator:
    """Simple randomisation ignores the strata, and does not spread rare values across the arms."""
    problem = prepared.problem
    hard = tuple(quota for quota in problem.quotas if not (quota.optional or quota.kind == "strata"))
    return Comparator(replace(problem, quotas=hard))


def stratified_comparator(prepared: Prepared, rng: np.random.Generator, should_stop: Callable[[], bool]) -> Comparator:
    """Forward selection: adds covariates to the design's strata one at a time, and uses the most efficient scheme."""
    problem = simple_comparator(prepared).problem
    design = prepared.design
    chosen = {name: grouping_column(prepared.cohort, name).codes for name in design.rules.strata}
    remaining = dict(_groups(each) for each in prepared.covariates.variables if each.name not in chosen)
    draws = int(np.clip(affordable_designs(problem) // max(len(remaining), 1), 4, SELECTION_REPLICATES))

    def strata_of(columns: dict[str, Ints]) -> Ints:
        return number_rows(np.column_stack(list(columns.values())))

    def mean_efficiency(columns: dict[str, Ints]) -> float:
        information = Comparator(problem, strata_of(columns)).information(draws, rng)
        return float(problem.efficiency_of(information).mean())

    schemes = [(mean_efficiency(chosen), chosen)] if chosen else []
    while remaining and len(chosen) < MAX_STRATIFIERS and not (chosen and should_stop()):
        efficiencies = {name: mean_efficiency(chosen | {name: codes}) for name, codes in remaining.items()}
        name = max(efficiencies, key=efficiencies.__getitem__)
        chosen = chosen | {name: remaining.pop(name)}
        schemes.append((efficiencies[name], chosen))
    chosen = max(schemes, key=lambda scheme: scheme[0])[1]
    if not problem.has_rules:
        return Comparator(problem, strata_of(chosen), tuple(chosen))

    while chosen:  # the other rules may make such fine strata infeasible
        group_of, shared = without_singletons(strata_of(chosen))
        if len(shared):
            within = replace(problem, quotas=(*problem.quotas, share_quota("strata", group_of, design)), start=None)
            if (start := find_start(within, should_stop)) is not None:
                return Comparator(replace(within, start=start), None, tuple(chosen))
        chosen.popitem()
    raise EvenArmsError("Stratified randomisation is not feasible under the design's rules.")


def comparators_for(
    prepared: Prepared, rng: np.random.Generator, should_stop: Callable[[], bool]
) -> dict[str, Comparator]:
    """Omits stratified randomisation if the rules make it infeasible."""
    try:
        return {"stratified": stratified_comparator(prepared, rng, should_stop), "simple": simple_comparator(prepared)}
    except EvenArmsError:
        return {"simple": simple_comparator(prepared)}


def _groups(variable: Variable) -> tuple[str, Ints]:
    if variable.numbers is None:
        return variable.name, np.asarray(variable.codes)
    known = variable.numbers[~variable.missing]
    median = np.median(known) if len(known) else 0.0
    upper = variable.numbers > median if (known > median).any() else variable.numbers >= median
    name = variable.name if len(np.unique(known)) <= 2 else f"{variable.name} (split at its median)"
    return name, np.where(variable.missing, -1, upper)
