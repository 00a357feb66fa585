"""One patient at a time: the form, and the arm that came of it."""

from dataclasses import dataclass

import streamlit as st

from core.allocation.rules import grouping_column
from core.errors import EvenArmsError, Notice
from core.trial.enrolment import check_arrival, enrol
from core.trial.joining import design_columns
from core.trial.record import Record

from .enrol_state import Trial, advance, current_record
from .widgets import explained, message, plain
from .workspace import Workspace

FIELDS_IN_A_ROW = 2
MOST_LEVELS_OFFERED = 2_000


@dataclass(frozen=True)
class Entry:
    trial_key: str
    patient_id: str
    values: dict[str, str]


@dataclass
class Desk:
    forms_used: int = 0
    doubted: Entry | None = None
    doubts: tuple[Notice, ...] = ()


def _field(record: Record, name: str, key: str) -> str:
    design, label = record.design, plain(name)
    if name == design.rules.assigned:
        return st.selectbox(label, design.arms, None, key=key, placeholder="Not fixed") or ""
    if name == design.rules.allowed:
        return ";".join(st.multiselect(label, design.arms, key=key, placeholder="Any arm", select_all=False))
    column = record.table.column(name) if name in (design.covariates or ()) else grouping_column(record.table, name)
    if column.type == "date":
        return st.text_input(label, key=key, placeholder="2024-12-31", autocomplete="off")
    if column.type == "number":
        known = column.numbers[~column.missing]
        hint = "A number" if len(known) < 2 else f"So far {known.min():g} to {known.max():g}"
        return st.text_input(label, key=key, placeholder=hint, autocomplete="off")
    levels = column.levels[-MOST_LEVELS_OFFERED:]
    return st.selectbox(label, levels, None, key=key, placeholder="Choose or type", accept_new_options=True) or ""


def _submit(workspace: Workspace, entry: Entry, confirmed: bool) -> None:
    """Draws nothing on the page, so a second click cannot interrupt it half way."""
    trial, desk = workspace.state(Trial), workspace.state(Desk)
    with trial.lock:
        record, desk.doubted = current_record(workspace), None
        if record is None or record.coin_key != entry.trial_key:
            raise EvenArmsError("Another trial is open now, so this patient was not enrolled. Enter them again.")
        arrival = check_arrival(record, entry.patient_id, entry.values)
        if arrival.notices and not arrival.earlier and not confirmed:
            desk.doubted, desk.doubts = entry, tuple(arrival.notices)
            return
        enrolled = enrol(record, entry.patient_id, entry.values)
        # The second half of a double click is not news.
        trial.repeated = enrolled.repeated and enrolled.enrolment is not trial.latest
        trial.latest = enrolled.enrolment
        desk.forms_used += 1
        if not enrolled.repeated:
            advance(workspace, record, enrolled.record)


def enrol_form(workspace: Workspace, record: Record) -> None:
    desk, names = workspace.state(Desk), design_columns(record.design)
    # New keys empty the form for the next patient, and orphan any click on the old one.
    key = f"enrol.{desk.forms_used}"
    with st.form(key, enter_to_submit=False):
        patient_id = st.text_input("Patient id", key=f"{key}.id", autocomplete="off")
        values = {}
        for first in range(0, len(names), FIELDS_IN_A_ROW):
            for name, place in zip(names[first:], st.columns(FIELDS_IN_A_ROW), strict=False):
                with place:
                    is_id = name == record.design.id_column
                    values[name] = patient_id if is_id else _field(record, name, f"{key}.value.{name}")
        st.caption("Leave a value empty if it is not known. An arm cannot be taken back, so check the entries first.")
        submitted = st.form_submit_button("Enrol and draw the arm", type="primary", icon=":material/casino:")
    with explained():
        if submitted:
            _submit(workspace, Entry(record.coin_key, patient_id, values), confirmed=False)
            st.rerun()


def doubts_panel(workspace: Workspace) -> bool:
    desk = workspace.state(Desk)
    if (entry := desk.doubted) is None:
        return False
    with st.container(border=True):
        st.markdown(f"**Check {plain(entry.patient_id)} before the draw**")
        st.markdown("\n".join(f"- {message(notice.text)}" for notice in desk.doubts))
        st.caption(plain("To be enrolled: " + "; ".join(f"{k} {v or '(empty)'}" for k, v in entry.values.items())))
        with st.container(horizontal=True), explained():
            if st.button("That is right: enrol", type="primary"):
                _submit(workspace, entry, confirmed=True)
                st.rerun()
            if st.button("Let me correct it"):
                desk.doubted = None
                st.rerun()
    return True


def latest_panel(workspace: Workspace) -> None:
    trial = workspace.state(Trial)
    if (enrolment := trial.latest) is None:
        st.markdown(
            "The arm is drawn by a coin that leans toward whichever arm keeps the trial most even. "
            "No arm is certain unless a rule forces it."
        )
        return
    with st.container(border=True):
        st.success(f"**{plain(enrolment.patient_id)}** is in arm **{plain(enrolment.arm)}**", icon=":material/check:")
        chances = ", ".join(f"{arm} {chance:.0%}" for arm, chance in enrolment.probabilities.items())
        st.markdown(plain(f"The chances were {chances}."))
        if trial.repeated:
            st.info("This patient was enrolled before. Nothing was drawn again.", icon=":material/history:")
        for notice in enrolment.notices:
            st.caption(message(notice.text))
