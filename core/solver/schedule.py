"""Divides the effort between the search and the bounding methods, round by round, according to recent progress.

Work is counted in deterministic units (see `bounding/costs.py`), never in seconds, so that a seed reproduces a run.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from .bounding.backend import Backend
from .bounding.bounds import Bound, cheap_bound, even_split
from .bounding.costs import node_cost
from .bounding.factor_subsets import FactorSubsetBounding
from .bounding.methods import BoundingMethod, EnumerationBounding, ModelBuilder, SdpBounding
from .control import Control
from .result import TOLERANCE, Spent, StopReason, relative_gap
from .search.context import FEW_TERMS
from .search.parallel_tabu import ParallelTabuSearch
from .search.structures import ScoredAllocation
from .settings import Settings

WORK_PER_EFFORT = 1_200_000
# With many terms a step costs more, and the search keeps improving for longer.
MANY_TERMS_FACTOR = 2
SEARCH_PRIORITY = 3.0
MIN_SEARCH_SHARE = 0.35
SEARCH_SHARE_BESIDE_ENUMERATION = 0.05
# The run has stalled when this share of its effort passes without an improvement.
PATIENCE = 0.45
# With many terms and a gap this wide, improvements are rare but large, so the run never counts as stalled.
WIDE_GAP = 0.1
# An allocation with a singular arm is useless, so even a low-effort run spends this much work escaping one.
WORK_WHILE_SINGULAR = 120_000
# An improvement counts when it closes this share of the optimality gap.
MIN_GAIN = 0.003
# An unfinished enumeration gives no bound, so it may overrun its estimate. A target gap of 0 raises its budget.
OVERRUN = 1.25
ZERO_GAP_FACTOR = 2
# The search must have gone this much work without improving before these methods start.
ENUMERATION_WAIT = 15_000
SDP_WAIT = 40_000
# With at most 2 to this power allocations, the enumeration starts at once.
TINY_BITS = 22


class Run:
    """The state of one optimisation: the incumbent (`best`), the bound, and the work spent on each."""

    def __init__(
        self, problem: Problem, settings: Settings, backend: str, control: Control, rng: np.random.Generator
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.control = control
        self.rng = rng
        factor = 1 if problem.space.terms <= FEW_TERMS else MANY_TERMS_FACTOR
        self.budget = WORK_PER_EFFORT * settings.planned_effort * factor
        self.enumeration_budget = self.budget * (ZERO_GAP_FACTOR if settings.gap == 0 else 1)
        self.best = ScoredAllocation.of(problem, random_allocations(problem, 1, rng)[0])
        self.spent = Spent()
        self.phase = "Searching"
        self.work = self.search_work = self.search_idle = self.idle = 0.0
        self.sdp_enabled = False
        self.backend = Backend(backend, may_fall_back=settings.solver == "auto")
        models = ModelBuilder(problem, self.budget)
        self.enumeration = EnumerationBounding(problem, models.for_enumeration, 4.0)
        self.subsets = FactorSubsetBounding(problem, 3.0)
        self.search: ParallelTabuSearch | None = None
        if settings.method == "paper":
            self.bound = even_split(problem)
            self.enumeration.done = True
            self.trees = [
                SdpBounding(problem, "branch-and-bound", models.as_in_paper, 1.0, self.backend, depth_first=True)
            ]
        else:
            self.bound, self.search = cheap_bound(problem), ParallelTabuSearch(problem, self.best, rng)
            self.trees = [
                SdpBounding(problem, "branch-and-bound on categories", models.categories, 1.2, self.backend),
                SdpBounding(problem, "branch-and-bound on outliers", models.outliers, 0.6, self.backend),
                SdpBounding(problem, "branch-and-bound", models.exact, 0.3, self.backend),
            ]
        self.trees[-1].idle = SDP_WAIT * self.trees[-1].priority

    @property
    def sdp_nodes(self) -> int:
        return sum(tree.nodes for tree in self.trees)

    @property
    def nodes(self) -> int:
        return self.sdp_nodes + self.enumeration.nodes + self.subsets.nodes

    def finished(self) -> StopReason | None:
        """The reason to stop, or None if the run should continue."""
        gap = relative_gap(self.best.value, self.bound.value)
        if gap == 0:
            return StopReason.PROVED
        if gap <= self.settings.gap:
            return StopReason.GAP_REACHED
        if self.search and self.best.value <= TOLERANCE * self.bound.value and self.work < WORK_WHILE_SINGULAR:
            return None
        if self.work >= (OVERRUN * self.enumeration_budget if self.enumeration.running else self.budget):
            return StopReason.EFFORT_SPENT
        if self.search is None:
            return StopReason.STALLED if self.trees[0].done else None
        may_still_gain = self.search.portfolio is not None and gap > WIDE_GAP
        if self.idle >= PATIENCE * self.budget and not (self.enumeration.running or may_still_gain):
            return StopReason.STALLED
        return None

    def advance(self) -> None:
        """Runs one round of the search or of a bounding method."""
        value, bound = self.best.value, self.bound.value
        method = self._next_method()
        if method is not None:
            budget = self.enumeration_budget if method is self.enumeration else self.budget
            found, work = method.advance(value, bound, budget - self.work, self.rng)
            self._record_bounding_round(method, found)
        elif self.search is not None:
            work = self._search(self.search)
        else:
            return
        gained = (self.best.value - value) + (bound - self.bound.value) > MIN_GAIN * (bound - value)
        self.work += work
        self.idle = 0 if gained else self.idle + work
        if method is None:
            self.search_idle = 0 if gained else self.search_idle + work
        else:
            method.idle = 0 if gained or method.converging else method.idle + work

    def _next_method(self) -> BoundingMethod | None:
        """The method with the least work since its last improvement, relative to its priority. None: the search."""
        for method in sorted(self._methods_due(), key=lambda each: each.idle / each.priority):
            if not self.enumeration.running and self._search_precedes(method):
                break
            if self._can_run(method):
                return method
        return None

    def _methods_due(self) -> list[BoundingMethod]:
        """The search keeps a minimum share of the work, and must stall before a bounding method starts."""
        trees: list[BoundingMethod] = [tree for tree in self.trees if not tree.done]
        if self.search is None:
            return trees
        running = self.enumeration.running is not None
        if self.search_work < (SEARCH_SHARE_BESIDE_ENUMERATION if running else MIN_SEARCH_SHARE) * self.work:
            return []
        if running:
            return [self.enumeration]
        waits = {self.enumeration: self._enumeration_wait(), self.subsets: ENUMERATION_WAIT}
        due = [method for method, wait in waits.items() if not method.done and self.search_idle >= wait]
        # The SDP trees are enabled, permanently, once the enumeration has been tried.
        self.sdp_enabled |= self.search_idle >= SDP_WAIT and self.enumeration not in due
        return due + trees * self.sdp_enabled

    def _enumeration_wait(self) -> float:
        if self.enumeration.failed_targets:
            return SDP_WAIT
        is_tiny = len(self.problem.units) * np.log2(self.problem.arms) <= TINY_BITS
        return 0 if is_tiny and self.search_work else ENUMERATION_WAIT

    def _search_precedes(self, method: BoundingMethod) -> bool:
        return self.search is not None and self.search_idle / SEARCH_PRIORITY < method.idle / method.priority

    def _can_run(self, method: BoundingMethod) -> bool:
        """Disables a method that has no model, and every tree once too little time is left for a node."""
        if method.model is None:
            method.done = True
        elif method in self.trees and not self.control.permits_sdp(
            self.spent, node_cost(method.model), self.backend.name
        ):
            for tree in self.trees:
                tree.done = True
        return not method.done

    def _search(self, search: ParallelTabuSearch) -> float:
        found, work = search.advance(self.best, self.bound.value)
        if found.value > self.best.value:
            self._accept(found)
        self.search_work += work
        self.phase, self.spent = "Searching", replace(self.spent, search_rounds=self.spent.search_rounds + 1)
        return work

    def _record_bounding_round(self, method: BoundingMethod, found: Ints | None) -> None:
        if method in self.trees:
            self.spent = replace(self.spent, sdp_rounds=self.spent.sdp_rounds + 1)
        else:
            self.spent = replace(self.spent, enumeration_rounds=self.spent.enumeration_rounds + 1)
        self.trees[0].done |= self.subsets.exhausted_categories
        if found is not None:
            self._accept(ScoredAllocation.of(self.problem, found))
        if method.bound < self.bound.value:
            self.bound = Bound(method.bound, method.name)
        self.phase = "Proving"

    def _accept(self, found: ScoredAllocation) -> None:
        """Recomputes an ill-conditioned value, so that rounding error cannot make an allocation look optimal."""
        if self.problem.space.is_delicate(found.information).any():
            found = replace(found, value=self.problem.value(found.arm_of(self.problem)))
        if found.value > self.best.value:
            self.best = found

    def notes(self) -> tuple[str, ...]:
        """Caveats about the bound, for the user."""
        notes = []
        gap_is_open = relative_gap(self.best.value, self.bound.value) > self.settings.gap
        if (
            gap_is_open
            and not self.sdp_nodes
            and not self.enumeration.nodes
            and all(tree.done or tree.model is None for tree in self.trees)
        ):
            notes.append(
                "At this size a semidefinite (SDP) relaxation could not finish in time, so the bound comes from "
                f"the {self.bound.source} argument. The bound is valid, but may be loose."
            )
        if gap_is_open and self.bound.value > 0 and self.problem.doubt(self.best.arm_of(self.problem)) > TOLERANCE:
            notes.append(
                "One arm has so little information, relative to the whole cohort, that rounding limits what can be "
                "proved. The bound allows for rounding and is valid, but the optimality gap may stay open even at "
                "the optimum. Check the covariates for extreme values."
            )
        if self.backend.fell_back:
            notes.append("MOSEK failed during the run, so Clarabel solved the remaining nodes. The bound is valid.")
        if failures := sum(method.tree.failures for method in self.trees if method.tree):
            notes.append(
                f"The SDP solver failed at {failures} of the nodes. Each kept its parent's bound, which is valid."
            )
        if self.backend.failure:
            notes[-1] += f" {self.backend.failure}"
        return tuple(notes)
