"""What-if: compare alternative designs before choosing one."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from core.planning.scenario import Scenario
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import kept, next_step, plain, title_row
from pages.ui.shared.workspace import Workspace
from pages.ui.what_if.adopt import compare_and_adopt
from pages.ui.what_if.questions import covariate_costs, decision_accuracy, patients_saved
from pages.ui.what_if.state import LOADED, Planning, choose_patients, describe, starting_point
from pages.ui.what_if.sweep import sweep_over

QUESTIONS: list[tuple[str, Callable[[Workspace, Scenario], None]]] = [
    ("What does the design gain over randomisation?", patients_saved),
    ("What if I had more arms?", partial(sweep_over, "arms")),
    ("What if I had more or fewer patients?", partial(sweep_over, "patients")),
    ("What if the arms were unequal?", partial(sweep_over, "balance")),
    ("What if I balanced other covariates?", partial(sweep_over, "covariates")),
    ("What if I used another scaling?", partial(sweep_over, "scaling")),
    ("Which covariate costs the most?", covariate_costs),
    ("When does choosing each patient's best arm pay?", decision_accuracy),
    ("How do my runs compare?", compare_and_adopt),
]


def render(workspace: Workspace) -> None:
    state = workspace.state(Planning)
    state.question %= len(QUESTIONS)
    heading = title_row("What-if")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        binding = kept(state, "question")
        st.selectbox("Question", range(len(QUESTIONS)), format_func=lambda at: QUESTIONS[at][0], width=380, **binding)
        choose_patients(workspace)
    ask = QUESTIONS[state.question][1]
    with heading:
        onward = (
            ("Next: design the arms", "design")
            if state.source == LOADED
            else ("Next: upload your patients", "patients")
        )
        next_step(*onward, type="secondary" if isinstance(ask, partial) else "primary")  # in a sweep, Adopt is primary
    base = starting_point(workspace)
    st.caption(plain(f"Starting from {describe(base)}"))
    ask(workspace, base)


show(render)
