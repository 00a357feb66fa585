"""The lessons on trials: why balance, why a draw, and when the design does not help."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import streamlit as st

from core.lesson import lot
from core.lesson.rivals import ALLOCATIONS, CHARACTERISTICS, EXPLAINED, MINIMISED, OURS, SIMPLE, STRATIFIED, Rivals
from core.lesson.trial_charts import differences_chart, errors_chart, lot_chart
from core.simulated import SHAPES, Shape

from ..shared.glossary import term
from ..shared.widgets import kept, show_chart, show_text_table
from ..shared.workspace import Workspace

HOW_IT_WORKS = {
    SIMPLE: "shuffles the patients into equal arms. Fair on average, but any one trial can be unlucky.",
    STRATIFIED: "shuffles within groups, such as older men with high blood pressure. Only a few characteristics fit, "
    "and numbers must be cut into bands.",
    MINIMISED: "steers each arrival to the arm that has fewer like them. It takes more characteristics, also in bands, "
    "and need not know who comes next.",
    OURS: "draws from the allocations whose arms are most alike in averages, spreads and combinations. For this it "
    "must see the patients together.",
}
TRUTH_LESSONS: dict[Shape, str] = {
    "straight": "The analysis adjusts for chance imbalance, so balance adds little to the average effect. It adds "
    "more for an unusual patient, and most in a small trial.",
    "curved": "The straight-line model is now wrong, and adjusting cannot remove a curve. EvenArms also evens out "
    "squares and products, so it helps with this kind of wrong model.",
    "steps": "The outcome jumps at the middle of each characteristic. EvenArms knows nothing of that threshold, while "
    "the methods that cut numbers into bands cut just there. If you know of a threshold, stratify on it as well.",
}
SHORTLISTS = (1, 10, 100, 1000)


@dataclass
class TrialLessons:
    patients: int = 60
    seed: int = 0
    characteristic: str = next(iter(CHARACTERISTICS))
    shortlist: int = 1
    shape: Shape = "straight"

    def new_cohort(self) -> None:
        self.seed += 1


def _rivals(workspace: Workspace, state: TrialLessons) -> Rivals:
    key = state.patients, state.seed
    with st.spinner("Allocating the patients"):
        return workspace.cached("lesson rivals", key, lambda: Rivals.simulated(*key))


def _cohort_controls(state: TrialLessons) -> None:
    st.segmented_control("Patients", (30, 60, 200), required=True, **kept(state, "patients"))
    st.button("Draw new patients", type="primary", on_click=state.new_cohort)


def why_balance(workspace: Workspace) -> None:
    state = workspace.state(TrialLessons)
    st.markdown(
        "If one arm starts out sicker, its treatment looks worse than it is. Each dot below is one way to allocate the "
        "same patients, **before any treatment**. The further from 0, the larger the head start that luck gave one arm."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = {column: name for column, (name, _) in CHARACTERISTICS.items()}
        st.selectbox("Compare", names, format_func=names.__getitem__, width=190, **kept(state, "characteristic"))
        _cohort_controls(state)
    rivals, unit = _rivals(workspace, state), CHARACTERISTICS[state.characteristic][1]
    show_chart(differences_chart(rivals, state.characteristic), "differences")
    st.markdown("\n".join(f"- **{method}** {text}" for method, text in HOW_IT_WORKS.items()))
    rows = [
        (method, f"{np.abs(values).mean():.1f}", f"{rivals.efficiency(method):.0%}")
        for method, values in rivals.differences(state.characteristic).items()
    ]
    show_text_table(pd.DataFrame(rows, columns=["Method", f"Mean difference ({unit})", "Efficiency"]))
    st.caption(
        f"Each method made {ALLOCATIONS} allocations. {term('Efficiency')} is what the weaker arm can tell about the "
        "hardest kind of patient, as a share of what a perfectly even split could."
    )


def why_a_draw(workspace: Workspace) -> None:
    state = workspace.state(TrialLessons)
    every = workspace.cached("lesson splits", None, lot.Shortlist.of_every_split)
    st.markdown(
        f"There are {len(every):,} ways to halve these {lot.PATIENTS} patients. Why not take the best? Because then "
        "nothing is left to chance: whoever learns one patient's arm can work out everyone's, and no test can rest on "
        "the randomisation. So EvenArms **draws by lot from many good splits**. Try a longer list."
    )
    names = {1: "The best only", **{size: f"The best {size:,}" for size in SHORTLISTS[1:]}, len(every): "All of them"}
    st.segmented_control("Draw from", names, format_func=names.__getitem__, required=True, **kept(state, "shortlist"))
    shortlist = every.best(state.shortlist)
    left, right = st.columns((3, 2), gap="large")
    with left:
        show_chart(lot_chart(shortlist), "lot")
    with right:
        st.metric("Others' arms guessed right, knowing patient 1's", f"{shortlist.guessed:.0%}")
        st.metric("Smallest p-value the draw can give", f"{shortlist.smallest_p_value:.2g}")
        st.metric("Typical efficiency", f"{shortlist.efficiency:.0%}")
    st.caption(
        "Dots near the dashed line mean that one patient's arm gives little away. "
        f"A {term('randomisation test')} asks how many "
        "splits on the list would show as large an effect as the one drawn, so p < 0.05 needs more than 20 of them. "
        "With more patients there are far more good splits, and the draw costs far less efficiency."
    )


def when_it_does_not_help(workspace: Workspace) -> None:
    state = workspace.state(TrialLessons)
    st.markdown(
        "EvenArms is built for one question, *which treatment suits which patient*, and for outcomes that follow the "
        "patients' characteristics in straight lines. Here is how wrong a trial's estimates are, with simple "
        "randomisation as 100%. **Change the truth** to see what a wrong model does."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label, binding = "The outcome truly follows", kept(state, "shape")
        st.segmented_control(label, SHAPES, format_func=SHAPES.__getitem__, required=True, **binding)
        _cohort_controls(state)
    errors = _rivals(workspace, state).errors(state.shape, state.seed)
    titles = {"average": "The average effect", "hardest": "The effect for the hardest patient"}
    for column, (name, title) in zip(st.columns(2, gap="large"), titles.items(), strict=True):
        with column:
            st.markdown(f"**{title}**")
            show_chart(errors_chart(errors[name] / errors[name][SIMPLE]), f"errors {name}")
    st.info(TRUTH_LESSONS[state.shape])
    st.caption(
        "Root mean square errors, with a straight line fitted in each arm. The characteristics explain "
        f"{EXPLAINED:.0%} of the outcome's variance. No design helps with a characteristic that was not measured."
    )
