"""The current allocation of the whole cohort, evaluated without a search after an enrolment or amendment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..allocation.design import Design
from ..allocation.pool import Pool
from ..allocation.prepare import Prepared, prepare
from ..allocation.result import Allocation
from ..errors import EvenArmsError, Notice
from ..problem.balance import Balance
from ..solver.bounding.bounds import cheap_bound
from ..solver.result import Status, StopReason, Unsearched, relative_gap, status_of
from ..solver.settings import Settings
from ..wording import count
from .cohort import batch_allocation, carried_over, check_exclusions, pool_of
from .content import RecordContent
from .steps import ArmAdded, Batch, Correction, Enrolment
from .strata import stratum_of, unreachable_strata
from .timeline import before, concurrent, period_of, segments

SOLVER_NAMES = {"minimisation": "minimisation", "blocks": "permuted blocks"}


class TooFewError(EvenArmsError):
    """The trial is valid, but has too few patients to be assessed."""


def current_allocation(record: RecordContent) -> Allocation:
    allocation = _latest_allocation(record)
    if (notice := next(_below_floor(record, allocation.pool), None)) is None:
        return allocation
    return replace(allocation, prepared=replace(allocation.prepared, notices=(notice, *allocation.prepared.notices)))


def _below_floor(record: RecordContent, shown: Pool | None) -> Iterator[Notice]:
    """Of the candidate sets before the one shown, which speaks for itself."""
    batches = [step for step in record.history if isinstance(step, Batch) and step.pool_members is not None]
    earlier = {id(step) for step in (batches[:-1] if shown else batches)}
    for then, step in segments(record) if earlier else ():
        pool = batch_allocation(then, step).pool if id(step) in earlier and isinstance(step, Batch) else None
        if pool and pool.below_floor:
            yield Notice(
                f"An earlier randomisation in this trial had candidates that were too much alike: their effective "
                f"dimension is {pool.effective_dimension:.1f}, and at least {pool.dimension_floor:.3g} is advisable. "
                "In the analysis, rely on the randomisation test.",
                "warning",
            )


def _latest_allocation(record: RecordContent) -> Allocation:
    """A search's own figures hold only until a patient is enrolled, a value corrected or an arm changed."""
    at, last = max(((at, step) for at, step in enumerate(record.history) if step.stop > step.start), default=(0, None))
    whole = last if isinstance(last, Batch) and concurrent(before(record, at)).is_everyone else None
    is_corrected = any(isinstance(step, Correction) for step in record.history[at:])
    if whole and not is_corrected and concurrent(record).is_everyone:
        return batch_allocation(record, whole)

    prepared = _prepare_unsearched(record)
    if isinstance(last, Batch) and last.start:
        prepared = replace(prepared, notices=(*last.notices, *prepared.notices))
    pool = pool_of(whole, prepared) if whole else None  # an amendment does not undo the randomisation
    settings = _latest_settings(record)
    if isinstance(last, Batch):
        method: str = last.solution.solver
    else:
        method = SOLVER_NAMES.get(period_of(before(record, at)).method.name, "biased coin")
    reason = StopReason.ENROLLED if isinstance(last, Enrolment) else StopReason.AMENDED
    return Allocation(prepared, settings, _evaluate(record, prepared, pool, settings, reason, method), pool)


def _latest_settings(record: RecordContent) -> Settings:
    batches = [step.settings for step in record.history if isinstance(step, Batch)]
    return replace(batches[-1], pool=None) if batches else Settings(slack=0.0, effort=1.0, seed=0)


def _evaluate(
    record: RecordContent, prepared: Prepared, pool: Pool | None, settings: Settings, reason: StopReason, method: str
) -> Unsearched:
    arm_of = record.arm_of_row[record.arm_of_row >= 0]
    if prepared.design._criterion.has_bound:  # against allocating the same patients all at once
        objective = prepared.problem.objective(arm_of)
        cheap = cheap_bound(prepared.problem)
        bound = cheap.value * prepared.problem.space.unit
        source = cheap.source
        bound = objective if relative_gap(objective, bound) == 0 else bound
        best = max(objective, pool.objectives.max() if pool else 0)
        status = status_of(objective, bound, settings.gap)
    else:
        objective = prepared.balance_score(arm_of)
        bound = 0.0
        source = "none"
        best = min(objective, pool.scores.loss.min() if pool else objective)
        status = Status.FEASIBLE
    notes = (_why_unsearched(record),)
    return Unsearched(arm_of, objective, float(best), bound, source, status, reason, method, notes=notes)


def _why_unsearched(record: RecordContent) -> str:
    enrolled, corrected = (sum(isinstance(step, kind) for step in record.history) for kind in (Enrolment, Correction))
    parts = []
    if enrolled:
        parts.append(
            f"Sequential randomisation assigned {count(enrolled, 'patient')}. It favours balance, but does not "
            "guarantee the arm sizes or an even distribution of rare and missing values."
        )
    if corrected:
        parts.append(f"The figures use {count(corrected, 'corrected value')}.")
    if not concurrent(record).is_everyone:
        parts.append("The arms changed during the trial, so they are assessed against their actual sizes.")
    if record.design._criterion.has_bound:
        parts.append("The bound refers to allocating all patients at once.")
    return " ".join(parts)


def _realised_design(record: RecordContent) -> Design:
    """After a change of arms no single ratio describes the trial. A newly added arm has no patients to assess."""
    # Limits are enforced only by a search.
    design = replace(record.design, balance=carried_over(record.design.balance), limits={})
    sizes = np.bincount(record.arm_of_row + 1)[1:]
    if concurrent(record).is_everyone or len(sizes) < 2 or not sizes.all():
        return design
    return replace(design, arms=design.arms[: len(sizes)], balance=Balance(tuple(sizes.tolist())))


def _prepare_unsearched(record: RecordContent) -> Prepared:
    table = record.table
    design = _realised_design(record)
    arm_of_row = record.arm_of_row
    arm_of = arm_of_row[arm_of_row >= 0]
    arms = len(design.arms)
    notices = []
    too_few = f"With {count(len(arm_of), 'patient')} the arms cannot be assessed yet."
    if len(arm_of) < 2 * arms:
        raise TooFewError(f"{too_few} Enrol more patients.")
    if design.rules.strata and len(unreachable_strata(stratum_of(table, design), arm_of_row, design)):
        design = replace(design, rules=replace(design.rules, strata=()))
        text = (
            "Some strata currently deviate from the allocation ratio. An incomplete block, another rule or an "
            "amendment can cause that."
        )
        notices.append(Notice(text, "warning"))
    loose = design.balance if design.balance.free else replace(design.balance, tolerance=len(arm_of))
    try:
        prepared = prepare(table, replace(design, balance=loose))
    except EvenArmsError as error:
        raise TooFewError(f"{too_few} {error.text}", *error.remedies) from None
    check_exclusions(prepared, arm_of_row)
    problem = prepared.problem
    sizes = np.bincount(arm_of, minlength=arms)
    # A closed arm cannot grow, and a newly added one may be empty, so neither needs the minimum.
    added = {step.arm for step in record.history if isinstance(step, ArmAdded)}
    assessed = [arm for arm in period_of(record).arms if arm < arms and (sizes[arm] or design.arms[arm] not in added)]
    if sizes[assessed].min(initial=len(arm_of)) < problem.space.terms:
        raise TooFewError(f"{too_few} Every arm needs at least {problem.space.terms}. Enrol more patients.")
    low, high = design.balance.limits(len(arm_of), arms, 0)
    problem = replace(
        problem,
        low=np.minimum(np.maximum(low, problem.space.terms), sizes),
        high=np.maximum(high, sizes),
        quotas=tuple(quota for quota in problem.quotas if not quota.optional),
        start=arm_of,
    )
    return replace(prepared, design=design, problem=problem, notices=(*notices, *prepared.notices))
