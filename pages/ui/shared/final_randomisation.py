"""The steps before a final randomisation: the reason for repeating one, and the confirmation."""

from dataclasses import dataclass, replace

import streamlit as st

from core.allocation.final import FinalRandomisation
from core.allocation.stamp import readable
from core.errors import EvenArmsError
from core.table import Table

from .inputs import Inputs
from .runs import Run
from .solving import start_allocation
from .widgets import explained, kept, plain
from .workspace import Workspace

_REQUEST = "final randomisation to confirm"


@dataclass
class Repetition:
    """The answers about one earlier final randomisation and one table. They do not carry over to another."""

    about: tuple[str, str] | None = None
    reason: str = ""
    other_trial: bool = False


@dataclass(frozen=True)
class Request:
    """What the dialog shows, and therefore what is randomised."""

    inputs: Inputs
    final: FinalRandomisation
    arms: str
    patients: int | None  # None for a table too large to check beforehand
    known_finals: tuple[str, ...]


def _known_finals(workspace: Workspace) -> tuple[str, ...]:
    return tuple(run.fingerprint for run in workspace.runs.finals)


def _earlier_final(workspace: Workspace, table: Table) -> Run | None:
    """The latest for this file, or else for a file of this name, or else for any."""
    return max(
        reversed(workspace.runs.finals),
        key=lambda run: (run.table.sha256 == table.sha256, run.table.name == table.name),
        default=None,
    )


def intended_randomisation(workspace: Workspace, table: Table) -> FinalRandomisation | None:
    """None until a reason has been given for repeating the final randomisation."""
    earlier = _earlier_final(workspace, table)
    if earlier is None or (stamp := earlier.allocation.stamp) is None:
        return FinalRandomisation()
    state = workspace.state(Repetition)
    if state.about != (about := (stamp.fingerprint, table.sha256)):
        state.about = about
        state.reason = ""
        state.other_trial = False
    if earlier.table.sha256 != table.sha256:
        label = plain(f"This is a different trial from final randomisation {stamp.fingerprint} ({earlier.table.name})")
        if st.checkbox(label, **kept(state, "other_trial")):
            return FinalRandomisation()
    st.warning(
        f"Final randomisation {stamp.fingerprint} was made on {plain(readable(stamp.time))}. Repeating it will "
        "reassign the patients. To add patients without changing existing assignments, go to Enrol.",
        icon=":material/warning:",
    )
    hint = "Recorded in the saved run and the report. Press Enter to confirm."
    st.text_input("Reason for repeating the randomisation", placeholder=hint, max_chars=500, **kept(state, "reason"))
    return FinalRandomisation(stamp, state.reason) if state.reason.strip() else None


def ask_to_confirm(
    workspace: Workspace, inputs: Inputs, final: FinalRandomisation, arms: str, patients: int | None
) -> None:
    st.session_state[_REQUEST] = Request(inputs, final, arms, patients, _known_finals(workspace))


def _close() -> None:
    st.session_state.pop(_REQUEST, None)


def confirmation(workspace: Workspace) -> None:
    """Shows the dialog for as long as its request matches the page behind it."""
    request = st.session_state.get(_REQUEST)
    if request and request.inputs == workspace.inputs():
        _dialog(workspace, request)
    else:
        _close()


def _facts(request: Request) -> dict[str, str]:
    table = request.inputs.table
    assert table is not None
    design = request.inputs.form.design()
    patients = table.rows if request.patients is None else request.patients
    earlier = request.final.earlier
    return {
        "File": table.name,
        "Patients": f"{patients:,}" + (f" ({table.rows - patients:,} excluded)" if patients < table.rows else ""),
        "Arms": request.arms,
        "Covariates": ", ".join((*(design.covariates or ()), *design.terms)),
        "Rules": "; ".join(design.rule_clauses()),
        "Replaces": f"{earlier.fingerprint} ({request.final.reason})" if earlier else "",
    }


def _with_chosen_seed(workspace: Workspace, inputs: Inputs) -> Inputs:
    """A seed that an earlier run used would give a list that has already been seen."""
    if (seed := inputs.form.settings().seed) is None:
        return inputs
    used = next((run for run in workspace.runs.allocations if run.allocation.seed == seed), None)
    risk = f"{used.name} used it, so its list may be repeated." if used else "Whoever knows it can predict the list."
    st.warning(f"The seed is fixed at {seed}. {risk}", icon=":material/warning:")
    options = {False: "Generate a new seed (recommended)", True: f"Use the fixed seed {seed}"}
    fixed = st.radio("Seed to use", options, int(used is None), options.__getitem__, label_visibility="collapsed")
    return inputs if fixed else Inputs(inputs.table, replace(inputs.form, seed=""))


@st.dialog("Confirm the final randomisation", on_dismiss=_close)
def _dialog(workspace: Workspace, request: Request) -> None:
    with explained():
        st.markdown("\n".join(f"- **{name}:** {plain(text)}" for name, text in _facts(request).items() if text))
        inputs = _with_chosen_seed(workspace, request.inputs)
        st.caption("This is done once. Repeating it requires a reason, which is recorded.")
        with st.container(horizontal=True):
            confirmed = st.button("Randomise", type="primary", icon=":material/casino:")
            cancelled = st.button("Cancel")
        # A click in a dialog reruns only the dialog, so the page has not checked for changes in other tabs.
        if confirmed and request.inputs == workspace.inputs():
            if request.known_finals != _known_finals(workspace):
                raise EvenArmsError("Another final randomisation has just been made. Cancel, and check it first.")
            start_allocation(workspace, inputs, request.final)
        elif confirmed:
            changes = " and ".join(workspace.inputs().changes_since(request.inputs))
            raise EvenArmsError(f"Nobody was randomised: in another tab, {changes}. Cancel, and check the design.")
        if confirmed or cancelled:
            _close()
            st.rerun()
