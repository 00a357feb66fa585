"""One patient at a time: the form, and the dialog that confirms it and shows the arm."""

import secrets
from typing import Any

import streamlit as st

from core.allocation.rules import grouping_column
from core.table import Column
from core.trial.joining import design_columns
from core.trial.record import Record

from ..shared.style import IN_VIEW
from ..shared.trial_state import OpenTrial, role_of
from ..shared.widgets import message, plain
from ..shared.workspace import Workspace
from .desk import Confirmation, Desk, EntryForms

FIELDS_IN_A_ROW = 4
MAX_LEVELS_OFFERED = 2_000
TYPED: dict[str, Any] = {"autocomplete": "off", "live": "400ms"}  # sent while typing, so that a refresh keeps it


def _desk(workspace: Workspace, record: Record) -> Desk:
    """Tabs share a workspace, and only the URL distinguishes a refreshed tab from another. It grants no access."""
    tab = st.session_state.setdefault("entry", st.query_params.get("entry") or secrets.token_hex(4))
    if st.query_params.get("entry") != tab:
        st.query_params["entry"] = tab
    return workspace.state(EntryForms).by_tab.setdefault((record.coin_key, tab), Desk(record.coin_key))


def _field(record: Record, name: str, key: str, value: str, is_manager: bool) -> str:
    """A recruiter is shown no hint derived from earlier patients."""
    design = record.design
    if name in (design.rules.assigned, design.rules.allowed):
        return _arm_field(record, name, key, value)
    column = record.table.column(name) if name in (design.covariates or ()) else grouping_column(record.table, name)
    if column.type in ("date", "number"):
        return st.text_input(plain(name), value, key=key, placeholder=_hint(column, is_manager), **TYPED) or ""
    offered = record.access.choices.get(name, ())
    if is_manager:
        return _level_field(name, key, value, (*offered, *column.levels[-MAX_LEVELS_OFFERED:]))
    if offered:
        return _level_field(name, key, value, offered)
    return st.text_input(plain(name), value, key=key, **TYPED) or ""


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


def _level_field(name: str, key: str, value: str, offered: tuple[str, ...]) -> str:
    levels = list(dict.fromkeys(filter(None, (*offered, value))))
    chosen = levels.index(value) if value else None
    return (
        st.selectbox(plain(name), levels, chosen, key=key, placeholder="Choose or type", accept_new_options=True) or ""
    )


def _sentence(answer: Confirmation) -> str:
    return f"**{plain(answer.patient_id)}** {answer.told} **{plain(answer.value)}**"


@st.dialog("Enrol a patient", dismissible=False)
def _dialog(workspace: Workspace, desk: Desk) -> None:
    with workspace.state(OpenTrial).lock:
        entry = desk.waiting
        answer = desk.answer if desk.answer_is_new else None
    if entry:
        st.markdown(f"Check the entries for **{plain(entry.patient_id)}**. Randomisation cannot be undone.")
        st.markdown("\n".join(f"- {plain(k)}: **{plain(v or '(empty)')}**" for k, v in entry.values.items()))
        if entry.notices:
            st.warning("  \n".join(map(message, entry.notices)), icon=":material/warning:")
        with st.container(horizontal=True):
            st.button("Confirm and randomise", on_click=desk.confirm, args=(workspace, entry), type="primary")
            st.button("Edit the entries", on_click=desk.edit)
    elif answer:
        st.subheader(_sentence(answer), anchor=False)
        for remark in (*answer.remarks, "The assignment has been saved."):
            st.caption(plain(remark))
        # On the far side, where the second half of a double click does not land.
        with st.container(horizontal=True, horizontal_alignment="right"):
            st.button("Next patient", on_click=desk.next_patient, type="primary")
    else:
        st.rerun()


def enrol_form(workspace: Workspace, record: Record) -> None:
    desk = _desk(workspace, record)
    is_manager = role_of(workspace) == "manager"
    names = [name for name in design_columns(record.design) if name != record.design.id_column]
    with workspace.state(OpenTrial).lock:
        serial = desk.serial
        patient_id = desk.patient_id
        values = dict(desk.values)
    key = f"enrol.{id(desk)}.{serial}"
    places = (place for _ in range(0, len(names) + 1, FIELDS_IN_A_ROW) for place in st.columns(FIELDS_IN_A_ROW))
    patient_id = next(places).text_input("Patient id", patient_id, key=key, **TYPED) or ""
    for name in names:
        with next(places):
            values[name] = _field(record, name, f"{key}.{name}", values.get(name, ""), is_manager)
    foot = st.container(key=IN_VIEW)
    with foot, st.container(horizontal=True, vertical_alignment="center"):
        clicked = st.button("Check and enrol", key=f"{key} go", type="primary", icon=":material/casino:")
        st.caption("Leave a value empty if it is not known. You confirm the entries before randomisation.")
    with workspace.state(OpenTrial).lock:
        if serial == desk.serial:
            desk.patient_id = patient_id
            desk.values = values
            if clicked and not desk.waiting:
                desk.answer_is_new = False
                desk.check(workspace, record)
    if desk.error:
        foot.error(plain(f"Not enrolled. {desk.error}"), icon=":material/error:")
    with st.container():
        if desk.answer and not (desk.error or desk.answer_is_new):
            st.info(f"Last enrolled here: {_sentence(desk.answer)}", icon=":material/history:")
    if desk.waiting or desk.answer_is_new:
        _dialog(workspace, desk)
