"""A browser's tabs share one workspace, so a page can be out of date when the user clicks on it.

Each tab remembers what it last showed. If that has since changed, the click is discarded and the page says why.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from .inputs import Inputs
from .streamlit_internals import button_was_clicked
from .widgets import plain
from .workspace import Workspace

PAGES_WITH_INPUTS = ("Patients", "Design", "Results", "What-if")
PAGES_WITH_RUN_IN_USE = ("Outcomes", "Enrol")
_SEEN = "what this tab shows"
_CHANGES = "changes to report"


@dataclass(frozen=True)
class View:
    page: str
    inputs: Inputs
    shown: int | None
    in_use: int | None


@dataclass
class Published:
    """The inputs as the latest page in any tab left them, and so without this tab's edits since."""

    inputs: Inputs | None = None


def _run_numbers(workspace: Workspace) -> dict[str, Any]:
    runs = workspace.runs
    return {name: run.number if run else None for name, run in (("shown", runs.shown), ("in_use", runs.in_use))}


def publish(workspace: Workspace, page: str) -> None:
    """Records what this tab now shows."""
    inputs = workspace.state(Published).inputs = workspace.inputs()
    st.session_state[_SEEN] = View(page, inputs, **_run_numbers(workspace))


def note_own_choice_of_run(workspace: Workspace) -> None:
    if seen := st.session_state.get(_SEEN):
        st.session_state[_SEEN] = replace(seen, **_run_numbers(workspace))


def changes_elsewhere(workspace: Workspace) -> list[str]:
    """What this tab's page shows that is no longer so."""
    seen = st.session_state.get(_SEEN)
    published = workspace.state(Published).inputs
    if seen is None or published is None:
        return []
    shown = workspace.runs.shown
    in_use = workspace.runs.in_use
    changes = published.changes_since(seen.inputs) if seen.page in PAGES_WITH_INPUTS else []
    if seen.page == "Results" and seen.shown and shown and shown.number != seen.shown:
        changes.append(f"the page now shows {shown.title}")
    if seen.page in PAGES_WITH_RUN_IN_USE and seen.in_use and in_use and in_use.number != seen.in_use:
        changes.append(f"the page now uses {in_use.title}")
    return changes


def shows_another_table(workspace: Workspace) -> bool:
    """Whether another tab has replaced the table that this one shows."""
    seen = st.session_state.get(_SEEN)
    published = workspace.state(Published).inputs
    return seen is not None and published is not None and not published.has_patients_of(seen.inputs)


def unless_outdated(workspace: Workspace, action: Callable[..., object]) -> Callable[..., None]:
    """For `on_click`, which Streamlit calls before the page can discard the click."""

    def act(*arguments: object) -> None:
        if not changes_elsewhere(workspace):
            action(*arguments)

    return act


def report_changes(workspace: Workspace, page: str) -> None:
    """Called before a page is drawn. Running the script again is what discards a click."""
    seen = st.session_state.get(_SEEN)
    if seen and seen.page == page and (changes := changes_elsewhere(workspace)):
        clicked = button_was_clicked()
        if clicked or not workspace.inputs().has_patients_of(seen.inputs):
            advice = "Your click was ignored: check the page, then try again." if clicked else ""
            st.session_state[_CHANGES] = f"This page was out of date: {', and '.join(changes)}. {advice}"
            if workspace.table is not None:
                workspace.form.keep_only(workspace.table.names)
            publish(workspace, page)
            st.rerun()
    with st.container(key="changes-elsewhere"):
        if text := st.session_state.pop(_CHANGES, None):
            st.warning(plain(text), icon=":material/sync_problem:")
