"""Corrections, dispositions, unblinding, and changes of the arms or the method."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from core.errors import EvenArmsError
from core.trial import amend
from core.trial.alerts import handling_alerts
from core.trial.checks import correctable_columns
from core.trial.record import Record
from core.trial.steps import Standing

from ..shared.trial_state import OpenTrial, kept_file
from ..shared.widgets import kept, plain
from ..shared.workspace import Workspace
from .method import method_fields, method_from

# Given the file and the signature, it makes the change and returns a confirmation.
Action = Callable[[Path, dict[str, Any]], str]


def _patient() -> str:
    return st.text_input("Patient id or blinded code", autocomplete="off", width=260)


def _correct(record: Record) -> Action:
    with st.container(horizontal=True):
        who = _patient()
        name = st.selectbox("Covariate", correctable_columns(record.design), width=260)
        value = st.text_input("Correct value", autocomplete="off", placeholder="Empty if not known", width=260)

    def act(path: Path, signed: dict[str, Any]) -> str:
        step = amend.correct_patient(path, who, {name: value}, **signed).log().iloc[-1]
        return f"Corrected {step.patient}, {step.details}. The arm is unchanged; later assignments use the new value."

    return act


def _disposition(_: Record) -> Action:
    with st.container(horizontal=True):
        who = _patient()
        choices = [Standing.WITHDRAWN.value, Standing.IN_ERROR.value, Standing.IN_TRIAL.value]
        disposition = st.selectbox("Disposition", choices, width=260, help="“In trial” reinstates the patient.")

    def act(path: Path, signed: dict[str, Any]) -> str:
        patient = amend.mark_patient(path, who, disposition, **signed).log().patient.iloc[-1]
        return f"{patient} is recorded as {disposition}. They keep their arm and remain in the exports."

    return act


def _unblind(_: Record) -> Action:
    who = _patient()

    def act(path: Path, signed: dict[str, Any]) -> str:
        record, arm = amend.unblind(path, who, **signed)
        return f"{record.log().patient.iloc[-1]} is in arm {arm}."

    return act


def _from_now_on(record: Record) -> str:
    return f"From now on: {record.period.describe_shares(record.design)}, by {record.period.describe(record.design)}."


def _close(record: Record) -> Action:
    arm = st.selectbox("Arm to close", record.open_arms, None, width=260, help="It cannot be reopened.")

    def act(path: Path, signed: dict[str, Any]) -> str:
        if arm is None:
            raise EvenArmsError("Choose the arm to close.")
        return _from_now_on(amend.close_arm(path, arm, **signed))

    return act


def _add(_: Record) -> Action:
    with st.container(horizontal=True):
        arm = st.text_input("Name of the new arm", autocomplete="off", width=260)
        share = st.number_input(
            "Share of the allocation ratio", 0.1, 100.0, 1.0, 1.0, width=260, help="1 turns 2:1 into 2:1:1."
        )
    return lambda path, signed: _from_now_on(amend.add_arm(path, arm, share, **signed))


def _method(_: Record) -> Action:
    fields = method_fields()
    return lambda path, signed: _from_now_on(amend.change_method(path, **method_from(fields), **signed))


ACTIONS = {
    "Correct a value": _correct,
    "Record a disposition": _disposition,
    "Unblind a patient": _unblind,
    "Close an arm": _close,
    "Add an arm": _add,
    "Change the method": _method,
}


@dataclass
class AmendmentState:
    action: str = next(iter(ACTIONS))
    serial: int = 0
    by: str = ""
    done: str = ""


@st.dialog("Recorded in the audit trail", dismissible=False)
def _done(state: AmendmentState) -> None:
    st.success(plain(state.done), icon=":material/check:")
    if st.button("Close", type="primary"):
        state.done = ""
        st.rerun()


def amend_panel(workspace: Workspace, record: Record) -> None:
    state = workspace.state(AmendmentState)
    st.radio("Action", list(ACTIONS), horizontal=True, **kept(state, "action"))
    serial = state.serial
    with st.form(f"amend.{state.action}.{serial}", enter_to_submit=False):
        act = ACTIONS[state.action](record)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            by = st.text_input("Your name", state.by, width=260)
            reason = st.text_input("Reason", autocomplete="off")
            submitted = st.form_submit_button(state.action, type="primary")
    with workspace.state(OpenTrial).lock, handling_alerts():
        if submitted and serial == state.serial:  # or a double click would make two steps
            state.done = act(kept_file(workspace, record.coin_key), {"by": by, "reason": reason})
            state.serial = serial + 1
            state.by = by
    if state.done:
        _done(state)
    st.caption("Each action adds an entry to the audit trail, with the time, your name and the reason.")
