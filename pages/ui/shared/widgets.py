"""Wrappers for Streamlit's elements that escape users' text and preserve values across a refresh."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.charts.style import CONFIG
from core.errors import Notice, describe_failure

from .streamlit_internals import reported_widget_keys

PAGES_FOLDER = Path(__file__).parents[2]
MIME_TYPES = {
    "txt": "text/plain",
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
# Streamlit makes links, icons and emoji of these even when they are escaped; a word joiner breaks them up.
_AUTOLINKED = re.compile(r"(:(?=//|material|[\w+-]+:)|www(?=\.)|(?<=\w)@)", re.IGNORECASE)
_FOLLOW_LINK = """<script>
(function follow(tries) {
  const link = document.querySelector(".st-key-redirect a");
  if (link) link.click(); else if (tries) setTimeout(follow, 50, tries - 1);
})(200)
</script>"""
_REPORTED_WIDGETS = "reported widgets"
_REPORTED_PAGE = "page of the reported widgets"


def plain(text: object) -> str:
    """Escapes text for anything that Streamlit reads as Markdown: messages, captions, labels, radio options."""
    guarded = _AUTOLINKED.sub("\\1\u2060", " ".join(str(text).split()))
    # Harmless punctuation is not escaped, because screen readers announce the backslash in a label.
    return re.sub(r"((?![(),%/;?])[!-/:-@\[-`{-~]|(?<=\d)\))", r"\\\1", guarded)


def message(problem: Notice | BaseException) -> str:
    """A notice or failure, with each remedy named by the label of its control."""
    return plain(problem.worded("dashboard") if isinstance(problem, Notice) else describe_failure(problem, "dashboard"))


def _widget_key(owner: object, name: str | int) -> str:
    return f"{type(owner).__module__}.{type(owner).__qualname__}.{name}"


def kept(owner: Any, name: str | int, key: str | None = None, then: Callable[[], None] | None = None) -> dict[str, Any]:
    """Arguments that bind a widget to an attribute or item of something in the workspace.

    Use as `st.toggle("Label", **kept(state, "field"))`, and give the widget no value of its own.
    """
    is_item = isinstance(owner, list | dict)
    key = key or _widget_key(owner, name)
    value = owner[name] if is_item else getattr(owner, str(name))
    if key not in st.session_state.get(_REPORTED_WIDGETS, ()) or st.session_state.get(key) != value:
        st.session_state[key] = value

    def store() -> None:
        # Nothing has changed, so `then` must not run.
        if st.session_state[key] == (owner[name] if is_item else getattr(owner, str(name))):
            return
        if is_item:
            owner[name] = st.session_state[key]
        else:
            setattr(owner, str(name), st.session_state[key])
        if then:
            then()

    return {"key": key, "on_change": store}


def optional_column(label: str, names: Iterable[str], owner: Any, field: str, **options: Any) -> None:
    """A choice of one column or none. In a select box that can be empty, Escape would clear the choice."""
    shown = [getattr(owner, field) or ""]
    binding = kept(shown, 0, _widget_key(owner, field), lambda: setattr(owner, field, shown[0] or None))
    st.selectbox(label, ["", *names], format_func=lambda name: name or "No column", **options, **binding)


def record_reported_widgets(page: str) -> None:
    """Lets `kept` repeat a value until the browser reports the widget back.

    If a value is sent only once, the next run can supersede it before a slow browser has rendered the widget, which
    then starts empty. If it is sent every time, it overwrites what the user is typing. A widget of the same key on the
    previous page was another widget.
    """
    is_same_page = st.session_state.get(_REPORTED_PAGE) == page
    st.session_state[_REPORTED_WIDGETS] = reported_widget_keys() if is_same_page else set()
    st.session_state[_REPORTED_PAGE] = page


@contextmanager
def explained() -> Iterator[None]:
    """Shows an exception as an error message in place, and lets the rest of the page render."""
    try:
        yield
    except Exception as error:
        st.error(message(error), icon=":material/error:")


def title_row(title: str) -> DeltaGenerator:
    """Returns the container beside the title, where the page's main action is always in view."""
    st.html("<style>.st-key-title-row { padding-top: 0.75rem; }</style>")  # or the page header clips the buttons
    row = st.container(key="title-row", horizontal=True, vertical_alignment="center", horizontal_alignment="distribute")
    row.title(title, width="content")
    return row.container(horizontal=True, width="content", gap="xsmall")


def show_chart(chart: go.Figure, key: str, toolbar: bool = True, **options: Any) -> Any:
    return st.plotly_chart(chart, key=key, config=CONFIG if toolbar else {**CONFIG, "displayModeBar": False}, **options)


def show_table(frame: pd.DataFrame, **options: Any) -> Any:
    """A grid. Unlike st.table, it shows cells as they are."""
    return st.dataframe(frame, hide_index=True, **options)


def show_text_table(frame: pd.DataFrame) -> None:
    """A small table of text that screen readers and the browser's search can see."""
    st.table(frame.map(plain).rename(columns=plain), hide_index=True, border="horizontal")


def download(label: str, make: Callable[[], bytes], file_name: str, **options: Any) -> bool:
    """The file is built only when the button is clicked, on another thread."""
    options = {"on_click": "ignore", "icon": ":material/download:", **options}
    return st.download_button(label, make, file_name, MIME_TYPES[file_name.rsplit(".", 1)[1]], **options)


def page_path(name: str) -> Path:
    return PAGES_FOLDER / f"{name}.py"


def next_step(label: str, page: str, **options: Any) -> None:
    options = {"type": "primary", "icon": ":material/arrow_forward:", "icon_position": "right", **options}
    if st.button(label, **options):
        st.switch_page(page_path(page))


def redirect(label: str, page: str) -> None:
    """A link that the browser follows automatically.

    With st.switch_page, a poll already sent from this page could arrive afterwards and clear the next one.
    """
    with st.container(key="redirect"):
        st.page_link(page_path(page), label=label, icon=":material/arrow_forward:")
        st.html(_FOLLOW_LINK, unsafe_allow_javascript=True)


def empty_state(text: str, label: str, page: str) -> None:
    with st.container(border=True):
        st.markdown(text)
        with st.container(horizontal=True):
            next_step(label, page)
            next_step("Try a simulated example", "home", type="secondary", icon=None)
