"""The solver's own branch-and-bound on a tiny cohort, recorded node by node with an explanation of each step."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ..arrays import Floats, Ints
from ..errors import EvenArmsError
from ..problem.problem import Problem
from ..solver.bounding.backend import Backend
from ..solver.bounding.counts import exact_model
from ..solver.bounding.node import Branch
from ..solver.bounding.tree import Tree, Visit
from .manual import ARM_NAMES

MOST_NODES = 1000
# The solver proves λ to nine digits, beyond the SDP's accuracy, which would add many near-identical nodes.
PRUNING_TOLERANCE = 1e-5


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
                    f"To improve on {best}, each arm needs its share of the patients, and enough of any smokers and "
                    "non-smokers. These assignments make that impossible, so the node is pruned."
                )
            case NodeStatus.SYMMETRY:
                return (
                    "The arms open to this patient are still interchangeable. Trying another of them would only give "
                    "the same allocations with the labels swapped, so this branch is skipped."
                )


@dataclass(frozen=True)
class Trace:
    cohort: Floats
    steps: tuple[Step, ...]


def trace_tree(cohort: Floats, arms: int, *, good_start: bool = False) -> Trace:
    """The first incumbent fills the arms in the order of the list or, with `good_start`, is the optimum."""
    raw = Problem.of(np.column_stack((np.ones(len(cohort)), cohort)), arms)
    problem = replace(raw, space=raw.space.whitened())
    trace = _trace(cohort, problem, np.arange(len(cohort)) * arms // len(cohort))
    if trace.steps[-1].incumbent <= 0:
        raise EvenArmsError(
            "No allocation gives every arm enough different patients. Vary the ages, or use fewer arms."
        )
    return _trace(cohort, problem, trace.steps[-1].best) if good_start else trace


def _trace(cohort: Floats, problem: Problem, best: Ints) -> Trace:
    # The solver would merge identical patients. Keeping them apart makes every branch about one patient.
    pattern = np.argsort(np.argsort(-problem.space.leverage.round(9), kind="stable"))
    model = exact_model(problem, pattern)
    visits: list[Visit] = []
    tree = Tree(model, Backend("clarabel"), watch=visits.append)
    incumbent = problem.value(best)
    steps = []
    settled: set[int] = set()
    # The solver would stop once the bounds meet. Here every open node is visited, to show why it is pruned.
    while tree.open:
        if len(visits) == MOST_NODES:
            raise EvenArmsError(f"This tree has more than {MOST_NODES:,} nodes. Use fewer patients or fewer arms.")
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
                decisions=tuple(
                    _decision(visit.branches[: depth + 1], pattern, problem.arms)
                    for depth in range(len(visit.branches))
                ),
                status=NodeStatus.ALLOCATION if visit.number in settled else _status(visit, problem.arms),
                bound=visit.bound,
                shares=None if visit.counts is None else visit.counts[pattern],
                incumbent=incumbent,
                best=best,
                improved=found is not None,
                overall_bound=tree.bound,
            )
        )
    return Trace(cohort, tuple(steps))


def _open_arms(branches: tuple[Branch, ...], arms: int) -> set[int]:
    """Those that the last branch's patient may still join."""
    last = branches[-1]
    if last.at_least:
        return set(last.arms)
    return set(range(arms)).difference(*(each.arms for each in branches if each.row == last.row))


def _decision(branches: tuple[Branch, ...], pattern: Ints, arms: int) -> str:
    """The last branch, as in "3→A" or "3≠A". One that symmetry rules out is named for the arms that it skips."""
    last = branches[-1]
    patient = int(np.flatnonzero(pattern == last.row)[0]) + 1
    remaining = _open_arms(branches, arms) or set(last.arms[1:])
    if len(remaining) == 1:
        return f"{patient}→{ARM_NAMES[remaining.pop()]}"
    return f"{patient}≠{','.join(ARM_NAMES[arm] for arm in range(arms) if arm not in remaining)}"


def _status(visit: Visit, arms: int) -> NodeStatus:
    if visit.outcome == "branched":
        return NodeStatus.BRANCHED
    if visit.outcome == "leaf":
        return NodeStatus.ALLOCATION
    if visit.branches and len(visit.branches[-1].arms) > 1 and not _open_arms(visit.branches, arms):
        return NodeStatus.SYMMETRY
    if visit.outcome == "infeasible":
        return NodeStatus.INFEASIBLE
    return NodeStatus.INHERITED_BOUND if visit.counts is None else NodeStatus.OWN_BOUND
