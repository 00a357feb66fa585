"""Reconstructs a trial at an earlier step. A record holds the current state, and each amendment can be undone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ..allocation.design import MOST_ARMS, Design
from ..arrays import Ints
from ..problem.balance import Balance
from ..table import Table
from ..table.strings import strings
from .content import RecordContent
from .methods.sampling import Replicates, keyed_uniform
from .methods.settings import Period
from .methods.virtual import whole_parts
from .steps import ArmAdded, ArmClosed, Batch, Correction, Enrolment, MethodChange, Step, ValidValuesChange
from .valid_values import ValidValues

TYPED_IN = "typed in"  # the format of a table that began with no patients


def with_cells(table: Table, cells: Mapping[tuple[str, int], str], read_like: Table | None = None) -> Table:
    """New texts by column and row. Each column is read by the same rules as before, or as in `read_like`."""
    slots = dict(table.slots)
    for name in {name for name, _ in cells}:
        slot = slots[name]
        texts = [cells.get((name, row), text) for row, text in enumerate(slot.cells.text.to_pylist())]
        slots[name] = replace(
            slot,
            cells=replace(slot.cells, typed=strings(texts), exact=None),
            settled=(read_like or table).column(name).detected,
        )
    return replace(table, slots=slots) if cells else table


def before(record: RecordContent, steps: int) -> RecordContent:
    """The design and cells after that many steps. Later rows stay, as they were first entered."""
    design = record.design
    undone = record.history[steps:]
    cells = {(step.column, step.row): step.old for step in reversed(undone) if isinstance(step, Correction)}
    for step in reversed(undone):
        if isinstance(step, ArmAdded):
            design = replace(design, arms=design.arms[:-1], balance=step.earlier_balance)
    return replace(record, table=with_cells(record.table, cells), design=design, history=record.history[:steps])


def segments(record: RecordContent) -> Iterator[tuple[RecordContent, Batch | list[Enrolment]]]:
    """Each batch, and each run of enrolments, with the trial's state before it and the table up to its end."""
    relevant = (Batch, Enrolment, Correction, ArmAdded, ArmClosed, MethodChange)
    steps = ((at, step) for at, step in enumerate(record.history) if isinstance(step, relevant))
    for _, run in groupby(steps, lambda pair: type(pair[1])):
        pairs = list(run)
        if enrolments := [step for _, step in pairs if isinstance(step, Enrolment)]:
            yield _up_to(before(record, pairs[0][0]), enrolments[-1].stop), enrolments
        yield from ((_up_to(before(record, at), step.stop), step) for at, step in pairs if isinstance(step, Batch))


def _up_to(record: RecordContent, rows: int) -> RecordContent:
    return replace(record, table=rows_between(record.table, 0, rows), arm_of_row=record.arm_of_row[:rows])


def rows_between(table: Table, start: int, stop: int) -> Table:
    return table if (start, stop) == (0, table.rows) else table.take(np.arange(start, stop))


def with_arm(design: Design, name: str, share: float) -> Design:
    balance = design.balance
    parts = balance.ratio or whole_parts(balance.shares(len(design.arms)))
    return replace(design, arms=(*design.arms, name), balance=Balance((*parts, share), tolerance=balance.tolerance))


def period_after(period: Period, step: Step, arms: Sequence[str]) -> Period:
    if isinstance(step, MethodChange):
        return replace(period, method=step.method, method_row=step.start)
    if isinstance(step, ArmAdded | ArmClosed):
        return Period(period.method, tuple(sorted({*period.arms} ^ {arms.index(step.arm)})), step.start, step.start)
    return period


def period_of(record: RecordContent) -> Period:
    added = sum(isinstance(step, ArmAdded) for step in record.history)
    period = Period(record.first_method, tuple(range(len(record.design.arms) - added)))
    for step in record.history:
        period = period_after(period, step, record.design.arms)
    return period


def valid_values_of(record: RecordContent) -> ValidValues:
    changes = (step.valid for step in reversed(record.history) if isinstance(step, ValidValuesChange))
    return next(changes, record._first_valid_values)


def began_empty(record: RecordContent) -> bool:
    return record.table.reading.format == TYPED_IN


def former_tables(record: RecordContent, table: Table) -> Iterator[Table]:
    """Copies of `table`, which begins with the record's rows, that between them hold every value since corrected."""
    former: dict[tuple[str, int], list[str]] = {}
    for step in record.history:
        if isinstance(step, Correction):
            former.setdefault((step.column, step.row), []).append(step.old)
    for version in range(max(map(len, former.values()), default=0)):
        yield with_cells(table, {cell: texts[version] for cell, texts in former.items() if version < len(texts)})


def observed_replicate(record: RecordContent) -> Replicates:
    virtual = np.full(len(record.arm_of_row), -1)
    for step in record.history:
        if isinstance(step, Enrolment) and step.virtual_arm is not None:
            virtual[step.start] = step.virtual_arm
    return Replicates(
        record.arm_of_row[None], virtual[None], lambda label: np.array([keyed_uniform(record.coin_key, label)])
    )


@dataclass(frozen=True, eq=False)
class Concurrent:
    """The patients since the arms last changed, as a trial of the open arms alone. A wave balances these."""

    whole: Design
    period: Period

    @property
    def is_everyone(self) -> bool:
        return not self.period.first_row and len(self.period.arms) == len(self.whole.arms)

    @property
    def design(self) -> Design:
        if self.is_everyone:
            return self.whole
        parts = whole_parts(self.period.shares(self.whole))
        balance = Balance(tuple(parts), tolerance=self.whole.balance.tolerance)
        return replace(self.whole, arms=tuple(self.whole.arms[arm] for arm in self.period.arms), balance=balance)

    def table(self, table: Table) -> Table:
        return rows_between(table, self.period.first_row, table.rows)

    def arms(self, arm_of_row: Ints) -> Ints:
        """Counted among the open arms, from the period's first row."""
        number = np.full(MOST_ARMS + 1, -1)
        number[list(self.period.arms)] = np.arange(len(self.period.arms))
        return number[arm_of_row[self.period.first_row :]]

    def whole_arms(self, arm_of_row: Ints) -> Ints:
        return np.array([*self.period.arms, -1])[arm_of_row]

    def batch(self, batch: Batch) -> Batch:
        return shifted(batch, -self.period.first_row)


def shifted(batch: Batch, rows: int) -> Batch:
    return replace(batch, start=batch.start + rows, stop=batch.stop + rows) if rows else batch


def concurrent(record: RecordContent) -> Concurrent:
    return Concurrent(record.design, period_of(record))
