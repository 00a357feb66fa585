"""One patient at a time: the form, and the dialog that confirms it and shows the arm."""

import secrets
from typing import Any

import streamlit as st

from core.trial.joining import entered_columns
from core.trial.record import Record

from ..shared.style import IN_VIEW
from ..shared.trial_state import OpenTrial, role_of
from ..shared.widgets import plain
from ..shared.workspace import Workspace
from .desk import Confirmation, Desk, EntryForms
from .fields import places, value_field

# The arm or code stays inside its sentence for screen readers, but has a line of its own.
ASSIGNMENT_STYLE = """<style>
.st-key-assignment h3 { font-size: 1.25rem; font-weight: 400; text-align: center; padding-bottom: 1rem; }
.st-key-assignment h3 strong { font-size: inherit; }
.st-key-assignment h3 strong:last-of-type {
  display: inline-block; width: 100%; font-size: 3.25rem; font-weight: 700; line-height: 1.15; overflow-wrap: anywhere;
}
</style>"""
TYPED: dict[str, Any] = {"autocomplete": "off", "live": "400ms"}  # sent while typing, so that a refresh keeps it


def _desk(workspace: Workspace, record: Record) -> Desk:
    """Tabs share a workspace, and only the URL distinguishes a refreshed tab from another. It grants no access."""
    tab = st.session_state.setdefault("entry", st.query_params.get("entry") or secrets.token_hex(4))
    if st.query_params.get("entry") != tab:
        st.query_params["entry"] = tab
    return workspace.state(EntryForms).by_tab.setdefault((record.coin_key, tab), Desk(record.coin_key))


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
            st.warning("  \n".join(plain(notice.text) for notice in entry.notices), icon=":material/warning:")
        with st.container(horizontal=True):
            st.button("Confirm and randomise", on_click=desk.confirm, args=(workspace, entry), type="primary")
            st.button("Edit the entries", on_click=desk.edit)
    elif answer:
        st.html(ASSIGNMENT_STYLE)
        st.container(key="assignment", border=True).subheader(_sentence(answer), anchor=False)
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
    with workspace.state(OpenTrial).lock:
        serial = desk.serial
        patient_id = desk.patient_id
        values = dict(desk.values)
    key = f"enrol.{id(desk)}.{serial}"
    columns = places()
    patient_id = next(columns).text_input("Patient id", patient_id, key=key, **TYPED) or ""
    for name in entered_columns(record):
        with next(columns):
            values[name] = value_field(record, name, f"{key}.{name}", values.get(name, ""), is_manager, **TYPED)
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
        foot.error(plain(desk.error), icon=":material/error:")
    with st.container():
        if desk.answer and not (desk.error or desk.answer_is_new):
            st.info(f"Last enrolled here: {_sentence(desk.answer)}", icon=":material/history:")
    if desk.waiting or desk.answer_is_new:
        _dialog(workspace, desk)
