"""One patient at a time: the form, and the dialog that confirms it and shows the arm."""

import secrets
from typing import Any

import streamlit as st

from core.allocation.rules import grouping_column
from core.trial.joining import design_columns
from core.trial.record import Record

from ..shared.style import IN_VIEW
from ..shared.trial_state import OpenTrial, role_of
from ..shared.widgets import message, plain
from ..shared.workspace import Workspace
from .desk import Answer, Desk, Desks

FIELDS_IN_A_ROW = 4
MOST_LEVELS_OFFERED = 2_000
TYPED: dict[str, Any] = {"autocomplete": "off", "live": "400ms"}  # sent while typing, so that a refresh keeps it


def _desk(workspace: Workspace, record: Record) -> Desk:
    """Tabs share a workspace, and only the address tells a refreshed tab from another. It opens nothing by itself."""
    tab = st.session_state.setdefault("entry", st.query_params.get("entry") or secrets.token_hex(4))
    if st.query_params.get("entry") != tab:
        st.query_params["entry"] = tab
    return workspace.state(Desks).by_tab.setdefault((record.coin_key, tab), Desk(record.coin_key))


def _field(record: Record, name: str, key: str, value: str, is_manager: bool) -> str:
    """A recruiter gets no hint that comes from earlier patients."""
    design, label, arms = record.design, plain(name), record.open_arms
    column = record.table.column(name) if name in (design.covariates or ()) else grouping_column(record.table, name)
    if name == design.rules.assigned:
        chosen = arms.index(value) if value in arms else None
        return st.selectbox(label, arms, chosen, key=key, placeholder="Not fixed") or ""
    if name == design.rules.allowed:
        allowed = [arm for arm in value.split(";") if arm in arms]
        return ";".join(st.multiselect(label, arms, allowed, key=key, placeholder="Any arm", select_all=False))
    if column.type == "date":
        return st.text_input(label, value, key=key, placeholder="2024-12-31", **TYPED) or ""
    if column.type == "number":
        known = column.numbers[~column.missing]
        hint = f"So far {known.min():g} to {known.max():g}" if is_manager and len(known) > 1 else "A number"
        return st.text_input(label, value, key=key, placeholder=hint, **TYPED) or ""
    seen = column.levels[-MOST_LEVELS_OFFERED:] if is_manager else ()
    if not (is_manager or record.access.choices.get(name)):
        return st.text_input(label, value, key=key, **TYPED) or ""
    levels = list(dict.fromkeys(filter(None, (*record.access.choices.get(name, ()), *seen, value))))
    chosen = levels.index(value) if value else None
    return st.selectbox(label, levels, chosen, key=key, placeholder="Choose or type", accept_new_options=True) or ""


def _sentence(answer: Answer) -> str:
    return f"**{plain(answer.patient_id)}** {answer.told} **{plain(answer.what)}**"


@st.dialog("Enrol a patient", dismissible=False)
def _dialog(workspace: Workspace, desk: Desk) -> None:
    with workspace.state(OpenTrial).lock:
        entry, answer = desk.waiting, desk.answer if desk.answer_is_new else None
    if entry:
        st.markdown(f"Check **{plain(entry.patient_id)}** before the draw. An arm cannot be taken back.")
        st.markdown("\n".join(f"- {plain(k)}: **{plain(v or '(empty)')}**" for k, v in entry.values.items()))
        if entry.doubts:
            st.warning("  \n".join(map(message, entry.doubts)), icon=":material/warning:")
        with st.container(horizontal=True):
            st.button("That is right: enrol", on_click=desk.confirm, args=(workspace, entry), type="primary")
            st.button("Let me correct it", on_click=setattr, args=(desk, "waiting", None))
    elif answer:
        st.subheader(_sentence(answer), anchor=False)
        for remark in (*answer.remarks, "It is saved on disk."):
            st.caption(plain(remark))
        # On the far side, where the second half of a double click does not land.
        with st.container(horizontal=True, horizontal_alignment="right"):
            st.button("Next patient", on_click=setattr, args=(desk, "answer_is_new", False), type="primary")
    else:
        st.rerun()


def enrol_form(workspace: Workspace, record: Record) -> None:
    desk, is_manager = _desk(workspace, record), role_of(workspace) == "manager"
    names = [name for name in design_columns(record.design) if name != record.design.id_column]
    with workspace.state(OpenTrial).lock:
        serial, patient_id, values = desk.serial, desk.patient_id, dict(desk.values)
    key = f"enrol.{id(desk)}.{serial}"
    places = (place for _ in range(0, len(names) + 1, FIELDS_IN_A_ROW) for place in st.columns(FIELDS_IN_A_ROW))
    patient_id = next(places).text_input("Patient id", patient_id, key=key, **TYPED) or ""
    for name in names:
        with next(places):
            values[name] = _field(record, name, f"{key}.{name}", values.get(name, ""), is_manager)
    foot = st.container(key=IN_VIEW)
    with foot, st.container(horizontal=True, vertical_alignment="center"):
        clicked = st.button("Check and enrol", key=f"{key} go", type="primary", icon=":material/casino:")
        st.caption("Leave a value empty if it is not known. You confirm the entries before the arm is drawn.")
    with workspace.state(OpenTrial).lock:
        if serial == desk.serial:
            desk.patient_id, desk.values = patient_id, values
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
