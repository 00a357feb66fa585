"""One patient at a time: the form, and the arm that came of it."""

from dataclasses import dataclass, field
from functools import partial

import streamlit as st

from core.allocation.rules import grouping_column
from core.errors import EvenArmsError, Notice, describe_failure
from core.trial.enrolment import check_arrival, enrol
from core.trial.joining import design_columns
from core.trial.record import Record

from ..shared.trial_state import OpenTrial, advance, current_record
from ..shared.widgets import message, plain
from ..shared.workspace import Workspace

FIELDS_IN_A_ROW = 2
MOST_LEVELS_OFFERED = 2_000


@dataclass(frozen=True)
class Entry:
    trial_key: str
    form: int
    patient_id: str
    values: dict[str, str]


@dataclass
class Desk:
    forms_used: int = 0
    error: str = ""
    doubted: Entry | None = None
    doubts: tuple[Notice, ...] = ()
    fields: dict[str, object] = field(default_factory=dict)  # as last submitted, by widget key


def _field(record: Record, name: str, key: str, disabled: bool) -> None:
    design, label = record.design, plain(name)
    column = record.table.column(name) if name in (design.covariates or ()) else grouping_column(record.table, name)
    if name == design.rules.assigned:
        st.selectbox(label, design.arms, None, key=key, disabled=disabled, placeholder="Not fixed")
    elif name == design.rules.allowed:
        st.multiselect(label, design.arms, key=key, disabled=disabled, placeholder="Any arm", select_all=False)
    elif column.type == "date":
        st.text_input(label, key=key, disabled=disabled, placeholder="2024-12-31", autocomplete="off")
    elif column.type == "number":
        known = column.numbers[~column.missing]
        hint = "A number" if len(known) < 2 else f"So far {known.min():g} to {known.max():g}"
        st.text_input(label, key=key, disabled=disabled, placeholder=hint, autocomplete="off")
    else:
        levels = column.levels[-MOST_LEVELS_OFFERED:]
        st.selectbox(
            label, levels, None, key=key, disabled=disabled, placeholder="Choose or type", accept_new_options=True
        )


def _submit(workspace: Workspace, entry: Entry, confirmed: bool) -> None:
    """A button's callback. The second run of a double click waits here for the first, and only then draws the page."""
    desk = workspace.state(Desk)
    with workspace.state(OpenTrial).lock:
        desk.doubted, desk.error = None, ""
        try:
            _enrol(workspace, entry, confirmed)
        except Exception as error:
            desk.error = describe_failure(error, "dashboard")


def _enrol(workspace: Workspace, entry: Entry, confirmed: bool) -> None:
    trial, desk, record = workspace.state(OpenTrial), workspace.state(Desk), current_record(workspace)
    if record is None or record.coin_key != entry.trial_key:
        raise EvenArmsError("Another trial is open now, so this patient was not enrolled. Enter them again.")
    arrival = check_arrival(record, entry.patient_id, entry.values)
    if arrival.notices and not arrival.earlier and not confirmed:
        desk.doubted, desk.doubts = entry, tuple(arrival.notices)
        return
    enrolled = enrol(record, entry.patient_id, entry.values)
    if not enrolled.repeated:
        advance(workspace, record, enrolled.record)
    elif entry.form < desk.forms_used and enrolled.enrolment is trial.latest:
        return  # the second half of a double click
    trial.latest, trial.repeated = enrolled.enrolment, enrolled.repeated
    desk.forms_used += 1


def enrol_form(workspace: Workspace, record: Record) -> None:
    desk = workspace.state(Desk)
    names = [name for name in design_columns(record.design) if name != record.design.id_column]
    # New keys empty the form for the next patient.
    form = desk.forms_used
    # What is confirmed must be what the form shows.
    waiting = desk.doubted is not None and desk.doubted.trial_key == record.coin_key
    id_key, *keys = (f"enrol.{form}.{name}" for name in ("", *names))
    if waiting:  # Streamlit discards what the browser sends for a disabled field
        st.session_state.update(desk.fields)

    def submit() -> None:
        if all(key in st.session_state for key in (id_key, *keys)):
            desk.fields = {key: st.session_state[key] for key in (id_key, *keys)}
            typed = (st.session_state[key] or "" for key in keys)
            texts = (";".join(each) if isinstance(each, list) else each for each in typed)
            entry = Entry(record.coin_key, form, st.session_state[id_key], dict(zip(names, texts, strict=True)))
            _submit(workspace, entry, confirmed=False)

    with st.form(f"enrol.{form}", enter_to_submit=False):
        st.text_input("Patient id", key=id_key, disabled=waiting, autocomplete="off")
        for first in range(0, len(names), FIELDS_IN_A_ROW):
            for name, key, place in zip(names[first:], keys[first:], st.columns(FIELDS_IN_A_ROW), strict=False):
                with place:
                    _field(record, name, key, waiting)
        st.caption("Leave a value empty if it is not known. An arm cannot be taken back, so check the entries first.")
        st.form_submit_button(
            "Enrol and draw the arm", on_click=submit, disabled=waiting, type="primary", icon=":material/casino:"
        )


def answer_panel(workspace: Workspace, record: Record) -> None:
    desk = workspace.state(Desk)
    if desk.error:
        st.error(plain(f"Not enrolled. {desk.error}"), icon=":material/error:")
    if (entry := desk.doubted) is None or entry.trial_key != record.coin_key:
        _latest_panel(workspace)
        return
    with st.container(border=True):
        st.markdown(f"**Check {plain(entry.patient_id)} before the draw**")
        st.markdown("\n".join(f"- {message(notice)}" for notice in desk.doubts))
        st.caption(plain("To be enrolled: " + "; ".join(f"{k} {v or '(empty)'}" for k, v in entry.values.items())))
        with st.container(horizontal=True):
            confirm = partial(_submit, workspace, entry, confirmed=True)
            st.button("That is right: enrol", key=f"confirm.{entry.form}", on_click=confirm, type="primary")
            st.button("Let me correct it", on_click=lambda: setattr(desk, "doubted", None))


def _latest_panel(workspace: Workspace) -> None:
    trial = workspace.state(OpenTrial)
    if (enrolment := trial.latest) is None:
        st.markdown(
            "The arm is drawn by a coin that leans toward whichever arm keeps the trial most even. "
            "No arm is certain unless a rule forces it."
        )
        return
    with st.container(border=True):
        st.caption("Last enrolled")
        st.success(f"**{plain(enrolment.patient_id)}** is in arm **{plain(enrolment.arm)}**", icon=":material/check:")
        chances = ", ".join(f"{arm} {chance:.0%}" for arm, chance in enrolment.probabilities.items())
        st.markdown(plain(f"The chances were {chances}."))
        if trial.repeated:
            st.info("This patient was enrolled before. Nothing was drawn again.", icon=":material/history:")
        for notice in enrolment.notices:
            st.caption(message(notice))
