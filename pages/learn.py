"""Learn: short lessons, first on trials and then on the solver, all with simulated patients."""

import streamlit as st

from pages.ui.learn.lessons import LESSONS, LessonChoice
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import kept, page_path
from pages.ui.shared.workspace import Workspace


def render(workspace: Workspace) -> None:
    st.title("Learn")
    choice = workspace.state(LessonChoice)
    st.pills("Lesson", list(LESSONS), required=True, label_visibility="collapsed", **kept(choice, "name"))
    LESSONS[choice.name](workspace)
    if choice.following:
        st.button(f"Next lesson: {choice.following}", icon=":material/arrow_forward:", on_click=choice.go_on)
    else:
        st.page_link(page_path("sample_size"), label="Next: size your own trial", icon=":material/arrow_forward:")
    st.caption(
        "Every patient here is simulated. The method is that of Li, Zhang, Khademi and Yang (2023, doi "
        "10.51387/23-NEJSDS22)."
    )


show(render)
