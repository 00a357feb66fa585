"""Learn: short lessons, first on trials and then on the solver, all with simulated patients."""

from typing import Any

import streamlit as st

from pages.ui.learn.lessons import LESSONS, LessonChoice, numbered
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import kept, next_step, title_row
from pages.ui.shared.workspace import Workspace


def render(workspace: Workspace) -> None:
    choice = workspace.state(LessonChoice)
    with title_row("Learn"):
        st.selectbox(
            "Lesson",
            list(LESSONS),
            format_func=numbered,
            label_visibility="collapsed",
            width=250,
            **kept(choice, "name"),
        )
        if choice.following:
            onward: dict[str, Any] = {
                "icon": ":material/arrow_forward:",
                "icon_position": "right",
                "key": "next lesson",
            }
            st.button(f"Next lesson: {choice.following}", on_click=choice.advance, **onward)
        else:
            next_step("Next: calculate your sample size", "sample_size", type="secondary")
    LESSONS[choice.name](workspace)
    st.caption(
        "Every patient here is simulated. The method is that of Li, Zhang, Khademi and Yang (2023, doi "
        "10.51387/23-NEJSDS22)."
    )


show(render)
