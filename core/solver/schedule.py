"""Shares the effort between search and proof, round by round, by what is still moving."""

from dataclasses import replace

import numpy as np

from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from .bounding.backend import Backend
from .bounding.bounds import Bound, cheap_bound, even_split
from .bounding.costs import node_cost
from .bounding.provers import EnumerationProver, Models, Prover, TreeProver
from .bounding.subsets import SubsetProver
from .control import Control
from .result import TOLERANCE, Spent, StopReason, relative_gap
from .search.restarts import Search
from .search.state import State
from .search.walker import FEW_TERMS
from .settings import Settings

WORK_PER_EFFORT = 1_200_000
# With many terms a step is dearer, and the search goes on gaining for longer.
MANY_TERMS_FACTOR = 2
SEARCH_PRIORITY = 3.0
LEAST_SEARCH_SHARE, SEARCH_SHARE_BESIDE_ENUMERATION = 0.35, 0.05
# The run has stalled when this share of its effort passes without a gain.
PATIENCE = 0.45
# An allocation with a singular arm is of no use, so even a run of little effort works this long to leave it.
WORK_WHILE_SINGULAR = 120_000
# A gain counts when it closes this share of the gap.
REAL_GAIN = 0.003
# An enumeration is worth nothing until it ends, so it may run over its estimate. A target gap of 0 allows it more.
OVERRUN, PROOF_ASKED_FOR = 1.25, 2
# The search must have been idle for this much work before any proof is tried.
ENUMERATION_WAIT, SDP_WAIT = 15_000, 40_000
# With no more than 2 to this power allocations, enumerating is quicker than waiting.
TINY_BITS = 22


class Run:
    def __init__(
        self, problem: Problem, settings: Settings, backend: str, control: Control, rng: np.random.Generator
    ) -> None:
        self.problem, self.settings, self.control, self.rng = problem, settings, control, rng
        factor = 1 if problem.space.terms <= FEW_TERMS else MANY_TERMS_FACTOR
        self.budget = WORK_PER_EFFORT * settings.planned_effort * factor
        self.enumeration_budget = self.budget * (PROOF_ASKED_FOR if settings.gap == 0 else 1)
        self.best = State.of(problem, random_allocations(problem, 1, rng)[0])
        self.spent, self.phase = Spent(), "Searching"
        self.work = self.search_work = self.search_idle = self.idle = 0.0
        self.sdp_wanted = False
        self.backend = Backend(backend, may_fall_back=settings.solver == "auto")
        models = Models(problem, self.budget)
        self.enumeration = EnumerationProver(problem, models.for_enumeration, 4.0)
        self.subsets = SubsetProver(problem, 3.0)
        self.search: Search | None = None
        if settings.method == "paper":
            self.bound, self.enumeration.done = even_split(problem), True
            self.trees = [TreeProver(problem, "branch-and-bound", models.as_in_paper, 1.0, self.backend, dive=True)]
        else:
            self.bound, self.search = cheap_bound(problem), Search(problem, self.best, rng)
            self.trees = [
                TreeProver(problem, "branch-and-bound on categories", models.categories, 1.2, self.backend),
                TreeProver(problem, "branch-and-bound on outliers", models.outliers, 0.6, self.backend),
                TreeProver(problem, "branch-and-bound", models.exact, 0.3, self.backend),
            ]
        self.trees[-1].idle = SDP_WAIT * self.trees[-1].priority

    @property
    def sdp_nodes(self) -> int:
        return sum(tree.nodes for tree in self.trees)

    @property
    def nodes(self) -> int:
        return self.sdp_nodes + self.enumeration.nodes + self.subsets.nodes

    def finished(self) -> StopReason | None:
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
        if self.idle >= PATIENCE * self.budget and not self.enumeration.running:
            return StopReason.STALLED
        return None

    def advance(self) -> None:
        value, bound = self.best.value, self.bound.value
        prover = self._next_prover()
        if prover is not None:
            work = self._prove(prover)
        elif self.search is not None:
            work = self._search(self.search)
        else:
            return
        gained = (self.best.value - value) + (bound - self.bound.value) > REAL_GAIN * (bound - value)
        self.work += work
        self.idle = 0 if gained else self.idle + work
        if prover is None:
            self.search_idle = 0 if gained else self.search_idle + work
        else:
            prover.idle = 0 if gained or prover.closing_in else prover.idle + work

    def _next_prover(self) -> Prover | None:
        """Whoever has gone least long without a gain, for their priority. None means the search."""
        for prover in sorted(self._provers_due(), key=lambda each: each.idle / each.priority):
            if not self.enumeration.running and self._search_has_more_claim_than(prover):
                break
            if self._can_run(prover):
                return prover
        return None

    def _provers_due(self) -> list[Prover]:
        """The search keeps a share of the work, and has to be idle for a while before a proof is begun."""
        trees: list[Prover] = [tree for tree in self.trees if not tree.done]
        if self.search is None:
            return trees
        running = self.enumeration.running is not None
        if self.search_work < (SEARCH_SHARE_BESIDE_ENUMERATION if running else LEAST_SEARCH_SHARE) * self.work:
            return []
        if running:
            return [self.enumeration]
        waits = {self.enumeration: self._enumeration_wait(), self.subsets: ENUMERATION_WAIT}
        due = [prover for prover, wait in waits.items() if not prover.done and self.search_idle >= wait]
        # The trees join in, for good, once the enumeration has had its chance.
        self.sdp_wanted |= self.search_idle >= SDP_WAIT and self.enumeration not in due
        return due + trees * self.sdp_wanted

    def _enumeration_wait(self) -> float:
        if self.enumeration.misses:
            return SDP_WAIT
        is_tiny = len(self.problem.units) * np.log2(self.problem.arms) <= TINY_BITS
        return 0 if is_tiny and self.search_work else ENUMERATION_WAIT

    def _search_has_more_claim_than(self, prover: Prover) -> bool:
        return self.search is not None and self.search_idle / SEARCH_PRIORITY < prover.idle / prover.priority

    def _can_run(self, prover: Prover) -> bool:
        """Retires a prover that has no model, and every tree once the time left is too short for a node."""
        if prover.model is None:
            prover.done = True
        elif prover in self.trees and not self.control.permits_sdp(
            self.spent, node_cost(prover.model), self.backend.name
        ):
            for tree in self.trees:
                tree.done = True
        return not prover.done

    def _search(self, search: Search) -> float:
        found, work = search.advance(self.best, self.bound.value)
        if found.value > self.best.value:
            self._accept(found)
        self.search_work += work
        self.phase, self.spent = "Searching", replace(self.spent, search_rounds=self.spent.search_rounds + 1)
        return work

    def _prove(self, prover: Prover) -> float:
        budget = self.enumeration_budget if prover is self.enumeration else self.budget
        found, work = prover.advance(self.best.value, self.bound.value, budget - self.work, self.rng)
        if prover in self.trees:
            self.spent = replace(self.spent, sdp_rounds=self.spent.sdp_rounds + 1)
        else:
            self.spent = replace(self.spent, enumeration_rounds=self.spent.enumeration_rounds + 1)
        self.trees[0].done |= self.subsets.exhausted_categories
        if found is not None:
            self._accept(State.of(self.problem, found))
        if prover.bound < self.bound.value:
            self.bound = Bound(prover.bound, prover.name)
        self.phase = "Proving"
        return work

    def _accept(self, found: State) -> None:
        """A value with few sound digits is worked out again, lest the run end on one that rounding has flattered."""
        if self.problem.space.is_delicate(found.information).any():
            found = replace(found, value=self.problem.value(found.arm_of(self.problem)))
        if found.value > self.best.value:
            self.best = found

    def notes(self) -> tuple[str, ...]:
        notes = []
        unsettled = relative_gap(self.best.value, self.bound.value) > self.settings.gap
        if (
            unsettled
            and not self.sdp_nodes
            and not self.enumeration.nodes
            and all(tree.done or tree.model is None for tree in self.trees)
        ):
            notes.append(
                "At this size a semidefinite (SDP) node could not finish in time, so the bound comes from "
                f"the {self.bound.source} argument. It holds all the same, but may be far from tight."
            )
        if unsettled and self.bound.value > 0 and self.problem.doubt(self.best.arm_of(self.problem)) > TOLERANCE:
            notes.append(
                "Some arm has so little information, next to the whole cohort, that rounding limits what can be "
                "proved. The bound allows for it and holds, but the best allocation may not be provable as such. "
                "Look for an extreme value among the covariates."
            )
        if self.backend.fell_back:
            notes.append("MOSEK failed during the run, so Clarabel solved the remaining nodes. The bound holds.")
        if failures := sum(prover.tree.failures for prover in self.trees if prover.tree):
            notes.append(f"The SDP solver failed at {failures} nodes. They kept their parent's bound, which holds.")
        return tuple(notes)
