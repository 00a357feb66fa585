"""The question that is asked when the unit of randomisation is in doubt."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Ints
from ...errors import EvenArmsError
from ...remedies import Remedy
from ...wording import count, quote, row_list, some
from ..table import Table
from .grouping import Grouping
from .repeats import Repeats

GROUP_REMEDIES = (Remedy.TOGETHER, Remedy.APART, Remedy.STRATA)


class UnitQuestion(EvenArmsError):
    """The rows can be read as patients in more than one way. The dashboard asks, and the command refuses."""

    finding = ""  # the message without its advice
    readings: Sequence[Repeats] = ()
    id_column: str | None = None  # for one person under several ids
    examples: Sequence[int] = ()  # positions of rows that show the problem


def describe_repeats(table: Table, repeats: Repeats) -> str:
    uses = np.bincount(repeats.key + 1)[1:]
    ids = table.cells[repeats.column]
    name = quote(repeats.column)
    repeated = np.flatnonzero(uses > 1)
    rows = [np.flatnonzero(repeats.key == code) for code in repeated[: 4 if repeats.verdict == "doubled" else 1]]
    examples = [f"{quote(ids.iloc[each[0]])} ({row_list(table.source_rows[each])})" for each in rows]
    if repeats.verdict == "doubled":
        return f"{name} has {count(len(repeated), 'repeated id')}: {some(examples, len(repeated))}."
    return (
        f"{name} has {count(len(uses), 'value')} on {uses.sum():,} rows{''.join(f', such as {e}' for e in examples)}."
    )


def describe_reading(repeats: Repeats) -> str:
    within = f" within {quote(repeats.within)}" if repeats.within else ""
    return f"{quote(repeats.column)}{within} gives {count(repeats.patients, 'patient')}"


def about_readings(table: Table, readings: Sequence[Repeats]) -> UnitQuestion:
    widest = min(readings, key=lambda each: each.patients)
    finding = describe_repeats(table, widest)
    if len(readings) > 1:
        listed = "; ".join(map(describe_reading, readings))
        finding = f"The patient could be identified in {len(readings)} ways: {listed}. {finding}"
    remedies: tuple[Remedy, ...] = (Remedy.ID_COLUMN, *GROUP_REMEDIES, Remedy.EACH_ROW)
    advice = (
        "One patient must have one arm. Name the patient's id, or say what a repeated value means: a group to keep "
        "together, a set to keep apart, a stratum, or nothing, so that each row is a patient."
    )
    if len(readings) == 1 and widest.verdict == "doubled":
        remedies = (Remedy.ID_COLUMN, Remedy.EACH_ROW)
        advice = (
            "One patient could be allocated to two arms. Correct the ids, or specify that rows with the same id "
            "are one patient, or that each row is a separate patient."
        )
    elif any(each.within for each in readings) or Grouping(table, widest.key, (widest.column,)).people_differ:
        advice = f"Ids that start again at each site are named with both columns, as in site,id. {advice}"
    question = UnitQuestion(f"{finding} {advice}", *remedies)
    question.finding = finding
    question.readings = readings
    question.examples = _example_rows(widest.patient_of_row, readings)
    return question


def _example_rows(group: Ints, readings: Sequence[Repeats]) -> list[int]:
    """The first rows of two groups, preferring those that the readings divide differently."""
    finest = max(readings, key=lambda each: each.patients).patient_of_row
    parts = np.bincount(group[np.unique(finest, return_index=True)[1]], minlength=group.max() + 1)
    chosen = np.lexsort((np.bincount(group) < 2, parts < 2))[:2]
    return [int(row) for code in chosen for row in np.flatnonzero(group == code)[:4]]


def describe_duplicates(patients: Table, id_column: str | None, found: Sequence[Ints]) -> str:
    def listed(rows: Ints) -> str:
        if id_column is None:
            return row_list(patients.source_rows[rows])
        return some([quote(text) for text in patients.cells[id_column].iloc[rows]])

    more = f"; and {len(found) - 5:,} more" if len(found) > 5 else ""
    people = patients.rows - sum(len(rows) - 1 for rows in found)
    return (
        f"Some patients agree on too much for chance, and are probably one person: {'; '.join(map(listed, found[:5]))}"
        f"{more}. That would make {count(people, 'patient')}, not {patients.rows:,}."
    )


def about_duplicates(patients: Table, id_column: str, found: Sequence[Ints]) -> UnitQuestion:
    finding = describe_duplicates(patients, id_column, found)
    advice = (
        "One person could be allocated to two arms. Merge each set into one patient, or name "
        f"{quote(id_column)} as the id to confirm that they are different people."
    )
    question = UnitQuestion(f"{finding} {advice}", Remedy.MERGE_DUPLICATES, Remedy.ID_COLUMN)
    question.finding = finding
    question.id_column = id_column
    first_rows = np.unique(patients.patient_of_row, return_index=True)[1]
    question.examples = [int(row) for rows in found[:2] for row in first_rows[rows[:4]]]
    return question
