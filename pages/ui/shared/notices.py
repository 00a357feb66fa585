"""Notices, ranked: what asks for a decision stands in view, and the rest folds into one line."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.errors import Notice, needs_a_decision, ranked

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
    """None is ever dropped. The folded line follows the warnings, unless it is given a place to `fold_in`."""
    ordered = ranked(notices)
    pressing = sum(map(needs_a_decision, ordered))
    shown = min(most_warnings, pressing)
    for at, notice in enumerate(ordered[:shown]):
        _with_buttons(notice, mends(notice), f"{about}.{at}", in_view=True)
    if not (rest := ordered[shown:]):
        return
    label = f"{len(rest)} {'more ' if shown else ''}note{'s' * (len(rest) > 1)} about {about}"
    label += f", {pressing - shown} of them worth checking" if pressing > shown else ""
    with (fold_in or st.container()).expander(label, icon=":material/info:"):
        for at, notice in enumerate(rest, shown):
            _with_buttons(notice, mends(notice), f"{about}.{at}", in_view=False)


def _with_buttons(notice: Notice, mends: Sequence[Mend], key: str, in_view: bool) -> None:
    text = plain(notice.text) if mends else message(notice)
    words, buttons = st.columns([4, 1], vertical_alignment="center") if mends else (st.container(), None)
    if in_view:
        words.warning(text, icon=":material/warning:")
    else:
        words.markdown(f"**Check:** {text}" if needs_a_decision(notice) else text)
    if buttons:
        place = buttons.container(gap="xxsmall")
        for mend in mends:
            if place.button(plain(mend.label), f"mend.{key}.{mend.label}", width="stretch", wrap=True):
                mend.change()
                if mend.page:
                    st.switch_page(page_path(mend.page))
                st.rerun()
