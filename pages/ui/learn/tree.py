"""A lesson: step through a branch-and-bound tree."""

from dataclasses import dataclass

import pandas as pd
import streamlit as st

from core.lesson.manual import ARM_NAMES
from core.lesson.tree import Step, Trace, trace_tree
from core.lesson.tree_charts import convergence_chart, tree_chart

from ..shared.glossary import term
from ..shared.widgets import kept, show_chart, show_text_table
from ..shared.workspace import Workspace


@dataclass
class TreeState:
    step: int = 1
    good_start: bool = False

    def go(self, step: int) -> None:
        self.step = step


def render(workspace: Workspace) -> None:
    state = workspace.state(TreeState)
    with st.spinner("Building the tree"):
        trace = workspace.cached("lesson tree", state.good_start, lambda: trace_tree(good_start=state.good_start))
    last = len(trace.steps)
    state.step = min(max(state.step, 1), last)
    step = trace.steps[state.step - 1]
    st.markdown(
        "How can the solver prove that an allocation is optimal without trying them all? It uses "
        f"{term('branch-and-bound')} to rule out whole sets of allocations at once. Each branch assigns one of "
        f"{len(trace.cohort)} patients (“3→A” puts patient 3 in arm A). The objective, {term('λ', 'eigenvalue')}, is "
        f"the information about the worst-case covariate profile. A branch is pruned if its {term('bound')}, the "
        "highest λ that it could contain, does not exceed the best allocation found."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Back", on_click=state.go, args=(state.step - 1,), disabled=state.step == 1)
        st.button("Next step", type="primary", on_click=state.go, args=(state.step + 1,), disabled=state.step == last)
        st.button("To the end", on_click=state.go, args=(last,), disabled=state.step == last)
        st.button("Start again", on_click=state.go, args=(1,), disabled=state.step == 1)
        st.toggle(
            "Start from the optimal allocation",
            help="EvenArms searches for a good allocation before it starts the proof. See how much smaller that makes "
            "the tree.",
            **kept(state, "good_start", then=lambda: state.go(1)),
        )

    left, right = st.columns((3, 2), gap="large")
    with left:
        show_chart(tree_chart(trace, state.step), "tree")
    with right:
        with st.container(border=True):
            st.markdown(f"**Step {state.step} of {last}: {step.status.lower()}**\n\n{step.reason}")
            st.caption(f"Assignments at this node: {', '.join(step.decisions) or 'none yet'}.")
        if state.step == last:
            st.success(f"No open nodes remain, so λ = {step.incumbent:.3f} is proved optimal, to within 0.001%.")
        with st.container(horizontal=True):
            st.metric("Best found", f"{step.incumbent:.3f}")
            st.metric("Bound", f"{step.overall_bound:.3f}", help="The highest bound of any open node.")

    left, right = st.columns((3, 2), gap="large")
    with left:
        show_text_table(_patients(trace, step))
        st.caption(
            "A fraction between 0% and 100% means that a patient is divided between the arms. This relaxation is a "
            f"semidefinite programme ({term('SDP')}). It is quick to solve and can only overstate λ, so it gives a "
            "bound."
        )
    with right:
        show_chart(convergence_chart(trace, state.step), "convergence")


def _patients(trace: Trace, step: Step) -> pd.DataFrame:
    shares = "not solved" if step.shares is None else [f"{abs(share):.0%}" for share in step.shares[:, 0]]
    return pd.DataFrame(
        {
            "Patient": range(1, len(trace.cohort) + 1),
            "Age": trace.cohort[:, 0].astype(int),
            "Smoker": ["yes" if smokes else "no" for smokes in trace.cohort[:, 1]],
            "Fraction in arm A at this node": shares,
            "Arm in the best allocation found": [ARM_NAMES[arm] for arm in step.best],
        }
    )
