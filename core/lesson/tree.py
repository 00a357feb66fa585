"""The solver's own branch-and-bound on a tiny cohort, recorded node by node and put into words."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ..arrays import Floats, Ints
from ..problem.problem import Problem
from ..solver.bounding.backend import Backend
from ..solver.bounding.counts import exact_model, patterns_of_units
from ..solver.bounding.node import Branch
from ..solver.bounding.tree import Tree, Visit
from .board import ARM_NAMES

ARMS = 2
# The solver proves λ to nine digits, past the SDP's own accuracy, which costs a tail of look-alike nodes.
PROVED_WITHIN = 1e-5
# Simulated: age, and 1 for a smoker. No two patients are alike, so every branch is about one patient.
COHORT = ((35, 0), (42, 1), (55, 0), (56, 1), (58, 0), (68, 1), (71, 1), (77, 0))


class Fate(StrEnum):
    SPLIT = "Split in two"
    ALLOCATION = "A whole allocation"
    OWN_BOUND = "Pruned by its own bound"
    INHERITED_BOUND = "Pruned by its parent's proof"
    COUNTING = "Pruned by counting"
    MIRROR = "Pruned as a mirror image"


@dataclass(frozen=True)
class Step:
    node: int
    parent: int | None
    decisions: tuple[str, ...]  # from the root down
    fate: Fate
    bound: float
    shares: Floats | None  # patients × arms, if an SDP was solved or nothing was left to decide
    incumbent: float
    best: Ints
    improved: bool
    overall_bound: float

    @property
    def reason(self) -> str:
        bound, best = f"{self.bound:.3f}", f"{self.incumbent:.3f}"
        match self.fate:
            case Fate.SPLIT:
                return (
                    f"If the undecided patients could be shared between the arms in fractions, λ would reach {bound}. "
                    f"That is above the best allocation so far ({best}), so something better may lie below. The node "
                    "is split on one patient."
                )
            case Fate.ALLOCATION if self.improved:
                return (
                    f"Every patient ends up wholly in one arm, so this is a real allocation. Its λ of {best} is the "
                    "best so far, and from now on every node has to beat it."
                )
            case Fate.ALLOCATION:
                return f"Every patient is decided. This allocation has λ = {bound}, which does not beat {best}."
            case Fate.OWN_BOUND:
                return (
                    f"Even with fractions of patients, λ cannot pass {bound} here. We already have {best}, so "
                    "nothing below this node needs a look."
                )
            case Fate.INHERITED_BOUND:
                return (
                    f"The proof made at the parent, applied to this branch, limits λ to {bound}. We already have "
                    f"{best}, so the node goes without being solved."
                )
            case Fate.COUNTING:
                return (
                    f"To beat {best}, each arm needs its half of the patients and enough smokers and non-smokers. "
                    "After these decisions the numbers cannot add up, so there is nothing to solve."
                )
            case Fate.MIRROR:
                return (
                    "The arms are still interchangeable. Putting this patient in the other arm would only give the "
                    "same allocations with the names swapped, so that half of the tree is skipped."
                )


@dataclass(frozen=True)
class Trace:
    cohort: Floats
    steps: tuple[Step, ...]


def trace_tree(*, good_start: bool = False) -> Trace:
    """The first incumbent is the first half of the list against the second, or else the optimum."""
    cohort = np.array(COHORT, dtype=float)
    raw = Problem.of(np.column_stack((np.ones(len(cohort)), cohort)), ARMS)
    problem = replace(raw, space=raw.space.whitened())
    trace = _trace(cohort, problem, np.arange(len(cohort)) * ARMS // len(cohort))
    return _trace(cohort, problem, trace.steps[-1].best) if good_start else trace


def _trace(cohort: Floats, problem: Problem, best: Ints) -> Trace:
    pattern = patterns_of_units(problem)
    model = exact_model(problem, pattern)
    visits: list[Visit] = []
    tree = Tree(model, Backend("clarabel"), watch=visits.append)
    incumbent = problem.value(best)
    steps = []
    settled: set[int] = set()
    # The solver would stop once the bounds meet. Here every waiting node is visited, to show why it goes.
    while tree.open:
        tree.found = None
        tree.advance(incumbent * (1 + PROVED_WITHIN))
        visit, found = visits[-1], tree.found
        if visit.parent in settled:
            continue
        if found is not None:
            best = found[pattern].argmax(axis=1)
            incumbent = problem.value(best)
            if visit.bound <= incumbent * (1 + PROVED_WITHIN):
                settled.add(visit.number)
        steps.append(
            Step(
                node=visit.number,
                parent=visit.parent,
                decisions=tuple(_decision(branch, pattern) for branch in visit.branches),
                fate=Fate.ALLOCATION if visit.number in settled else _fate(visit),
                bound=visit.bound,
                shares=None if visit.counts is None else visit.counts[pattern],
                incumbent=incumbent,
                best=best,
                improved=found is not None,
                overall_bound=tree.bound,
            )
        )
    return Trace(cohort, tuple(steps))


def _decision(branch: Branch, pattern: Ints) -> str:
    """With two arms, "not in A" is "in B"."""
    patient = int(np.flatnonzero(pattern == branch.row)[0])
    return f"{patient + 1}→{ARM_NAMES[branch.arms[0] if branch.at_least else 1 - branch.arms[0]]}"


def _fate(visit: Visit) -> Fate:
    if visit.outcome == "branched":
        return Fate.SPLIT
    if visit.outcome == "leaf":
        return Fate.ALLOCATION
    if visit.branches and len(visit.branches[-1].arms) == ARMS:
        return Fate.MIRROR
    if visit.outcome == "infeasible":
        return Fate.COUNTING
    return Fate.INHERITED_BOUND if visit.counts is None else Fate.OWN_BOUND
