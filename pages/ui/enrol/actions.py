"""A choice of actions on the trial, each a form that is signed with a name and a reason."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from core.errors import Notice
from core.trial.alerts import handling_alerts
from core.trial.record import Record

from ..shared.trial_state import OpenTrial, kept_file
from ..shared.widgets import kept, plain
from ..shared.workspace import Workspace

# Given the file and the signature, it makes the change and returns a confirmation.
Action = Callable[[Path, dict[str, Any]], str]


class UnconfirmedError(Exception):
    """Raised by an action, before it changes anything, to have the user confirm its warnings."""

    def __init__(self, notices: tuple[Notice, ...]) -> None:
        self.notices = notices


@dataclass
class Signer:
    name: str = ""


@dataclass
class ActionState:
    action: str = ""
    serial: int = 0
    done: str = ""
    warnings: tuple[Notice, ...] = ()
    warned: int = 0  # a new key clears the box that confirms them
    confirmed: tuple[Notice, ...] = ()


# It shows the action's own fields.
ActionForm = Callable[[Record, ActionState], Action]


def signature_fields(workspace: Workspace, button: str) -> tuple[dict[str, Any], bool]:
    """The last row of a form, and whether it was submitted."""
    signer = workspace.state(Signer)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = st.text_input("Your name", signer.name, width=260)
        reason = st.text_input("Reason", autocomplete="off")
        submitted = st.form_submit_button(button, type="primary")
    return {"by": by, "reason": reason}, submitted


@st.dialog("Recorded in the audit trail", dismissible=False)
def _done(state: ActionState) -> None:
    st.success(plain(state.done), icon=":material/check:")
    if st.button("Close", type="primary"):
        state.done = ""
        st.rerun()


def action_panel(workspace: Workspace, record: Record, actions: Mapping[str, ActionForm], state: ActionState) -> None:
    if state.action not in actions:
        state.action = next(iter(actions))
    st.radio(
        "Action", list(actions), horizontal=True, **kept(state, "action", then=lambda: setattr(state, "warnings", ()))
    )
    serial = state.serial
    with st.form(f"{type(state).__name__}.{state.action}.{serial}", enter_to_submit=False):
        act = actions[state.action](record, state)
        with st.container():
            state.confirmed = _confirmed(state)
        signature, submitted = signature_fields(workspace, state.action)
    with workspace.state(OpenTrial).lock, handling_alerts():
        if submitted and serial == state.serial:  # or a double click would make two steps
            try:
                state.done = act(kept_file(workspace, record.coin_key), signature)
                state.serial = serial + 1
                state.warnings = ()
                workspace.state(Signer).name = signature["by"]
            except UnconfirmedError as unconfirmed:
                state.warnings = unconfirmed.notices
                state.warned += 1
            st.rerun()
    if state.done:
        _done(state)
    st.caption("Each action adds an entry to the audit trail, with the time, your name and the reason.")


def _confirmed(state: ActionState) -> tuple[Notice, ...]:
    if not state.warnings:
        return ()
    said = " ".join(notice.text for notice in state.warnings)
    st.warning(plain(f"Nothing has been changed yet. {said}"), icon=":material/warning:")
    return state.warnings if st.checkbox("I have checked this, and it is right", key=f"checked.{state.warned}") else ()
