"""A lesson: watch a branch-and-bound tree grow, or step through it."""

import time
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from core.errors import EvenArmsError
from core.lesson.manual import ARM_NAMES
from core.lesson.tree import Step, Trace, trace_tree
from core.lesson.tree_charts import convergence_chart, legend, tree_chart
from core.lesson.tree_cohort import EXAMPLES, MOST_PATIENTS, TypedCohort

from ..shared.glossary import term
from ..shared.widgets import kept, message, show_chart, show_text_table
from ..shared.workspace import Workspace

SECONDS_PER_STEP = 1.5


@dataclass
class TreeState:
    arms: int = 2
    ages: str = EXAMPLES[2].ages
    smokers: str = EXAMPLES[2].smokers
    is_typed: bool = False
    seed: int = 0
    good_start: bool = False
    step: int = 1
    moved_at: float | None = None  # None unless it is playing

    @property
    def cohort(self) -> TypedCohort:
        return TypedCohort(self.ages, self.smokers)

    def go(self, step: int = 1) -> None:
        self.step = step
        self.moved_at = None

    def move(self, steps: int) -> None:
        self.go(self.step + steps)

    def play(self, last: int) -> None:
        self.step = self.step % last + 1
        self.moved_at = time.monotonic() if self.step < last else None

    def typed(self) -> None:
        self.is_typed = True
        self.go()

    def arms_changed(self) -> None:
        if not self.is_typed:
            self.ages, self.smokers = EXAMPLES[self.arms]
        self.go()

    def new_cohort(self) -> None:
        self.seed += 1
        self.ages, self.smokers = TypedCohort.simulated(self.cohort.patients, self.arms, self.seed)
        self.is_typed = False
        self.go()


def render(workspace: Workspace) -> None:
    state = workspace.state(TreeState)
    st.markdown(
        f"{term('Branch-and-bound')} proves an allocation optimal without trying them all. Each branch assigns a "
        f"patient (“3→A”). It is pruned if its {term('bound')}, the highest {term('λ', 'eigenvalue')} that it could "
        "contain, does not beat the best allocation found."
    )
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        playback = st.container(horizontal=True, width="content", gap="xsmall")
        _cohort_controls(state)
    try:
        trace = workspace.cached(
            "lesson tree",
            (state.cohort, state.arms, state.good_start),
            lambda: trace_tree(state.cohort.values(state.arms), state.arms, good_start=state.good_start),
        )
    except EvenArmsError as error:
        st.error(message(error), icon=":material/error:")
        return
    last = len(trace.steps)
    state.step = min(max(state.step, 1), last)
    with playback:
        _playback_controls(state, last)
    is_playing = state.moved_at is not None

    @st.fragment(run_every=SECONDS_PER_STEP if is_playing else None)
    def view() -> None:
        # By the clock, so that other reruns and other tabs do not hurry it. A timer may fire a little early.
        if state.moved_at is not None and time.monotonic() - state.moved_at > SECONDS_PER_STEP / 2:
            state.play(last)
        if is_playing and state.moved_at is None:
            st.rerun()
        _show_step(trace, min(state.step, last))

    view()


def _playback_controls(state: TreeState, last: int) -> None:
    if state.moved_at is None:
        st.button("Play", type="primary", icon=":material/play_arrow:", on_click=state.play, args=(last,))
    else:
        st.button("Pause", type="primary", icon=":material/pause:", on_click=state.move, args=(0,))
    st.button("Back", on_click=state.move, args=(-1,), disabled=state.step == 1)
    st.button("Next step", on_click=state.move, args=(1,), disabled=state.step == last)
    st.button("To the end", on_click=state.go, args=(last,), disabled=state.step == last)
    st.button("Start again", on_click=state.go, disabled=state.step == 1)


def _cohort_controls(state: TreeState) -> None:
    with st.popover("Change the cohort or arms"):
        st.radio("Arms", list(EXAMPLES), horizontal=True, **kept(state, "arms", then=state.arms_changed))
        st.text_input(f"Ages of up to {MOST_PATIENTS} patients", **kept(state, "ages", then=state.typed))
        st.text_input("Smokers, by their places in that list", **kept(state, "smokers", then=state.typed))
        st.button("Simulate new patients", on_click=state.new_cohort)
        st.toggle(
            "Start from the optimal allocation",
            help="EvenArms searches for a good allocation before it starts the proof, which can shrink the tree.",
            **kept(state, "good_start", then=state.go),
        )


def _show_step(trace: Trace, number: int) -> None:
    step = trace.steps[number - 1]
    last = len(trace.steps)
    left, right = st.columns((3, 2), gap="medium")
    with left, st.container(key="tree", gap=None):
        show_chart(tree_chart(trace, number), "tree chart", toolbar=False)
        st.html(legend())
    with right:
        with st.container(horizontal=True):
            st.metric("Best found", f"{step.incumbent:.3f}")
            st.metric("Bound", f"{step.overall_bound:.3f}", help="The highest bound of any open node.")
        st.markdown(f"**Step {number} of {last}: {step.status.lower()}**\n\n{step.reason}")
        st.caption(f"Assignments at this node: {', '.join(step.decisions) or 'none yet'}.")
        if number == last:
            st.success(f"No open nodes remain, so λ = {step.incumbent:.3f} is proved optimal, to within 0.001%.")

    left, right = st.columns((3, 2), gap="medium")
    with left:
        show_text_table(_patients(trace, step))
    with right:
        show_chart(convergence_chart(trace, number), "convergence")
    st.caption(
        "λ is the information about the worst-case covariate profile. At a node, a patient may be divided between the "
        f"arms. This relaxation is a semidefinite programme ({term('SDP')}). It is quick to solve and can only "
        "overstate λ, so it gives a bound. “3≠A” keeps patient 3 out of arm A, and of interchangeable arms only the "
        "first is tried. A large tree is shown around the current node, and “+6 nodes” marks a folded branch."
    )


def _patients(trace: Trace, step: Step) -> pd.DataFrame:
    table = pd.DataFrame({"Patient": range(1, len(trace.cohort) + 1), "Age": trace.cohort[:, 0].astype(int)})
    if trace.cohort.shape[1] > 1:
        table["Smoker"] = ["yes" if smokes else "no" for smokes in trace.cohort[:, 1]]
    table["Arms at this node"] = "not solved"
    if step.shares is not None:
        table["Arms at this node"] = [
            ", ".join(f"{ARM_NAMES[arm]} {share:.0%}" for arm, share in enumerate(shares) if share >= 0.005)
            for shares in step.shares
        ]
    table["Best found"] = [ARM_NAMES[arm] for arm in step.best]
    return table
