"""REDCap exports a checkbox as unticked even on a form that was never filled in."""

import re
from collections.abc import Collection

import numpy as np

from ...allocation.design import fold
from ...arrays import Bools
from ...errors import Notice
from ...remedies import Remedy
from ...table import Table
from ...wording import count, quote

# The names in a raw export, and in one with labels.
_CHECKBOX = re.compile(r"(?P<field>.+?)(___\w+| \(choice=.*\))")
_FORM_STATUS = re.compile(r".+_complete|Complete\?( \(\d+\))?")
_NOT_ENTERED = re.compile(r"redcap_.*|.*_timestamp|Survey Timestamp.*|Event Name|Repeat Inst\w+|Data Access Group")
_UNTICKED = ("", "0", "0.0", "unchecked", "false")
_INCOMPLETE = ("", "0", "0.0", "incomplete")


def unfilled_forms(table: Table, name: str, baseline: Collection[str]) -> tuple[Bools, list[Notice]]:
    """The rows on which this column, if it is a checkbox, belongs to an empty form.

    A form's columns end with its status. `baseline` are columns that are known to belong to another form.
    """
    nowhere = np.zeros(table.rows, bool)
    if not (box := _CHECKBOX.fullmatch(name)):
        return nowhere, []
    names = table.names
    at = names.index(name)
    ends = [place for place, each in enumerate(names) if _FORM_STATUS.fullmatch(each)]
    siblings = _boxes_of(names, box["field"])
    none_ticked = _all_empty(table, siblings) & ~_holds(table, name, ("",))
    about = f"{quote(name)} is a REDCap checkbox, which is exported as unticked even if its form was never filled in."
    if not ends or ends[-1] < at:
        text = (
            f"{about} No box is ticked on {count(int(none_ticked.sum()), 'row')}, and these count as no event. To "
            "exclude empty forms, export the form with its status column."
        )
        return nowhere, [Notice(text, "warning", name)] if none_ticked.any() else []

    end = min(place for place in ends if place > at)
    first = 1 + max((place for place in ends if place < at), default=0)  # column 0 is the record's id
    fields = [each for each in names[first:end] if each not in baseline and not _NOT_ENTERED.fullmatch(each)]
    incomplete = _holds(table, names[end], _INCOMPLETE)
    unfilled = incomplete & _all_empty(table, fields)
    if set(fields) <= set(siblings) and incomplete.all():  # the status is not in use, so nothing marks an empty form
        unfilled = nowhere
    notices = []
    if forms := int((unfilled & none_ticked).sum()):
        text = f"{about} On {count(forms, 'row')} the form is empty and {quote(names[end])} is incomplete"
        notices.append(Notice(f"{text}, so the outcome there counts as missing.", "warning", name))
    if forms := int((incomplete & none_ticked & ~unfilled).sum()):
        text = (
            f"No box of {quote(box['field'])} is ticked on {count(forms, 'row')} where {quote(names[end])} is "
            "incomplete. These count as no event. If the question was not answered there, leave those rows out."
        )
        notices.append(Notice(text, "warning", name, (Remedy.WHERE,)))
    return unfilled, notices


def _boxes_of(names: tuple[str, ...], field: str) -> list[str]:
    return [name for name in names if (box := _CHECKBOX.fullmatch(name)) and box["field"] == field]


def _holds(table: Table, name: str, values: tuple[str, ...]) -> Bools:
    codes, texts = table.cells[name].factorize()
    return np.array([fold(text) in values for text in texts])[codes]


def _all_empty(table: Table, names: list[str]) -> Bools:
    empty = np.ones(table.rows, bool)
    for name in names:
        empty &= _holds(table, name, _UNTICKED if _CHECKBOX.fullmatch(name) else ("",))
    return empty
