"""The cohort as it stood after a step: its problem and its allocation, rebuilt without the solver."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..allocation.design import Design
from ..allocation.draw.pool import Pool
from ..allocation.prepare import Prepared, prepare
from ..allocation.result import Allocation
from ..allocation.rules import arm_mask
from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..problem.balance import Balance
from ..problem.feasible import OutOfTimeError
from ..solver.proof.bounds import cheap_bound
from ..solver.result import Solution, Spent, StopReason, relative_gap, status_of
from ..solver.settings import Settings
from ..table import Table
from ..table.names import candidates
from ..wording import count
from .content import RecordContent
from .steps import ArmAdded, ArmClosed, Batch, Correction, Enrolment
from .strata import stratum_of, unreachable_strata
from .timeline import concurrent, period_of


class TooFewError(EvenArmsError):
    """The trial is sound, but has too few patients for its figures."""


def unused_name(table: Table, name: str) -> str:
    while candidates(name, table.names):
        name += "+"
    return name


def carried_over(balance: Balance) -> Balance:
    """Exact sizes were for the first cohort. A larger one keeps their proportions."""
    return balance if balance.sizes is None else Balance(balance.sizes, tolerance=balance.tolerance)


def prepare_batch(table: Table, design: Design, earlier: Ints) -> Prepared:
    """The problem of allocating the rows after `earlier`. Its table has helper columns: see `without_helpers`."""
    if not len(earlier):
        return prepare(table, design)
    rules = design.rules
    fixed = np.concatenate((earlier, np.full(table.rows - len(earlier), -1)))
    if rules.assigned:
        mask = arm_mask(table, rules.assigned, design.arms, several=False)[len(earlier) :]
        fixed[len(earlier) :] = np.where(mask.all(axis=1), -1, mask.argmax(axis=1))
    name = unused_name(table, f"{rules.assigned} or the saved run" if rules.assigned else "the saved run")
    table = table.with_column(name, np.array([*design.arms, ""], dtype=object)[fixed].tolist())
    balance = carried_over(design.balance)
    design = replace(design, balance=balance, rules=replace(rules, assigned=name), closest_sizes=True)
    try:
        return prepare(table, design)
    except EvenArmsError as error:
        if not rules.strata or isinstance(error, OutOfTimeError):  # the clock must not decide the strata
            raise
        return _with_fresh_strata(table, design, earlier)


def _with_fresh_strata(table: Table, design: Design, earlier: Ints) -> Prepared:
    """Where fixed arms keep a stratum from its shares, its new patients are shared among themselves."""
    stratum, name = stratum_of(table, design), unused_name(table, "stratum of the new patients")
    is_earlier = np.arange(table.rows) < len(earlier)
    inner = replace(design, rules=replace(design.rules, strata=(name,)))

    def starting_afresh(strata: Ints) -> Prepared:
        alone = is_earlier & np.isin(stratum, strata)
        labels = [f"earlier {row}" if alone[row] else f"stratum {stratum[row] + 1}" for row in range(table.rows)]
        return prepare(table.with_column(name, labels), inner)

    try:
        prepared = starting_afresh(unreachable_strata(stratum, earlier, design))
    except OutOfTimeError:
        raise
    except EvenArmsError:
        prepared = starting_afresh(stratum)
    text = (
        "The arms that are already fixed leave no way to give every arm its share of each whole stratum. "
        "Where that is so, the shares hold among the new patients of the stratum."
    )
    return replace(prepared, notices=(*prepared.notices, Notice(text, "warning")))


def without_helpers(allocation: Allocation, table: Table, design: Design, notices: Sequence[Notice]) -> Allocation:
    """A wave's allocation in the user's own columns. Its problem still holds the earlier arms fixed."""
    prepared = allocation.prepared
    strata = design.rules.strata if prepared.design.rules.strata == design.rules.strata else ()
    shown = replace(
        prepared,
        table=table,
        cohort=table if prepared.included.all() else table.take(prepared.included),
        design=replace(prepared.design, rules=replace(design.rules, strata=strata)),
        notices=(*notices, *prepared.notices),
    )
    return replace(allocation, prepared=shown)


def present_allocation(record: RecordContent) -> Allocation:
    """A search's own figures hold only until a patient is enrolled, a value corrected or an arm changed."""
    bearing = [
        step for step in record.history if isinstance(step, Batch | Enrolment | Correction | ArmAdded | ArmClosed)
    ]
    if bearing and isinstance(bearing[-1], Batch) and concurrent(record).is_everyone:
        return batch_allocation(record, bearing[-1])
    allocation = _unsearched_allocation(record)
    last = next(step for step in reversed(bearing) if not isinstance(step, Correction))
    if isinstance(last, Batch) and concurrent(record).is_everyone:  # a correction leaves the draw as random as it was
        return replace(allocation, pool=_pool_of(last, allocation.prepared))
    return allocation


def _pool_of(batch: Batch, prepared: Prepared) -> Pool | None:
    members = batch.pool_members
    return None if members is None else Pool(prepared, members, batch.pool_drawn, batch.pool_source)


def batch_allocation(then: RecordContent, batch: Batch) -> Allocation:
    """`then` is the trial as the batch left it."""
    view = concurrent(then)
    table, design, arm_of_row, batch = (
        view.table(then.table),
        view.design,
        view.arms(then.arm_of_row),
        view.batch(batch),
    )
    prepared = prepare_batch(table, design, arm_of_row[: batch.start])
    _check_exclusions(prepared, arm_of_row[: batch.stop])
    allocation = Allocation(prepared, batch.settings, batch.solution, _pool_of(batch, prepared))
    if not batch.start:
        return allocation
    text = (
        f"This wave added {count(batch.stop - batch.start, 'patient')} to {batch.start:,} whose arms were kept. The "
        "figures describe everyone. The bound, any pool and the comparison with chance hold the earlier arms fixed."
    )
    return without_helpers(allocation, table, design, (Notice(text), *batch.notices))


def _unsearched_allocation(record: RecordContent) -> Allocation:
    """Measured against allocating the same patients all at once. No earlier pool describes this cohort."""
    arm_of, history = record.arm_of_row[record.arm_of_row >= 0], record.history
    prepared = _prepare_unsearched(record)
    problem = prepared.problem
    objective, cheap = problem.objective(arm_of), cheap_bound(problem)
    bound = cheap.value * problem.space.unit
    bound = objective if relative_gap(objective, bound) == 0 else bound
    batches = [step.settings for step in history if isinstance(step, Batch)]
    settings = replace(batches[-1], pool=None) if batches else Settings(slack=0.0, effort=1.0, seed=0)
    solution = Solution(
        arm_of=arm_of,
        objective=objective,
        best_objective=objective,
        bound=bound,
        bound_source=cheap.source,
        status=status_of(objective, bound, settings.gap),
        stop_reason=StopReason.ENROLLED,
        nodes=0,
        sdp_nodes=0,
        steps=0,
        spent=Spent(),
        seed=settings.seed or 0,
        seconds=0.0,
        solver={"minimisation": "minimisation", "blocks": "permuted blocks"}.get(
            period_of(record).method.name, "biased coin"
        ),
        notes=(_why_unsearched(record),),
    )
    return Allocation(prepared, settings, solution)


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
    return " ".join((*parts, "The bound is on what allocating everyone at once could have reached."))


def _as_it_turned_out(record: RecordContent) -> Design:
    """After a change of arms no one ratio describes the trial. An arm that was just added has nobody to assess."""
    design = replace(record.design, balance=carried_over(record.design.balance), limits={})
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
    design = replace(design, limits={})  # only a search can promise a limit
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
    _check_exclusions(prepared, arm_of_row)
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


def _check_exclusions(prepared: Prepared, arm_of_row: Ints) -> None:
    if not np.array_equal(prepared.included, arm_of_row >= 0):
        raise EvenArmsError("The rows without an arm are not those that the design excludes. Open an untouched copy.")
