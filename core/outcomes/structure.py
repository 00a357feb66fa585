"""What a run's rules and amendments imply for its analysis: who is comparable with whom, and what was blocked on.

Every analysis takes both from here. Arms are compared among the patients who could have been randomised to each of
them, the "entire concurrently eligible" population of Qian and others (arXiv:2411.12944).
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..allocation.design import Design, columns_of
from ..allocation.result import Allocation
from ..allocation.rules import arm_mask, group_codes, grouping_column, together_blocks, without_singletons
from ..arrays import Bools, Ints
from ..inference.clusters import arm_of_cluster
from ..problem.units import first_of_each, number_rows
from ..table import Table
from ..trial.record import Record, RecordedAllocation
from ..trial.steps import ArmAdded, ArmClosed, Batch, Correction
from ..trial.timeline import before
from .data.trial import ObservedTrial

PERIOD = "the period of enrolment"
STAGE = "the stage of recruitment"
ENROLMENTS_PER_STAGE = 40


@dataclass(frozen=True, eq=False)
class TrialStructure:
    """The arrays have a row for each of the trial's patients, and a column for each of its analysed arms."""

    allowed: Bools  # the arms that the patient was not barred from
    eligible: Bools  # the arms that the randomisation could have given them
    period_of: Ints  # increases whenever an arm is added or closed
    group_of: Ints  # the same for patients with the same period and eligible arms
    factors: dict[str, Ints]  # everything to adjust for: the groups, strata, groups kept apart and waves
    required: frozenset[str]  # the factors on which the chances of the arms depend; omitting one can cause bias

    @classmethod
    def of(cls, trial: ObservedTrial) -> "TrialStructure":
        if trial.allocation is None or trial.run_rows is None:
            everything = np.ones((len(trial.arm_of), len(trial.arms)), dtype=bool)
            zeros = np.zeros(len(trial.arm_of), dtype=np.int64)
            factors = {name: grouping_column(trial.table, name).codes for name in trial.strata}
            return cls(everything, everything, zeros, zeros, factors, frozenset())
        record = trial.record
        design = record.design if record else trial.allocation.prepared.design
        run = _of_run(as_randomised(record) if record else trial.allocation.prepared.table, design, record, trial)
        rows = trial.run_rows
        cells = np.ix_(rows, np.array([design.arms.index(arm) for arm in trial.arms]))
        factors = {name: codes[rows] for name, codes in run.factors.items()}
        return cls(
            run.allowed[cells], run.eligible[cells], run.period_of[rows], run.group_of[rows], factors, run.required
        )

    @property
    def randomised(self) -> Bools:
        """The patients who had a chance of more than one arm."""
        return np.asarray(self.eligible.sum(axis=1) > 1)

    def comparable(self, arms: Collection[int]) -> Bools:
        """The patients who could have been randomised to each of these arms."""
        return np.asarray(self.eligible[:, list(arms)].all(axis=1))


def arms_of(run: Allocation) -> tuple[str, ...]:
    """Including one that was added and has no patients yet."""
    return (run.record.design if isinstance(run, RecordedAllocation) else run.prepared.design).arms


def as_allocated(trial: ObservedTrial) -> tuple[tuple[str, ...], Ints]:
    """Every arm that the trial ever had, including any that are left out of the analysis, and each patient's."""
    if trial.allocation is None:
        return trial.arms, trial.arm_of
    return arms_of(trial.allocation), trial.allocation.arm_of_row[trial.run_rows]


def amended_arms(trial: ObservedTrial) -> set[str]:
    """Those that were added or closed during the trial."""
    steps = trial.record.history if trial.record else ()
    return {step.arm for step in steps if isinstance(step, ArmAdded | ArmClosed)}


def without_empty_arms(trial: ObservedTrial, structure: TrialStructure, control: str) -> ObservedTrial:
    """Leaves out an arm that the design left with fewer than two randomised units with an outcome: one that closed
    early, opened late, or was filled by patients with a fixed arm."""
    if trial.allocation is None:
        return trial
    randomised = structure.randomised
    units = units_by_arm(trial, randomised & trial.endpoint.known & (trial.arm_of >= 0))
    amended = amended_arms(trial)
    kept = [
        arm
        for arm, name in enumerate(trial.arms)
        if units[arm] >= 2 or name == control or (name not in amended and randomised[trial.arm_of == arm].all())
    ]
    if not 2 <= len(kept) < len(trial.arms):
        return trial
    number = np.full(len(trial.arms) + 1, -1)
    number[kept] = np.arange(len(kept))
    return replace(trial, arms=tuple(trial.arms[arm] for arm in kept), arm_of=number[trial.arm_of])


def units_by_arm(trial: ObservedTrial, which: Bools) -> Ints:
    """How many clusters, or else patients, each arm has among these patients."""
    arm_of = trial.arm_of[which]
    if trial.clusters:
        arm_of = arm_of_cluster(arm_of, trial.clusters.numbered(which))
    return np.bincount(arm_of, minlength=len(trial.arms))


def as_randomised(record: Record) -> Table:
    """The randomisation blocked on the strata as they were entered, whatever was corrected afterwards."""
    return before(record, 0).table if any(isinstance(step, Correction) for step in record.history) else record.table


def _of_run(table: Table, design: Design, record: Record | None, trial: ObservedTrial) -> TrialStructure:
    rules = design.rules
    everything = np.ones((table.rows, len(design.arms)), dtype=bool)
    allowed = arm_mask(table, rules.allowed, design.arms, several=True) if rules.allowed else everything
    fixed = arm_mask(table, rules.assigned, design.arms, several=False) if rules.assigned else everything
    is_restricted = not (allowed & fixed).all()

    # A group that is kept together was randomised when its first member joined.
    unit_of = np.unique(together_blocks(table, rules.together), return_inverse=True)[1] if rules.together else None
    joined = np.arange(table.rows) if unit_of is None else first_of_each(unit_of)[unit_of]
    apart = without_singletons(group_codes(table, rules.apart))[0] if rules.apart else None
    period_of = record.periods[joined] if record else np.zeros(table.rows, dtype=np.int64)
    open_arms = _open_arms(record)[joined] if record else everything
    eligible = _propagated(allowed & fixed & open_arms, joined, apart)
    group_of = number_rows(np.column_stack((period_of, eligible)))

    causes = [PERIOD] * bool(np.ptp(period_of))
    causes += [rules.allowed or rules.assigned or ""] * is_restricted
    groups = {" and ".join(causes): group_of} if causes else {}
    blocks = {name: grouping_column(table, name).codes for name in rules.strata}
    if apart is not None:
        blocks[" and ".join(columns_of(rules.apart))] = apart
    if record and np.ptp(stage_of := _stages(record, is_restricted)[joined]):
        blocks[STAGE] = stage_of
    # The other patients of a block make up for those whose arms are restricted, so chances then differ between blocks.
    # They also do if groups kept apart cannot follow an unequal ratio.
    is_uneven = is_restricted or (apart is not None and len(set(design.balance.shares(len(design.arms)))) > 1)
    chosen = {name: grouping_column(table, name).codes for name in trial.strata}
    chosen |= {name: codes for name, codes in blocks.items() if is_uneven or name not in rules.strata}
    required = frozenset([*groups, *(blocks if is_uneven else ())])
    # A column that is both a stratum and a restriction must be adjusted for as both.
    factors = chosen | {
        name: number_rows(np.column_stack((codes, chosen.get(name, codes)))) for name, codes in groups.items()
    }
    return TrialStructure(allowed, eligible, period_of, group_of, factors, required)


def _open_arms(record: Record) -> Bools:
    """The arms that were open when each patient joined."""
    is_open = np.ones((record.table.rows, len(record.design.arms)), dtype=bool)
    for step in record.history:
        if isinstance(step, ArmAdded):
            is_open[: step.start, record.design.arms.index(step.arm)] = False
        elif isinstance(step, ArmClosed):
            is_open[step.start :, record.design.arms.index(step.arm)] = False
    return is_open


def _propagated(eligible: Bools, joined: Ints, apart: Ints | None) -> Bools:
    """A restriction also binds those kept with the patient, and a fixed arm is closed to those kept apart from them."""
    while True:
        shared = np.ones_like(eligible)
        np.logical_and.at(shared, joined, eligible | ~eligible.any(axis=1, keepdims=True))
        narrowed = shared[joined]
        if apart is not None:
            is_fixed = narrowed.sum(axis=1, keepdims=True) == 1
            taken = np.zeros((apart.max() + 2, eligible.shape[1]), dtype=bool)
            np.logical_or.at(taken, apart, narrowed & is_fixed & (apart >= 0)[:, None])
            narrowed &= is_fixed | ~taken[apart]
        narrowed &= eligible
        if np.array_equal(narrowed, eligible):
            return eligible
        eligible = narrowed


def _stages(record: Record, is_restricted: bool) -> Ints:
    """The first run, each wave, and each series of enrolments between them.

    Under restrictions a patient's chances depend on those enrolled just before, so a long series is divided.
    """
    batches = [step for step in record.history if isinstance(step, Batch)]
    edges = sorted({0, record.table.rows, *(edge for step in batches for edge in (step.start, step.stop))})
    starts = {step.start for step in batches}
    cuts = [*edges]
    for start, stop in pairwise(edges):
        if is_restricted and start not in starts:
            parts = max((stop - start) // ENROLMENTS_PER_STAGE, 1)
            cuts += [start + (stop - start) * part // parts for part in range(1, parts)]
    return np.searchsorted(sorted(cuts), np.arange(record.table.rows), side="right") - 1
