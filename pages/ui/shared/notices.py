"""Ranked notices: those that need a decision are shown as warnings, and the rest are collapsed."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.errors import AboutUnusedColumns, Notice, needs_a_decision, ranked

from .widgets import message, page_path, plain


class Mend(NamedTuple):
    """A button beside a notice: what it changes, and the page that it then opens."""

    label: str
    change: Callable[[], None] = lambda: None
    page: str | None = None


def show_notices(
    notices: Iterable[Notice],
    most_warnings: int = 4,
    about: str = "the data",
    mends: Callable[[Notice], Sequence[Mend]] = lambda _: (),
    fold_in: DeltaGenerator | None = None,
) -> None:
    """The collapsed notices follow the warnings, unless another container is given for them."""
    ordered = ranked(notice for notice in notices if not isinstance(notice, AboutUnusedColumns))
    ordered.sort(key=lambda notice: not (needs_a_decision(notice) and notice.column))
    decisions = sum(map(needs_a_decision, ordered))
    # A warning about a column in use is never collapsed, unless all are.
    about_columns = sum(needs_a_decision(notice) and bool(notice.column) for notice in ordered)
    shown = most_warnings and max(min(most_warnings, decisions), about_columns)
    for at, notice in enumerate(ordered[:shown]):
        _with_buttons(notice, mends(notice), f"{about}.{at}", as_warning=True)
    if not (rest := ordered[shown:]):
        return
    label = f"{len(rest)} {'more ' if shown else ''}note{'s' * (len(rest) > 1)} about {about}"
    label += f" ({decisions - shown} to check)" if decisions > shown else ""
    with (fold_in or st.container()).expander(label, icon=":material/info:"):
        for at, notice in enumerate(rest, shown):
            _with_buttons(notice, mends(notice), f"{about}.{at}", as_warning=False)


def _with_buttons(notice: Notice, mends: Sequence[Mend], key: str, as_warning: bool) -> None:
    text = plain(notice.text) if mends else message(notice)
    body, buttons = st.columns([4, 1], vertical_alignment="center") if mends else (st.container(), None)
    if as_warning:
        body.warning(text, icon=":material/warning:")
    else:
        body.markdown(f"**Check:** {text}" if needs_a_decision(notice) else text)
    if buttons:
        place = buttons.container(gap="xxsmall")
        for fix in mends:
            if place.button(plain(fix.label), f"fix.{key}.{fix.label}", width="stretch", wrap=True):
                fix.change()
                if fix.page:
                    st.switch_page(page_path(fix.page))
                st.rerun()
