"""A lesson: move patients by hand, and try to beat the solver."""

from dataclasses import dataclass, field, replace

import numpy as np
import streamlit as st

from core.lesson.manual import ARM_NAMES, RANGES, ManualAllocation
from core.lesson.manual_charts import bands_chart, ellipses_chart, patients_chart
from core.solver.result import Solution

from ..shared.glossary import term
from ..shared.widgets import kept, show_chart
from ..shared.workspace import Workspace


@dataclass
class ManualState:
    patients: int = 12
    covariates: int = 1
    arms: int = 2
    seed: int = 0
    weight: int = 80
    history: list[ManualAllocation] = field(default_factory=list)  # every allocation so far, for Undo
    revision: int = 0

    def restart(self) -> None:
        self.history = []
        self.show(ManualAllocation.simulated(self.patients, self.covariates, self.arms, self.seed))

    def show(self, allocation: ManualAllocation) -> None:
        self.history.append(allocation)
        self.revision += 1

    def move(self, patient: int) -> None:
        self.show(self.history[-1].moved(patient))

    def undo(self) -> None:
        self.history = self.history[:-1] or self.history
        self.revision += 1

    def new_cohort(self) -> None:
        self.seed += 1
        self.restart()


def render(workspace: Workspace) -> None:
    state = workspace.state(ManualState)
    if not state.history:
        state.restart()
    allocation = state.history[-1]
    solution = workspace.cached(
        "lesson manual", (state.patients, state.covariates, state.arms, state.seed), allocation.solved
    )
    st.markdown(
        "An arm is informative only about patients like those it contains. **Click a patient to move them to the "
        f"next arm**, until every arm covers the whole range. Aim for the highest {term('efficiency')}: the "
        "information about the worst-case covariate profile (the type of patient whose outcome is hardest to "
        "predict), relative to perfectly balanced arms."
    )
    left, right = st.columns(2, gap="large")
    with left:
        _patients(state, allocation)
    with right:
        _score(allocation, solution)
    _buttons(state, allocation, solution)
    _views(state, allocation)
    with st.expander("The mathematics"):
        st.markdown(
            "Write a patient as $z = (1, \\text{age}, \\dots)$, centred and rescaled so that the cohort has $Z^\\top "
            "Z = nI$. Arm $k$ has the information matrix $M_k = \\sum z_i z_i^\\top$, and predicts a patient $z$ "
            "with variance $\\sigma^2 z^\\top M_k^{-1} z$. A band is 1.96 times the square root of that. An "
            "ellipse's semi-axes are the square roots of the eigenvalues of $M_k$, and $\\lambda$ is the smallest "
            "eigenvalue in any arm. An E-optimal design maximises it. It cannot exceed $n/K$, its value under "
            "perfect balance. Arm sizes are free here, for you and for the solver."
        )


def _score(allocation: ManualAllocation, solution: Solution) -> None:
    with st.container(horizontal=True):
        st.metric("Your efficiency", f"{allocation.efficiency:.1%}")
        st.metric("Solver's efficiency", f"{solution.objective / allocation.ideal_objective:.1%}")
    matched, text = allocation.feedback(solution)
    (st.success if matched else st.info)(text)


def _patients(state: ManualState, allocation: ManualAllocation) -> None:
    key = f"manual.{state.revision}"  # a new chart after each move clears the previous selection

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][:1]:
            state.move(point["point_index"])

    show_chart(patients_chart(allocation), key, on_select=clicked, selection_mode="points")


def _buttons(state: ManualState, allocation: ManualAllocation, solution: Solution) -> None:
    with st.container(horizontal=True):
        st.button("Undo", icon=":material/undo:", on_click=state.undo, disabled=len(state.history) < 2)
        st.button(
            "Randomise",
            icon=":material/shuffle:",
            on_click=lambda: state.show(allocation.shuffled(np.random.default_rng())),
        )
        solved = replace(allocation, arm_of=solution.arm_of)
        st.button("Show the solver's allocation", type="primary", on_click=state.show, args=(solved,))
        with st.popover("Move from a list"), st.container(horizontal=True):
            for patient, arm in enumerate(allocation.arm_of):
                label = f"{patient + 1}: {ARM_NAMES[arm]}"
                st.button(label, key=f"move.{patient}", on_click=state.move, args=(patient,))
        with st.popover("Change the cohort"):
            st.radio("Patients", (12, 18, 24), horizontal=True, **kept(state, "patients", then=state.restart))
            st.radio("Arms", (2, 3), horizontal=True, **kept(state, "arms", then=state.restart))
            names = {1: "Age", 2: "Age and weight"}
            st.radio(
                "Covariates",
                (1, 2),
                format_func=names.__getitem__,
                horizontal=True,
                **kept(state, "covariates", then=state.restart),
            )
            st.button("Simulate new patients", on_click=state.new_cohort)


def _views(state: ManualState, allocation: ManualAllocation) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown("**Confidence bands**")
        bands = allocation.bands(state.weight)
        show_chart(bands_chart(bands), "bands")
        st.caption(
            "The lines are the true mean outcomes in this simulation. In 95% of trials, an arm's estimate at a given "
            f"age falls inside its band. The best arm's advantage exceeds its 95% margin at {bands.clear.mean():.0%} "
            "of these ages."
        )
        if state.covariates == 2:
            st.slider("Bands for a patient who weighs (kg)", *RANGES[1], **kept(state, "weight"))
    with right:
        st.markdown("**Information ellipses**")
        show_chart(ellipses_chart(allocation), "ellipses")
        each = ", ".join(
            f"{name} {value:.2f}" for name, value in zip(ARM_NAMES, allocation.arm_objectives, strict=False)
        )
        projection_note = " With two covariates, these are projections of ellipsoids." if state.covariates == 2 else ""
        st.caption(
            "An ellipse is wide in directions where its arm has more information, and narrow where it has less. The "
            "largest circle inside all of them shows the worst case: its squared radius is "
            f"{term('λ', 'eigenvalue')}, the smallest eigenvalue. λ by arm: {each}.{projection_note}"
        )
