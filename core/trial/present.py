"""The whole cohort as it stands now, which after an enrolment or an amendment no search has seen."""

from dataclasses import replace

import numpy as np

from ..allocation.design import Design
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
from .steps import Batch, Correction, Enrolment
from .strata import stratum_of, unreachable_strata
from .timeline import before, concurrent, period_of

SOLVER_NAMES = {"minimisation": "minimisation", "blocks": "permuted blocks"}


class TooFewError(EvenArmsError):
    """The trial is sound, but has too few patients for its figures."""


def present_allocation(record: RecordContent) -> Allocation:
    """A search's own figures hold only until a patient is enrolled, a value corrected or an arm changed."""
    at, last = max(((at, step) for at, step in enumerate(record.history) if step.stop > step.start), default=(0, None))
    whole = last if isinstance(last, Batch) and concurrent(before(record, at)).is_everyone else None
    is_corrected = any(isinstance(step, Correction) for step in record.history[at:])
    if whole and not is_corrected and concurrent(record).is_everyone:
        return batch_allocation(record, whole)

    prepared, arm_of = _prepare_unsearched(record), record.arm_of_row[record.arm_of_row >= 0]
    if isinstance(last, Batch) and last.start:
        prepared = replace(prepared, notices=(*last.notices, *prepared.notices))
    pool = pool_of(whole, prepared) if whole else None  # an amendment leaves the draw as random as it was
    batches = [step.settings for step in record.history if isinstance(step, Batch)]
    settings = replace(batches[-1], pool=None) if batches else Settings(slack=0.0, effort=1.0, seed=0)
    if prepared.design.has_model:  # against allocating the same patients all at once
        objective, cheap = prepared.problem.objective(arm_of), cheap_bound(prepared.problem)
        bound, source = cheap.value * prepared.problem.space.unit, cheap.source
        bound = objective if relative_gap(objective, bound) == 0 else bound
        best, status = max(objective, pool.objectives.max() if pool else 0), status_of(objective, bound, settings.gap)
    else:
        objective, bound, source = prepared.balance_score(arm_of), 0.0, "none"
        best, status = min(objective, pool.marks.loss.min() if pool else objective), Status.FEASIBLE
    reason = StopReason.ENROLLED if isinstance(last, Enrolment) else StopReason.AMENDED
    method = SOLVER_NAMES.get(period_of(before(record, at)).method.name, "biased coin")
    method = last.solution.solver if isinstance(last, Batch) else method
    notes = (_why_unsearched(record),)
    measured = Unsearched(arm_of, objective, float(best), bound, source, status, reason, method, notes=notes)
    return Allocation(prepared, settings, measured, pool)


def _why_unsearched(record: RecordContent) -> str:
    enrolled, corrected = (sum(isinstance(step, kind) for step in record.history) for kind in (Enrolment, Correction))
    parts = []
    if enrolled:
        parts.append(
            f"{count(enrolled, 'patient')} got an arm one at a time. That favours even arms, but does not guarantee "
            "sizes, or an even spread of rare and missing values."
        )
    if corrected:
        parts.append(f"The figures use {count(corrected, 'corrected value')}.")
    if not concurrent(record).is_everyone:
        parts.append("The arms changed during the trial, so they are measured against the sizes that they have.")
    if record.design.has_model:
        parts.append("The bound is on what allocating everyone at once could have reached.")
    return " ".join(parts)


def _as_it_turned_out(record: RecordContent) -> Design:
    """After a change of arms no one ratio describes the trial. An arm that was just added has nobody to assess."""
    design = replace(
        record.design, balance=carried_over(record.design.balance), limits={}
    )  # only a search keeps a limit
    sizes = np.bincount(record.arm_of_row + 1)[1:]
    if concurrent(record).is_everyone or len(sizes) < 2 or not sizes.all():
        return design
    return replace(design, arms=design.arms[: len(sizes)], balance=Balance(tuple(sizes.tolist())))


def _prepare_unsearched(record: RecordContent) -> Prepared:
    table, design, arm_of_row = record.table, _as_it_turned_out(record), record.arm_of_row
    arm_of, arms, notices = arm_of_row[arm_of_row >= 0], len(design.arms), []
    too_few = f"With {count(len(arm_of), 'patient')} the arms cannot be assessed yet."
    if len(arm_of) < 2 * arms:
        raise TooFewError(f"{too_few} Enrol more patients.")
    if design.rules.strata and len(unreachable_strata(stratum_of(table, design), arm_of_row, design)):
        design = replace(design, rules=replace(design.rules, strata=()))
        text = (
            "At present not every arm has its share of each stratum. An unfinished block, another rule or an "
            "amendment can cause that."
        )
        notices.append(Notice(text, "warning"))
    loose = design.balance if design.balance.free else replace(design.balance, tolerance=len(arm_of))
    try:
        prepared = prepare(table, replace(design, balance=loose))
    except EvenArmsError as error:
        raise TooFewError(f"{too_few} {error.text}", *error.remedies) from None
    check_exclusions(prepared, arm_of_row)
    problem, sizes = prepared.problem, np.bincount(arm_of, minlength=arms)
    # A closed arm will never have more.
    if sizes[[arm for arm in period_of(record).arms if arm < arms]].min(initial=len(arm_of)) < problem.space.terms:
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
