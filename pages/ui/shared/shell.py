"""The frame around every page."""

from collections.abc import Callable
from contextvars import ContextVar

import streamlit as st

from .job_panel import heartbeat
from .saved_run import unsaved_warning
from .server import set_up
from .session import current_workspace, forget_workspace, remember_browser
from .widgets import PAGES_FOLDER, explained, note_widgets_in_browser, page_path, plain
from .workspace import Workspace

MENU = {
    "": [("home", "Home", "home")],
    "Plan": [("sample_size", "Sample size", "calculate"), ("what_if", "What-if", "science")],
    "Allocate": [
        ("patients", "Patients", "groups"),
        ("design", "Design", "tune"),
        ("results", "Results", "fact_check"),
    ],
    "During and after the trial": [("enrol", "Later arrivals", "person_add"), ("outcomes", "Outcomes", "monitoring")],
    "Explore": [("learn", "Learn", "school")],
}
STYLE = """<style>
[data-testid="stMainBlockContainer"] { max-width: 72rem; padding-top: 3.5rem; }
</style>"""

_framed: ContextVar[bool] = ContextVar("framed", default=False)


def run_app() -> None:
    set_up()
    note_widgets_in_browser()
    icon = str(PAGES_FOLDER / "ui" / "logo.svg")
    st.set_page_config(page_icon=icon, layout="wide")
    sections = {
        section: [
            st.Page(page_path(name), title=title, icon=f":material/{symbol}:", default=name == "home")
            for name, title, symbol in pages
        ]
        for section, pages in MENU.items()
    }
    page = st.navigation(sections, expanded=True)
    st.set_page_config(page_title=f"{page.title} · EvenArms")
    st.logo(str(PAGES_FOLDER / "ui" / "wordmark.svg"), size="large", icon_image=icon)
    st.html(STYLE)
    workspace = current_workspace()
    with st.sidebar:
        remember_browser()
    with st.container():
        unsaved_warning(workspace)
    framed = _framed.set(True)
    try:
        page.run()
    finally:
        _framed.reset(framed)
    with st.sidebar:
        heartbeat(workspace, page)
        _sidebar(workspace)


def show(render: Callable[[Workspace], None]) -> None:
    """The last line of every page. On a fresh server Streamlit runs a page without app.py, so it frames itself."""
    if not _framed.get():
        run_app()
        return
    with explained():
        render(current_workspace())


def _sidebar(workspace: Workspace) -> None:
    if workspace.table is not None:
        st.caption(f"{plain(workspace.table.name)}: {workspace.table.rows:,} patients")
    with st.popover("Forget my data", icon=":material/delete:", type="tertiary"):
        st.markdown("This removes your table, results and any unsaved assignments from memory. Files you saved stay.")
        st.button("Yes, forget everything", on_click=forget_workspace)
