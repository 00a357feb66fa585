"""Learn: the method in four short lessons, all on simulated patients."""

from dataclasses import dataclass

import streamlit as st

from pages.ui import learn_board, learn_scaling, learn_study, learn_tree
from pages.ui.shell import show
from pages.ui.widgets import kept
from pages.ui.workspace import Workspace

LESSONS = {
    "Balance by hand": learn_board.render,
    "How it is proved": learn_tree.render,
    "Why scaling matters": learn_scaling.render,
    "The paper's study": learn_study.render,
}


@dataclass
class LessonChoice:
    name: str = next(iter(LESSONS))


def render(workspace: Workspace) -> None:
    st.title("Learn")
    st.caption(
        "The method of Li, Zhang, Khademi and Yang (2023, doi 10.51387/23-NEJSDS22). Every patient here is simulated."
    )
    choice = workspace.state(LessonChoice)
    st.segmented_control("Lesson", list(LESSONS), required=True, label_visibility="collapsed", **kept(choice, "name"))
    LESSONS[choice.name](workspace)


show(render)
