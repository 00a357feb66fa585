"""A tick box that is exported as its label or a blank."""

import re

from ..names import words

UNTICKED = "Unticked"
# REDCap's names and labels, LimeSurvey's and Castor's, and those of Qualtrics
_BOX_NAME = re.compile(r"[^_]___\w+$|\(choice=.*\)$|\S ?\[.+\]$|\w#\w|^Q\d+(\.\d+)?_\d+$|Selected Choice - ")
_TICKS = {"x", "✓", "✔", "☑", "checked", "ticked", "selected"}
_NOT_TICKS = {"0", "unchecked", "no", "n", "false", "not selected"}


def names_a_box(name: str) -> bool:
    return bool(_BOX_NAME.search(name))


def is_tick_box(name: str, values: list[str]) -> bool:
    """`values` are the column's distinct cells, tidied. In a tick box, a blank is an answer, not a missing value."""
    filled = {value.casefold() for value in values} - {""}
    if len(filled) != 1 or filled & _NOT_TICKS:
        return False
    (value,) = filled
    if re.fullmatch(r"[-\d.,]+", value) and value != "1":  # one measurement in an otherwise empty column
        return False
    repeats_name = len(words(value)) > 2 and f" {words(name)}".endswith(f" {words(value)}")  # as in SurveyMonkey
    return names_a_box(name) or ("" in values and (value in _TICKS or repeats_name))
