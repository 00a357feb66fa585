"""The control with which a page names its run, and lets the user choose another."""

from collections.abc import Callable

import streamlit as st

from core.allocation.stamp import readable

from .other_tabs import note_own_choice_of_run
from .runs import Run, RunList
from .widgets import kept, plain
from .workspace import Workspace


def _label(runs: RunList, run: Run) -> str:
    return f"{run.title}, {readable(run.time)}{' (replaced)' if runs.replacement_of(run) else ''}"


def _picker(workspace: Workspace, run: Run, label: str, choose: Callable[[int], None]) -> None:
    runs = workspace.runs
    labels = {each.number: _label(runs, each) for each in reversed(runs.allocations)}
    if len(labels) == 1:
        st.caption(plain(f"{labels[run.number]}."))
        return

    def chosen() -> None:
        choose(shown[0])
        note_own_choice_of_run(workspace)

    shown = [run.number]
    # The browser reports an option by its text, so other texts need another widget.
    binding = kept(shown, 0, f"run.{label}.{hash(tuple(labels.values()))}", chosen)
    st.selectbox(label, labels, format_func=labels.__getitem__, label_visibility="collapsed", **binding)


def _warn_if_replaced(runs: RunList, run: Run) -> None:
    if later := runs.replacement_of(run):
        text = f"This randomisation was replaced by {later.fingerprint} ({later.name})."
        st.warning(text, icon=":material/warning:")


def shown_run(workspace: Workspace) -> Run | None:
    """Names the run of the Results page."""
    runs = workspace.runs
    if run := runs.shown:
        _picker(workspace, run, "Run", lambda number: setattr(runs, "shown_number", number))
        _warn_if_replaced(runs, run)
    return run


def run_in_use(workspace: Workspace, then: Callable[[], None] = lambda: None) -> Run | None:
    """Names the run of Outcomes and Enrol. `then` is called when the user picks another."""
    runs = workspace.runs

    def pick(number: int) -> None:
        runs.picked_number = number
        then()

    if run := runs.in_use:
        _picker(workspace, run, "Run to use", pick)
        _warn_if_replaced(runs, run)
        if not run.is_trial and runs.finals:
            final = runs.finals[-1]
            text = f"You have picked a run other than the final randomisation {final.fingerprint} ({final.name})."
            st.warning(text, icon=":material/warning:")
    return run
