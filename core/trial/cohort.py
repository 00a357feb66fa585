"""The cohort as it stood after a run or wave: its problem and its allocation, rebuilt without the solver."""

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


def pool_of(batch: Batch, prepared: Prepared) -> Pool | None:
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
    check_exclusions(prepared, arm_of_row[: batch.stop])
    allocation = Allocation(prepared, batch.settings, batch.solution, pool_of(batch, prepared))
    if not batch.start:
        return allocation
    text = (
        f"This wave added {count(batch.stop - batch.start, 'patient')} to {batch.start:,} whose arms were kept. The "
        "figures describe everyone. The bound, any pool and the comparison with chance hold the earlier arms fixed."
    )
    return without_helpers(allocation, table, design, (Notice(text), *batch.notices))


def check_exclusions(prepared: Prepared, arm_of_row: Ints) -> None:
    if not np.array_equal(prepared.included, arm_of_row >= 0):
        raise EvenArmsError("The rows without an arm are not those that the design excludes. Open an untouched copy.")
