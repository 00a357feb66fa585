"""The navigation and sidebar that surround every page."""

from collections.abc import Callable
from contextvars import ContextVar

import streamlit as st

from core.errors import EvenArmsError

from .job_panel import heartbeat
from .other_tabs import publish, report_changes
from .saved_run import save_run_button
from .server import set_up
from .session import current_workspace, forget_workspace, set_cookie
from .style import apply_style
from .trial_state import LapsedError, OpenTrial, current_record, role_of
from .typed_values import hold_downloads_for_typed_values
from .widgets import PAGES_FOLDER, explained, page_path, plain, record_reported_widgets
from .workspace import Workspace

MENU = {
    "": [("home", "Home", "home")],
    "Plan": [("sample_size", "Sample size", "calculate"), ("what_if", "What-if", "science")],
    "Allocate": [
        ("patients", "Patients", "groups"),
        ("design", "Design", "tune"),
        ("results", "Results", "fact_check"),
    ],
    "Enrol": [("enrol", "Enrol", "person_add")],
    "Analyse": [("outcomes", "Outcomes", "monitoring")],
    "Learn": [("learn", "Learn", "school"), ("glossary", "Glossary", "menu_book")],
}

_in_app: ContextVar[bool] = ContextVar("token", default=False)


def run_app() -> None:
    set_up()
    icon = str(PAGES_FOLDER / "ui" / "logo.svg")
    st.set_page_config(page_icon=icon, layout="wide")
    sections = {
        section: [
            st.Page(page_path(name), title=title, icon=f":material/{symbol}:", default=name == "home")
            for name, title, symbol in pages
        ]
        for section, pages in MENU.items()
    }
    workspace = _authorised_workspace()
    is_recruiter = role_of(workspace) == "recruiter"
    page = st.navigation(sections, position="hidden" if is_recruiter else "sidebar", expanded=True)
    record_reported_widgets(page.title)
    st.set_page_config(page_title=f"{page.title} · EvenArms")
    st.logo(str(PAGES_FOLDER / "ui" / "wordmark.svg"), size="large", icon_image=icon)
    apply_style()
    with st.sidebar:
        set_cookie()
    report_changes(workspace, page.title)
    token = _in_app.set(True)
    try:
        page.run()
    finally:
        _in_app.reset(token)
        publish(workspace, page.title)
    hold_downloads_for_typed_values()
    with st.sidebar:
        heartbeat(workspace, page)
        _sidebar(workspace)


def _authorised_workspace() -> Workspace:
    """Reloads the stored trial on every page. If its passphrase has changed, the workspace is discarded."""
    try:
        current_record(workspace := current_workspace())
    except LapsedError as error:
        forget_workspace()
        st.toast(error.text, icon=":material/lock:")
        return current_workspace()
    except EvenArmsError:  # the Enrol page says what is wrong with the file
        pass
    return workspace


def show(render: Callable[[Workspace], None], for_recruiter: Callable[[Workspace], None] | None = None) -> None:
    """The last line of every page. On a new server Streamlit runs a page without app.py, so this runs the app.

    A recruiter is redirected to Enrol from every page that has no `for_recruiter` view.
    """
    if not _in_app.get():
        run_app()
        return
    with explained():
        if role_of(workspace := current_workspace()) != "recruiter":
            render(workspace)
        elif for_recruiter:
            for_recruiter(workspace)
        else:
            st.switch_page(page_path("enrol"))


def _forget_control(workspace: Workspace, label: str, icon: str, effect: str) -> None:
    with st.popover(label, icon=icon, type="tertiary"):
        st.markdown(effect)
        for run in workspace.runs.unsaved:
            st.warning(f"Final randomisation {run.fingerprint} has not been saved, and would be lost.")
        st.button("Yes, forget everything", key=f"forget.{icon}", on_click=forget_workspace)


def _sidebar(workspace: Workspace) -> None:
    unsaved = workspace.runs.unsaved
    if admission := workspace.state(OpenTrial).admission:
        label = plain(f"Lock {admission.path.stem}")
        hint = "Signs this browser out, and removes its table and runs from memory."
        if unsaved:
            _forget_control(workspace, label, ":material/lock:", hint)
        else:
            st.button(label, on_click=forget_workspace, icon=":material/lock:", help=hint)
        if admission.role == "recruiter":
            return
    for run in unsaved:
        hint = plain(f"{run.title} exists only in memory until it is saved.")
        save_run_button(workspace, run, f"unsaved.{run.number}", f"Not saved: {run.fingerprint}", help=hint)
    if workspace.table is not None:
        st.caption(f"{plain(workspace.table.name)}: {workspace.table.rows:,} patients")
    effect = "This removes your table, runs and downloads from memory. Stored trials and saved files remain."
    _forget_control(workspace, "Forget my data", ":material/delete:", effect)
