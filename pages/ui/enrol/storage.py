"""The forms that store a trial and manage access to it."""

from dataclasses import replace
from pathlib import Path

import streamlit as st

from core.allocation.rules import grouping_column
from core.errors import EvenArmsError
from core.trial.alerts import handling_alerts
from core.trial.amend import change_method
from core.trial.checks import balanced_columns
from core.trial.content import Access
from core.trial.record import Record
from core.trial.storage.folder import TrialFolder
from core.trial.storage.passphrases import predictability_notices, set_access
from core.trial.timeline import valid_values_of

from ..shared.trial_state import Admission, OpenTrial, kept_file, switch_to
from ..shared.widgets import explained, plain
from ..shared.workspace import Workspace

RECRUITERS = "Lets a recruiter enrol a patient and see that patient's arm, but nothing else about the trial."
BLINDED = "Blinded: show each patient's code, not their arm"


def _new_passphrase(label: str = "Passphrase") -> tuple[str, str]:
    first, second = (
        place.text_input(text, type="password", autocomplete="new-password")
        for place, text in zip(st.columns(2), (label, f"Confirm {label.lower()}"), strict=True)
    )
    return first, second


def _confirmed(first: str, second: str) -> str:
    if first != second:
        raise EvenArmsError("The passphrases do not match. Type both again.")
    return first


def _offer_blocks(record: Record) -> bool:
    notices = predictability_notices(record)
    for notice in notices:
        st.warning(
            plain(f"Before you give recruiters access: {notice.text[0].lower()}{notice.text[1:]}"),
            icon=":material/warning:",
        )
    hint = "Blocks balance the arms within each stratum, but no other covariate. The audit trail records the change."
    return bool(notices) and st.checkbox("Change to permuted blocks", help=hint)


def _with_blocks(record: Record | Path) -> Record:
    return change_method(record, "blocks", by="Trial manager", reason="To make assignments harder to predict")


def store_panel(workspace: Workspace, record: Record) -> None:
    folder = TrialFolder.chosen()
    if record.exploring:
        st.warning(
            "This is an exploratory run. For a real trial, first make the final randomisation on the Design page."
        )
    with st.form("store", enter_to_submit=False):
        st.markdown("**Store this trial on disk before adding patients,** so that no assignment can be lost.")
        left, right = st.columns(2)
        name = left.text_input("Name of the trial", help="Anyone who opens the dashboard sees this name.")
        recruiters = right.text_input(
            "Recruiters' passphrase (optional)", type="password", autocomplete="new-password", help=RECRUITERS
        )
        typed = _new_passphrase()
        blinded = st.checkbox(BLINDED, record.access.blinded, disabled=record.access.blinded)
        use_blocks = _offer_blocks(record)
        submitted = st.form_submit_button("Store the trial", type="primary", icon=":material/lock:")
        st.caption(plain(f"It will be stored, unencrypted, in {folder.path}. That file becomes the master copy."))
    if submitted:
        with explained(), workspace.state(OpenTrial).lock, handling_alerts():
            if workspace.state(OpenTrial).admission is None:  # or this is the second half of a double click
                fresh = replace(record, access=Access(blinded or record.access.blinded, choices=record.access.choices))
                protected = set_access(fresh, passphrase=_confirmed(*typed), recruiter_passphrase=recruiters)
                protected = _with_blocks(protected) if use_blocks else protected
                switch_to(
                    workspace,
                    protected,
                    Admission(folder.store(name, protected), "manager", protected.access.passphrase),
                )
            st.rerun()


def _choices(record: Record) -> dict[str, list[str]]:
    """Recruiters see only the levels listed here, not those of earlier patients."""
    chosen = {}
    for name in (name for name in balanced_columns(record.design) if name not in valid_values_of(record)):
        if name not in (record.design.covariates or ()) or record.table.column(name).type == "category":
            offered = record.access.choices.get(name, ())
            levels = list(dict.fromkeys((*offered, *grouping_column(record.table, name).levels)))
            label = plain(f"Recruiters' choices for {name}")
            chosen[name] = st.multiselect(label, levels, offered, accept_new_options=True, placeholder="Free text")
    return chosen


def access_panel(workspace: Workspace, record: Record) -> None:
    access = record.access
    with st.form("access", enter_to_submit=False):
        st.caption("Leave a passphrase empty to keep it. Changing one signs out everyone who used it.")
        typed = _new_passphrase("New passphrase")
        left, right = st.columns(2, vertical_alignment="bottom")
        recruiters = left.text_input(
            "New recruiters' passphrase", type="password", autocomplete="new-password", help=RECRUITERS
        )
        revoke = right.checkbox("Revoke recruiters' access", disabled=not access.recruiter_passphrase)
        blinded = st.checkbox(BLINDED, access.blinded, disabled=access.blinded, help="This cannot be undone.")
        use_blocks = _offer_blocks(record)
        choices = _choices(record)
        submitted = st.form_submit_button("Save access settings", type="primary")
    if submitted:
        with workspace.state(OpenTrial).lock, handling_alerts():
            path = kept_file(workspace, record.coin_key)
            record = set_access(
                path,
                passphrase=_confirmed(*typed) or None,
                recruiter_passphrase="" if revoke else recruiters or None,
                blinded=blinded or None,
                choices=choices,
            )
            workspace.state(OpenTrial).admission = Admission(path, "manager", record.access.passphrase)
            if use_blocks and record.period.method.name != "blocks":
                _with_blocks(path)
        st.toast("Saved.", icon=":material/check:")
        st.rerun()
    st.caption("Recruiters can sign in." if access.recruiter_passphrase else "There is no recruiters' passphrase.")
