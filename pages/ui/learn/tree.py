"""A lesson: step through a branch-and-bound tree."""

from dataclasses import dataclass

import pandas as pd
import streamlit as st

from core.lesson.board import ARM_NAMES
from core.lesson.tree import Step, Trace, trace_tree
from core.lesson.tree_charts import closing_chart, tree_chart

from ..shared.glossary import term
from ..shared.widgets import kept, show_chart, show_text_table
from ..shared.workspace import Workspace


@dataclass
class TreeWalk:
    step: int = 1
    good_start: bool = False

    def go(self, step: int) -> None:
        self.step = step


def render(workspace: Workspace) -> None:
    walk = workspace.state(TreeWalk)
    with st.spinner("Growing the tree"):
        trace = workspace.cached("lesson tree", walk.good_start, lambda: trace_tree(good_start=walk.good_start))
    last = len(trace.steps)
    walk.step = min(max(walk.step, 1), last)
    step = trace.steps[walk.step - 1]
    st.markdown(
        "How can the solver know that nothing is better, without trying everything? It rules out whole families of "
        f"allocations at once. Here each step decides one of {len(trace.cohort)} patients (“3→A” puts patient 3 in arm "
        "A). The score is what the weakest arm knows about the hardest kind of patient, called "
        f"{term('λ', 'eigenvalue')}. If a branch's {term('bound')}, the most that it could score, does not beat the "
        "best so far, it is pruned."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Back", on_click=walk.go, args=(walk.step - 1,), disabled=walk.step == 1)
        st.button("Next step", type="primary", on_click=walk.go, args=(walk.step + 1,), disabled=walk.step == last)
        st.button("To the end", on_click=walk.go, args=(last,), disabled=walk.step == last)
        st.button("Start again", on_click=walk.go, args=(1,), disabled=walk.step == 1)
        st.toggle(
            "Start with the best allocation in hand",
            help="EvenArms searches first and proves afterwards. See how much smaller that makes the tree.",
            **kept(walk, "good_start", then=lambda: walk.go(1)),
        )

    left, right = st.columns((3, 2), gap="large")
    with left:
        show_chart(tree_chart(trace, walk.step), "tree")
    with right:
        with st.container(border=True):
            st.markdown(f"**Step {walk.step} of {last}: {step.fate.lower()}**\n\n{step.reason}")
            st.caption(f"Decided here: {', '.join(step.decisions) or 'nothing yet'}.")
        if walk.step == last:
            st.success(f"No node is left, so λ = {step.incumbent:.3f} is proved optimal, to within 0.001%.")
        with st.container(horizontal=True):
            st.metric("Best so far", f"{step.incumbent:.3f}")
            st.metric("Proved bound", f"{step.overall_bound:.3f}", help="The highest bound of any node still waiting.")

    left, right = st.columns((3, 2), gap="large")
    with left:
        show_text_table(_patients(trace, step))
        st.caption(
            "A share between 0% and 100% is a patient divided between the arms. Allowing that turns the problem into a "
            f"semidefinite programme ({term('SDP')}), which is quick to solve and can only overstate λ: that is "
            "the bound."
        )
    with right:
        show_chart(closing_chart(trace, walk.step), "closing")


def _patients(trace: Trace, step: Step) -> pd.DataFrame:
    shares = "not solved" if step.shares is None else [f"{abs(share):.0%}" for share in step.shares[:, 0]]
    return pd.DataFrame(
        {
            "Patient": range(1, len(trace.cohort) + 1),
            "Age": trace.cohort[:, 0].astype(int),
            "Smoker": ["yes" if smokes else "no" for smokes in trace.cohort[:, 1]],
            "Share in arm A at this node": shares,
            "Arm in the best so far": [ARM_NAMES[arm] for arm in step.best],
        }
    )
