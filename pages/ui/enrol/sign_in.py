"""Opens a stored trial with a passphrase."""

import streamlit as st

from core.errors import EvenArmsError
from core.trial.record import Record
from core.trial.storage.folder import TrialFolder
from core.trial.storage.passphrases import RateLimiter, hash_for

from ..shared.notices import show_notices
from ..shared.session import current_workspace, forget_workspace
from ..shared.trial_state import Admission, role_of, switch_to
from ..shared.widgets import explained, page_path, plain
from ..shared.workspace import Workspace

RATE_LIMITER = RateLimiter()
MAX_LISTED = 6


def _sign_in(workspace: Workspace, name: str, passphrase: str) -> None:
    path = TrialFolder.chosen().file_of(name)
    record = Record.open(path)
    if not (record.access.passphrase or record.access.recruiter_passphrase):
        raise EvenArmsError(
            "This trial has no passphrase yet, so it cannot be opened here. Its administrator can set one with the "
            "command “evenarms access”."
        )
    role = RATE_LIMITER.role_for(name, record.access, passphrase)
    if role_of(workspace) or role == "recruiter":  # no data from the previous session may remain
        if unsaved := workspace.runs.unsaved:
            raise EvenArmsError(
                f"Opening this trial would discard the final randomisation {unsaved[0].fingerprint}, which has not "
                "been saved. Save it first, from the sidebar."
            )
        forget_workspace()
        workspace = current_workspace()
    switch_to(workspace, record, Admission(path, role, hash_for(record.access, role)))


def sign_in_panel(workspace: Workspace, is_main: bool = False) -> bool:
    """Returns whether any trial is stored. If none is, it shows nothing."""
    folder = TrialFolder.chosen()
    if not (names := folder.names()):
        return False
    show_notices(folder.at_risk(), about="the stored trials")
    with st.form("sign in", clear_on_submit=len(names) == 1):
        st.markdown("**Open a stored trial**")
        which, secret, button = st.columns([2, 2, 1], vertical_alignment="bottom")
        if len(names) <= MAX_LISTED:
            name = which.radio("Trial", names, format_func=plain, horizontal=True)
        else:
            name = which.selectbox(f"Trial ({len(names)} stored)", names)
        passphrase = secret.text_input("Passphrase", type="password", autocomplete="current-password")
        if button.form_submit_button(
            "Open the trial", type="primary" if is_main else "secondary", icon=":material/lock_open:", width="stretch"
        ):
            with explained():
                _sign_in(workspace, name, passphrase)
                st.switch_page(page_path("enrol"))
    return True
