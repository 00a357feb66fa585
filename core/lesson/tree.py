"""The solver's own branch-and-bound on a tiny cohort, recorded node by node with an explanation of each step."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ..arrays import Floats, Ints
from ..problem.problem import Problem
from ..solver.bounding.backend import Backend
from ..solver.bounding.counts import exact_model, patterns_of_units
from ..solver.bounding.node import Branch
from ..solver.bounding.tree import Tree, Visit
from .manual import ARM_NAMES

ARMS = 2
# The solver proves λ to nine digits, beyond the SDP's accuracy, which would add many near-identical nodes.
PRUNING_TOLERANCE = 1e-5
# Simulated: age, and 1 for a smoker. No two patients are alike, so every branch is about one patient.
COHORT = ((35, 0), (42, 1), (55, 0), (56, 1), (58, 0), (68, 1), (71, 1), (77, 0))


class NodeStatus(StrEnum):
    BRANCHED = "Branched"
    ALLOCATION = "A complete allocation"
    OWN_BOUND = "Pruned by its own bound"
    INHERITED_BOUND = "Pruned by its parent's dual bound"
    INFEASIBLE = "Pruned as infeasible"
    SYMMETRY = "Pruned by symmetry"


@dataclass(frozen=True)
class Step:
    node: int
    parent: int | None
    decisions: tuple[str, ...]  # from the root down
    status: NodeStatus
    bound: float
    shares: Floats | None  # patients × arms, if an SDP was solved or nothing was left to decide
    incumbent: float
    best: Ints
    improved: bool
    overall_bound: float

    @property
    def reason(self) -> str:
        bound, best = f"{self.bound:.3f}", f"{self.incumbent:.3f}"
        match self.status:
            case NodeStatus.BRANCHED:
                return (
                    "If the unassigned patients could be divided fractionally between the arms, λ would reach "
                    f"{bound}. That exceeds the best allocation found ({best}), so this node may contain a better "
                    "one. The solver branches on one patient."
                )
            case NodeStatus.ALLOCATION if self.improved:
                return (
                    f"Every patient is assigned entirely to one arm, so this is a valid allocation. Its λ of {best} "
                    "is the best found so far, and every later node must improve on it."
                )
            case NodeStatus.ALLOCATION:
                return f"Every patient is assigned. This allocation has λ = {bound}, which does not improve on {best}."
            case NodeStatus.OWN_BOUND:
                return (
                    f"Even with fractional assignments, λ cannot exceed {bound} here. The best allocation found has "
                    f"{best}, so this branch need not be explored."
                )
            case NodeStatus.INHERITED_BOUND:
                return (
                    f"The parent's dual solution, applied to this branch, limits λ to {bound}. The best allocation "
                    f"found has {best}, so the node is pruned without being solved."
                )
            case NodeStatus.INFEASIBLE:
                return (
                    f"To improve on {best}, each arm needs half of the patients and enough smokers and non-smokers. "
                    "These assignments make that impossible, so the node is pruned."
                )
            case NodeStatus.SYMMETRY:
                return (
                    "The arms are still interchangeable. Putting this patient in the other arm would only give the "
                    "same allocations with the labels swapped, so that half of the tree is skipped."
                )


@dataclass(frozen=True)
class Trace:
    cohort: Floats
    steps: tuple[Step, ...]


def trace_tree(*, good_start: bool = False) -> Trace:
    """The first incumbent is the first half of the list against the second or, with `good_start`, the optimum."""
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
    # The solver would stop once the bounds meet. Here every open node is visited, to show why it is pruned.
    while tree.open:
        tree.found = None
        tree.advance(incumbent * (1 + PRUNING_TOLERANCE))
        visit = visits[-1]
        found = tree.found
        if visit.parent in settled:
            continue
        if found is not None:
            best = found[pattern].argmax(axis=1)
            incumbent = problem.value(best)
            if visit.bound <= incumbent * (1 + PRUNING_TOLERANCE):
                settled.add(visit.number)
        steps.append(
            Step(
                node=visit.number,
                parent=visit.parent,
                decisions=tuple(_decision(branch, pattern) for branch in visit.branches),
                status=NodeStatus.ALLOCATION if visit.number in settled else _status(visit),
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


def _status(visit: Visit) -> NodeStatus:
    if visit.outcome == "branched":
        return NodeStatus.BRANCHED
    if visit.outcome == "leaf":
        return NodeStatus.ALLOCATION
    if visit.branches and len(visit.branches[-1].arms) == ARMS:
        return NodeStatus.SYMMETRY
    if visit.outcome == "infeasible":
        return NodeStatus.INFEASIBLE
    return NodeStatus.INHERITED_BOUND if visit.counts is None else NodeStatus.OWN_BOUND
