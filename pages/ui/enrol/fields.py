"""The input for each of a patient's values."""

from collections.abc import Iterator, Mapping
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.allocation.design import fold
from core.allocation.rules import grouping_column
from core.table import Column
from core.trial.checks import MIN_EARLIER_NUMBERS
from core.trial.record import Record
from core.trial.timeline import began_empty, valid_values_of

from ..shared.widgets import plain

FIELDS_IN_A_ROW = 4
MAX_LEVELS_OFFERED = 2_000
NO_AND_YES = (("no", "yes"), ("n", "y"), ("false", "true"), ("0", "1"))


def places() -> Iterator[DeltaGenerator]:
    while True:
        yield from st.columns(FIELDS_IN_A_ROW)


def value_field(record: Record, name: str, key: str, value: str, is_manager: bool, **typing: Any) -> str:
    """A recruiter is shown no value of an earlier patient. `typing` are the options of a text box."""
    design = record.design
    if name in (design.rules.assigned, design.rules.allowed):
        return _arm_field(record, name, key, value)
    valid = valid_values_of(record)
    if name in valid.levels:
        return _choice(name, key, value, {level: level for level in valid.levels[name]}, is_open=False)
    column = record.table.column(name) if name in (design.covariates or ()) else grouping_column(record.table, name)
    offered = record.access.choices.get(name, ())
    if not offered and (answers := _no_and_yes(record, column)):
        return _yes_or_no_field(name, key, value, *answers)
    if column.type in ("date", "number") and not offered:
        hint = valid.range_text(record.table, name) if name in valid.ranges else _hint(column, is_manager)
        return st.text_input(plain(name), value, key=key, placeholder=hint, **typing) or ""
    offered += column.levels[-MAX_LEVELS_OFFERED:] if is_manager else ()
    if offered or is_manager:
        return _choice(name, key, value, {level: level for level in offered})
    return st.text_input(plain(name), value, key=key, **typing) or ""


def _no_and_yes(record: Record, column: Column) -> tuple[str, str] | None:
    """How the trial writes them. A number that has been 0 or 1 for the first few patients may yet be a count."""
    is_early = began_empty(record) and record.table.rows < MIN_EARLIER_NUMBERS
    if column.type == "date" or not 0 < column.distinct <= 2 or (column.type == "number" and is_early):
        return None
    spelt = {fold(level): level for level in column.levels}
    for no, yes in NO_AND_YES:
        if set(spelt) <= {no, yes} and (yes in spelt or no != "n"):  # a lone N may be North
            return spelt.get(no, no), spelt.get(yes, yes)
    return None


def _yes_or_no_field(name: str, key: str, value: str, no: str, yes: str) -> str:
    labels = {
        level: word if fold(level) == fold(word) else f"{word} ({level})" for level, word in ((yes, "Yes"), (no, "No"))
    }
    chosen = _choice(name, key, value, labels)
    meanings = {word: level for pair in NO_AND_YES for word, level in zip(pair, (no, yes), strict=True)}
    return meanings.get(fold(chosen), chosen)


def _choice(name: str, key: str, value: str, labels: Mapping[str, str], is_open: bool = True) -> str:
    """An open choice also accepts a typed value."""
    levels = list(dict.fromkeys(filter(None, (*labels, value if is_open else ""))))
    chosen = st.selectbox(
        plain(name),
        levels,
        levels.index(value) if value in levels else None,
        lambda level: labels.get(level, level),
        key=key,
        placeholder="Choose or type" if is_open else "Choose",
        accept_new_options=is_open,
    )
    return chosen or ""


def _arm_field(record: Record, name: str, key: str, value: str) -> str:
    arms = record.open_arms
    if name == record.design.rules.assigned:
        chosen = arms.index(value) if value in arms else None
        return st.selectbox(plain(name), arms, chosen, key=key, placeholder="Not fixed") or ""
    allowed = [arm for arm in value.split(";") if arm in arms]
    return ";".join(st.multiselect(plain(name), arms, allowed, key=key, placeholder="Any arm", select_all=False))


def _hint(column: Column, is_manager: bool) -> str:
    if column.type == "date":
        return "2024-12-31"
    known = column.numbers[~column.missing]
    return f"So far {known.min():g} to {known.max():g}" if is_manager and len(known) > 1 else "A number"
