"""Reads a numeric outcome, and a time that is made from two dates or from two columns."""

from collections.abc import Sequence

from ...arrays import Bools, Floats
from ...errors import EvenArmsError
from ...remedies import Remedy
from ...table import Column, ColumnEdit, Table
from ...table.names import names_a_birth
from ...wording import quote, row_list, some
from .events import listed_counts

MAX_EVENT_LEVELS = 12


def is_mostly_numeric(table: Table, column: Column) -> bool:
    """Whether changing the column's type to number would keep most of its values."""
    as_number = table.with_edits({column.name: ColumnEdit(type="number")}).column(column.name)
    return bool((~as_number.missing).sum() > (~column.missing).sum() / 2)


def numbers_of(table: Table, column: Column, may_be_binary: bool = False) -> Floats:
    if column.type == "number":
        return column.numbers
    problem = f"{quote(column.name)} is read as {column.type}, but must be numeric."
    if column.type != "date" and is_mostly_numeric(table, column):
        raise EvenArmsError(f"{problem} Change its type to number.", Remedy.AS_NUMBER)
    if may_be_binary and column.distinct <= MAX_EVENT_LEVELS:
        raise EvenArmsError(
            f"{quote(column.name)} must be numeric, but contains {listed_counts(column)}. To analyse it as a binary "
            "outcome, specify which of these values are the event.",
            Remedy.EVENT_LEVEL,
        )
    raise EvenArmsError(f"{problem} Choose a numeric column.")


def refuse_values(table: Table, column: Column, wrong: Bools, rule: str) -> None:
    if wrong.any():
        raise EvenArmsError(
            f"{quote(column.name)} contains {column.numbers[wrong][0]:g}, but {rule}. Correct "
            f"{row_list(table.source_rows[wrong])}, or declare the value missing.",
            Remedy.DECLARE_MISSING,
        )


def times_in(table: Table, column: Column, start: Column | None, other_dates: Sequence[str] = ()) -> Floats:
    """The column's numbers, less the start's if there is one. Dates give days.

    `other_dates` are the columns of dates in the run, any of which could be the start.
    """
    if start is None:
        if column.type == "date":
            raise _needs_a_start(table, column, other_dates)
        times = numbers_of(table, column)
        refuse_values(table, column, times < 0, "a time cannot be negative")
        return times
    if column.type != start.type or column.type not in ("number", "date"):
        raise EvenArmsError(
            f"{quote(start.name)} is read as {start.type} and {quote(column.name)} as {column.type}. To give a time, "
            "both must be dates, or both numbers. A column that already holds the time needs no start.",
            Remedy.START,
        )
    times = column.numbers - start.numbers
    if (times < 0).any():
        raise EvenArmsError(
            f"{quote(column.name)} is earlier than {quote(start.name)} on {row_list(table.source_rows[times < 0])}. "
            "Correct the values, or check which column is the start.",
            Remedy.START,
        )
    return times


def _needs_a_start(table: Table, end: Column, other_dates: Sequence[str]) -> EvenArmsError:
    def precedes(column: Column) -> bool:
        if column.needs_date_order or end.needs_date_order:
            return True
        return bool((column.numbers < end.numbers).sum() > (~end.missing).sum() / 2)

    earlier = [each.name for each in table.columns if each.type == "date" and each is not end and precedes(each)]
    offered = [quote(name) for name in dict.fromkeys([*earlier, *other_dates]) if not names_a_birth(name)]
    problem = f"{quote(end.name)} holds dates, and the analysis needs the time to each one."
    if not offered:
        return EvenArmsError(
            f"{problem} Add a column with each patient's date of randomisation, and specify it as the start.",
            Remedy.START,
        )
    return EvenArmsError(
        f"{problem} Specify the column with the date of randomisation as the start: it may be {some(offered)}.",
        Remedy.START,
    )
