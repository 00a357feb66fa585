"""How strongly a column presents itself as an id, by its name and the look of its values."""

import re
from enum import IntEnum
from itertools import islice, pairwise

import numpy as np

from ..column import Column
from ..names import may_name_an_id, words
from ..options import ColumnEdit
from ..table import Table
from . import lexicon

_SAMPLE = 100
_CODE = re.compile(r"[^\W\d][\w./#-]*\d[\w./#-]*|\d+[-_]+[\da-z][\d_-]*|0\d\d+|(?=\d+[a-f])[\da-f-]{6,}")
_TABLE_PREFIX = re.compile(r"^(\w+[.:/])+")


class Naming(IntEnum):
    NONE = 0
    CODE = 1  # the id of something
    RECORD = 2  # "id" or "record": as often a patient as a row of a database
    PATIENT = 3


def naming_of(table: Table, column: Column) -> Naming:
    if names_a_patient(column) or _is_redcap_id(table, column):
        return Naming.PATIENT
    if lexicon.RECORD.match(own_words(column)):
        return Naming.RECORD
    if column.type == "identifier" or may_name_an_id(column.name):
        return Naming.CODE
    if column.type == "number":
        return Naming.CODE if column.name == table.names[0] and _is_serial(column) else Naming.NONE
    cells = table.slots[column.name].cells.text.take(np.flatnonzero(~column.missing)[:_SAMPLE]).to_pylist()
    others = [text for cell in cells if not (text := cell.strip()).isdecimal()]
    return Naming.CODE if sum(bool(_CODE.fullmatch(text)) for text in others) > 0.9 * len(others) else Naming.NONE


def own_words(column: Column) -> str:
    """Without the name of the table that it was joined from: `cases.case_id` gives "case id"."""
    rest = words(_TABLE_PREFIX.sub("", column.name))
    return rest if " " in rest or lexicon.PATIENT.match(rest) else words(column.name)


def names_a_patient(column: Column) -> bool:
    return bool(lexicon.PATIENT.match(own_words(column))) and column.type != "date"


def names_a_group(column: Column) -> bool:
    return bool(lexicon.GROUP.match(own_words(column)))


def names_a_row(column: Column) -> bool:
    """As the key of a form, a sample or a survey tool's submission does."""
    return bool(lexicon.KEY.match(own_words(column))) or column.name.startswith("_")


def as_identifier(table: Table, column: Column) -> Column:
    """An id "7a" among numbered ones is an id, not an unreadable number."""
    if not column.odd_cells:
        return column
    return table.with_edits({column.name: ColumnEdit(type="identifier")}).column(column.name)


def is_unique(column: Column) -> bool:
    present = int((~column.missing).sum())
    return column.distinct == present > 0.9 * len(column.missing)


def _is_redcap_id(table: Table, column: Column) -> bool:
    """REDCap puts its own fields right after the id, whatever that is called."""
    own = (lexicon.REDCAP_EVENT, lexicon.REDCAP_FORM)
    following = words(dict(pairwise(islice(table.slots, 3))).get(column.name, ""))
    return any(each.match(following) for each in own) and not any(each.match(words(column.name)) for each in own)


def _is_serial(column: Column) -> bool:
    """Numbers that mostly increase by one, from 1 or from far above any age or score."""
    if column.needs_decimal or len(column.numbers) < 12:
        return False
    steps = np.diff(column.numbers)
    return bool((steps == 1).sum() > 0.7 * max((steps != 0).sum(), 8) and not 1 < column.numbers[0] <= 100)
