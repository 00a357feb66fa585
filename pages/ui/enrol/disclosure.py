"""In a blinded trial, the arms and the pharmacy's key are shown only once the audit trail says who opened them."""

from dataclasses import dataclass, field

import streamlit as st

from core.trial.alerts import handling_alerts
from core.trial.amend import log_disclosure
from core.trial.record import Record
from core.trial.steps import Disclosed

from ..shared.trial_state import OpenTrial, kept_file
from ..shared.widgets import explained
from ..shared.workspace import Workspace
from .actions import Signer, signature_fields

LABELS: dict[Disclosed, str] = {"key": "The pharmacy's key", "arms": "All arms, results and backups"}


@dataclass
class Disclosures:
    """What this browser has opened, with the trial and its number of patients: a later patient's arm is not covered."""

    logged: set[tuple[Disclosed, str, int]] = field(default_factory=set)


def is_open(workspace: Workspace, record: Record, what: Disclosed) -> bool:
    """A run that is not stored has no audit trail here, and whoever uploaded it can read its file anyway."""
    trial = workspace.state(OpenTrial)
    stored = trial.record if trial.admission else None
    if stored is None or stored.coin_key != record.coin_key or not stored.access.blinded:
        return True
    return any(
        (each, stored.coin_key, stored.table.rows) in workspace.state(Disclosures).logged for each in (what, "arms")
    )


def disclosure_form(workspace: Workspace, record: Record, choices: list[Disclosed]) -> None:
    with st.form("disclosure", enter_to_submit=False):
        st.markdown("**This trial is blinded.** The audit trail records who opens its arms, and why.")
        what = choices[0]
        if len(choices) > 1:
            what = st.radio("What to open", choices, format_func=LABELS.__getitem__, horizontal=True)
        button = "Record and open" if len(choices) > 1 else f"Record and open the {what}"
        signature, submitted = signature_fields(workspace, button)
    with explained(), workspace.state(OpenTrial).lock, handling_alerts():
        if submitted and not is_open(workspace, record, what):
            later = log_disclosure(kept_file(workspace, record.coin_key), what, **signature)
            workspace.state(Disclosures).logged.add((what, later.coin_key, later.table.rows))
            workspace.state(Signer).name = signature["by"]
            st.rerun()


def arms_are_open(workspace: Workspace, record: Record) -> bool:
    """If they are not, it shows the form that opens them."""
    if not (opened := is_open(workspace, record, "arms")):
        disclosure_form(workspace, record, ["arms"])
    return opened
