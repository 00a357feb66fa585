"""The problem and allocation of the cohort after a run or wave, reconstructed without the solver."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..allocation.design import Design
from ..allocation.pool import Pool
from ..allocation.prepare import Prepared, prepare
from ..allocation.result import Allocation
from ..allocation.rules import arm_mask
from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..problem.balance import Balance
from ..problem.feasible import OutOfTimeError
from ..solver.control import Control
from ..table import Table
from ..table.names import candidates
from ..wording import count
from .content import RecordContent
from .steps import Batch
from .strata import stratum_of, unreachable_strata
from .timeline import concurrent


def unused_name(table: Table, name: str) -> str:
    while candidates(name, table.names):
        name += "+"
    return name


def carried_over(balance: Balance) -> Balance:
    """Exact sizes apply to the first cohort only. A larger cohort uses them as a ratio."""
    return balance if balance.sizes is None else Balance(balance.sizes, tolerance=balance.tolerance)


def prepare_batch(table: Table, design: Design, earlier: Ints, control: Control | None = None) -> Prepared:
    """The problem of allocating the rows after `earlier`. Its table has helper columns: see `without_helpers`."""
    if not len(earlier):
        return prepare(table, design, control)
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
        return prepare(table, design, control)
    except EvenArmsError as error:
        if not rules.strata or isinstance(error, OutOfTimeError):  # a timeout must not change the strata
            raise
        return _with_restarted_strata(table, design, earlier, control)


def _with_restarted_strata(table: Table, design: Design, earlier: Ints, control: Control | None) -> Prepared:
    """Where fixed assignments put a stratum's ratio out of reach, the ratio applies to its new patients alone."""
    stratum = stratum_of(table, design)
    name = unused_name(table, "stratum of the new patients")
    is_earlier = np.arange(table.rows) < len(earlier)
    inner = replace(design, rules=replace(design.rules, strata=(name,)))

    def restarting(strata: Ints) -> Prepared:
        alone = is_earlier & np.isin(stratum, strata)
        labels = [f"earlier {row}" if alone[row] else f"stratum {stratum[row] + 1}" for row in range(table.rows)]
        return prepare(table.with_column(name, labels), inner, control)

    try:
        prepared = restarting(unreachable_strata(stratum, earlier, design))
    except OutOfTimeError:
        raise
    except EvenArmsError:
        prepared = restarting(stratum)
    text = (
        "The existing assignments make it impossible to meet the allocation ratio in every stratum. "
        "In the strata affected, the ratio is met among the new patients."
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


def pool_of(batch: Batch, prepared: Prepared) -> Pool | None:
    members = batch.pool_members
    return None if members is None else Pool(prepared, members, batch.pool_drawn, batch.pool_source)


def batch_allocation(then: RecordContent, batch: Batch) -> Allocation:
    """`then` is the trial as the batch left it."""
    view = concurrent(then)
    table = view.table(then.table)
    design = view.design
    arm_of_row = view.arms(then.arm_of_row)
    batch = view.batch(batch)
    prepared = prepare_batch(table, design, arm_of_row[: batch.start])
    check_exclusions(prepared, arm_of_row[: batch.stop])
    allocation = Allocation(prepared, batch.settings, batch.solution, pool_of(batch, prepared))
    if not batch.start:  # it has notices only if it is the first wave of a trial that began empty
        return replace(allocation, prepared=replace(prepared, notices=(*batch.notices, *prepared.notices)))
    text = (
        f"This wave added {count(batch.stop - batch.start, 'patient')} to {batch.start:,} whose arms are unchanged. "
        "The figures describe all patients. The bound, any candidate set and the comparison with random designs "
        "treat the earlier assignments as fixed."
    )
    return without_helpers(allocation, table, design, (Notice(text), *batch.notices))


def check_exclusions(prepared: Prepared, arm_of_row: Ints) -> None:
    if not np.array_equal(prepared.included, arm_of_row >= 0):
        raise EvenArmsError("The unallocated rows differ from those that the design excludes. Open an unedited copy.")
