"""Corrections, dispositions, unblinding, and changes of the arms or the method."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from core.errors import EvenArmsError
from core.trial import amend
from core.trial.checks import balanced_columns, correctable_columns
from core.trial.identity import row_of
from core.trial.record import Record
from core.trial.steps import Standing
from core.trial.timeline import valid_values_of

from ..shared.widgets import plain
from ..shared.workspace import Workspace
from .actions import Action, ActionForm, ActionState, UnconfirmedError, action_panel
from .method import method_fields, method_from
from .typed import items, range_from


def _patient() -> str:
    return st.text_input("Patient id or blinded code", autocomplete="off", width=260)


def _correct(record: Record, state: ActionState) -> Action:
    with st.container(horizontal=True):
        who = _patient()
        name = st.selectbox("Covariate or id", correctable_columns(record), width=260)
        value = st.text_input("Correct value", autocomplete="off", placeholder="Empty if not known", width=260)

    def act(path: Path, signed: dict[str, Any]) -> str:
        _, changes = amend.corrections(record, row_of(record, who), {name: value})
        warnings = tuple(notice for change in changes for notice in change.notices if notice.level == "warning")
        if warnings and warnings != state.confirmed:
            raise UnconfirmedError(warnings)
        step = amend.correct_patient(path, who, {name: value}, **signed).log().iloc[-1]
        return f"Corrected {step.patient}, {step.details}. The arm is unchanged; later assignments use the new value."

    return act


def _disposition(_: Record, __: ActionState) -> Action:
    with st.container(horizontal=True):
        who = _patient()
        choices = [Standing.WITHDRAWN.value, Standing.IN_ERROR.value, Standing.IN_TRIAL.value]
        disposition = st.selectbox("Disposition", choices, width=260, help="“In trial” reinstates the patient.")

    def act(path: Path, signed: dict[str, Any]) -> str:
        patient = amend.mark_patient(path, who, disposition, **signed).log().patient.iloc[-1]
        return f"{patient} is recorded as {disposition}. They keep their arm and remain in the exports."

    return act


def _unblind(_: Record, __: ActionState) -> Action:
    who = _patient()

    def act(path: Path, signed: dict[str, Any]) -> str:
        record, arm = amend.unblind(path, who, **signed)
        return f"{record.log().patient.iloc[-1]} is in arm {arm}."

    return act


def _valid_values(record: Record, _: ActionState) -> Action:
    st.caption(plain(f"A new entry outside these is refused. Now: {valid_values_of(record).describe(record.table)}."))
    with st.container(horizontal=True):
        name = st.selectbox("Covariate or stratum", balanced_columns(record.design), width=260)
        hint = "A range such as 18 to 100, or levels such as female, male. Leave it empty to accept any value."
        text = st.text_input(
            "Range or levels", autocomplete="off", placeholder="18 to 100, or: female, male", help=hint
        )

    def act(path: Path, signed: dict[str, Any]) -> str:
        is_measured = name in (record.design.covariates or ()) and record.table.column(name).type != "category"
        ends = range_from(text) if is_measured else None
        if is_measured and text.strip() and not ends and "," not in text:
            raise EvenArmsError("Write the range as in 18 to 100, at least 18 or at most 100.")
        given: dict[str, Any] = {"ranges": {name: ends}} if ends else {"levels": {name: items(text)}}
        later = amend.set_valid_values(path, **given, **signed)
        return f"Valid from now on: {valid_values_of(later).describe(later.table)}."

    return act


def _from_now_on(record: Record) -> str:
    return f"From now on: {record.period.describe_shares(record.design)}, by {record.period.describe(record.design)}."


def _close(record: Record, _: ActionState) -> Action:
    arm = st.selectbox("Arm to close", record.open_arms, None, width=260, help="It cannot be reopened.")

    def act(path: Path, signed: dict[str, Any]) -> str:
        if arm is None:
            raise EvenArmsError("Choose the arm to close.")
        return _from_now_on(amend.close_arm(path, arm, **signed))

    return act


def _add(_: Record, __: ActionState) -> Action:
    with st.container(horizontal=True):
        arm = st.text_input("Name of the new arm", autocomplete="off", width=260)
        share = st.number_input(
            "Share of the allocation ratio", 0.1, 100.0, 1.0, 1.0, width=260, help="1 turns 2:1 into 2:1:1."
        )
    return lambda path, signed: _from_now_on(amend.add_arm(path, arm, share, **signed))


def _method(_: Record, __: ActionState) -> Action:
    fields = method_fields()
    return lambda path, signed: _from_now_on(amend.change_method(path, **method_from(fields), **signed))


ACTIONS: dict[str, ActionForm] = {
    "Correct a value": _correct,
    "Record a disposition": _disposition,
    "Unblind a patient": _unblind,
    "Close an arm": _close,
    "Add an arm": _add,
    "Change the method": _method,
    "Set valid values": _valid_values,
}


@dataclass
class AmendmentState(ActionState):
    pass


def amend_panel(workspace: Workspace, record: Record) -> None:
    action_panel(workspace, record, ACTIONS, workspace.state(AmendmentState))
