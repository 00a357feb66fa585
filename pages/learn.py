"""Learn: the method in four short lessons, all on simulated patients."""

import streamlit as st

from pages.ui.learn.lessons import LESSONS, LessonChoice
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import kept
from pages.ui.shared.workspace import Workspace


def render(workspace: Workspace) -> None:
    st.title("Learn")
    st.caption(
        "The method of Li, Zhang, Khademi and Yang (2023, doi 10.51387/23-NEJSDS22). Every patient here is simulated."
    )
    choice = workspace.state(LessonChoice)
    st.segmented_control("Lesson", list(LESSONS), required=True, label_visibility="collapsed", **kept(choice, "name"))
    LESSONS[choice.name](workspace)


show(render)
