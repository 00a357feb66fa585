"""The lessons on trials: why balance, why randomise, and when the design does not help."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import streamlit as st

from core.lesson.candidates import PATIENTS, SET_NAMES, SIZE, CandidateSets
from core.lesson.comparison_charts import coassignment_chart, differences_chart, dimension_chart, errors_chart
from core.lesson.methods import (
    ALLOCATIONS,
    CHARACTERISTICS,
    EXPLAINED,
    METHOD_NAMES,
    MINIMISED,
    OURS,
    SIMPLE,
    STRATIFIED,
    MethodComparison,
)
from core.simulated import SHAPES, Shape

from ..shared.glossary import term
from ..shared.widgets import kept, show_chart, show_text_table
from ..shared.workspace import Workspace

HOW_IT_WORKS = {
    SIMPLE: "assigns the patients at random to equal arms. The arms are balanced on average, but any one trial may "
    "be unbalanced.",
    STRATIFIED: "randomises within strata, such as older men with high blood pressure. It can handle only a few "
    "covariates, and numeric ones must be categorised.",
    MINIMISED: "assigns patients as they arrive, favouring the arm with fewer similar patients. It can handle more "
    "covariates, which must also be categorised.",
    OURS: "selects at random from allocations whose arms are alike in means, variances and correlations. It "
    "needs all the patients' covariates in advance.",
}
SHAPE_EXPLANATIONS: dict[Shape, str] = {
    "straight": "The analysis adjusts for chance imbalance, so balance adds little to the average effect. It adds "
    "more for an unusual patient, and most in a small trial.",
    "curved": "The linear model is now misspecified, and linear adjustment cannot remove curvature. EvenArms also "
    "balances squares and products, so it protects the average effect from this kind of misspecification.",
    "steps": "The outcome jumps at the median of each covariate, exactly where stratification and minimisation divide "
    "it. EvenArms is not told that threshold. It matches the arms' whole distributions instead, and does about as "
    "well or better. If you know of a threshold, stratify on it as well.",
}


@dataclass
class TrialLessons:
    patients: int = 60
    seed: int = 0
    characteristic: str = next(iter(CHARACTERISTICS))
    candidates: str = SET_NAMES[0]
    shape: Shape = "straight"

    def new_cohort(self) -> None:
        self.seed += 1


def _comparison(workspace: Workspace, state: TrialLessons) -> MethodComparison:
    key = state.patients, state.seed
    with st.spinner("Allocating the patients"):
        return workspace.cached("lesson methods", key, lambda: MethodComparison.simulated(*key))


def _cohort_controls(state: TrialLessons) -> None:
    st.segmented_control("Patients", (30, 60, 200), required=True, **kept(state, "patients"))
    st.button("Simulate new patients", type="primary", on_click=state.new_cohort)


def why_balance(workspace: Workspace) -> None:
    state = workspace.state(TrialLessons)
    st.markdown(
        "If one arm starts out sicker, its treatment looks worse than it is. Each dot below is one way to allocate the "
        "same patients, **before any treatment**. The further from 0, the larger the chance imbalance at baseline."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = {column: name for column, (name, _) in CHARACTERISTICS.items()}
        st.selectbox("Compare", names, format_func=names.__getitem__, width=190, **kept(state, "characteristic"))
        _cohort_controls(state)
    comparison = _comparison(workspace, state)
    unit = CHARACTERISTICS[state.characteristic][1]
    show_chart(differences_chart(comparison, state.characteristic), "differences")
    st.markdown("\n".join(f"- **{METHOD_NAMES[method]}** {text}" for method, text in HOW_IT_WORKS.items()))
    rows = [
        (METHOD_NAMES[method], f"{np.abs(values).mean():.1f}", f"{comparison.efficiency(method):.0%}")
        for method, values in comparison.differences(state.characteristic).items()
    ]
    show_text_table(pd.DataFrame(rows, columns=["Method", f"Mean absolute difference ({unit})", "Efficiency"]))
    st.caption(
        f"Each method made {ALLOCATIONS} allocations. {term('Efficiency')} is the information about the worst-case "
        "covariate profile (the type of patient whose outcome is hardest to predict), relative to perfectly balanced "
        "arms."
    )


def why_randomise(workspace: Workspace) -> None:
    state = workspace.state(TrialLessons)
    st.markdown(
        "Why not use the best allocation? Nothing would be left to chance: one patient's arm would reveal all the "
        f"others. In {term('constrained randomisation')}, one is selected at random from a set of good candidates. "
        "**Try a more random set.**"
    )
    st.pills("Candidate set", SET_NAMES, required=True, label_visibility="collapsed", **kept(state, "candidates"))
    with st.spinner("Building the candidate sets"):
        sets = CandidateSets.simulated()
    candidates = sets.by_name[state.candidates]
    left, right = st.columns(2, gap="large")
    with left:
        show_chart(dimension_chart(sets, state.candidates), "dimension")
    with right:
        show_chart(coassignment_chart(candidates), "candidates")
    with st.container(horizontal=True):
        st.metric("Typical efficiency", f"{candidates.efficiency:.1%}")
        st.metric("Effective dimension", f"{candidates.dimension:.0f}")
        st.metric("Arms guessed from patient 1's", f"{candidates.correct_guess_rate:.0%}")
        st.metric("Smallest attainable p-value", f"{candidates.smallest_p_value:.2g}")
    st.markdown(
        f"The {term('effective dimension')} is roughly the number of independent coin tosses that a randomisation is "
        "worth. When it is low, a difference between patients that nobody measured can pass for a treatment effect. "
        "The first coin tosses cost almost no efficiency, and the last cost a great deal. By default, EvenArms keeps "
        f"the dimension above a floor, which is {sets.floor:.0f} for these {PATIENTS} patients."
    )
    st.caption(
        "Dots near 50% mean that one patient's arm reveals little about the others. A "
        f"{term('randomisation test')} asks how many candidates would show an effect as large as the observed one, so "
        f"p < 0.05 needs more than 20 different splits. The default and the more random sets hold {SIZE:,} "
        "allocations each, and the best are taken from the default set."
    )


def when_it_does_not_help(workspace: Workspace) -> None:
    state = workspace.state(TrialLessons)
    st.markdown(
        "EvenArms is designed for one question, *which treatment suits which patient*, and for outcomes that depend "
        "linearly on the covariates. The charts show the error of a trial's estimates, with simple randomisation as "
        "100%. **Change the true relationship** to see the effect of a misspecified model."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = "True relationship"
        binding = kept(state, "shape")
        st.segmented_control(label, SHAPES, format_func=SHAPES.__getitem__, required=True, **binding)
        _cohort_controls(state)
    errors = _comparison(workspace, state).errors(state.shape, state.seed)
    titles = {"average": "The average effect", "worst_case": "The effect for the worst-case covariate profile"}
    for column, (name, title) in zip(st.columns(2, gap="large"), titles.items(), strict=True):
        with column:
            st.markdown(f"**{title}**")
            show_chart(errors_chart(errors[name] / errors[name][SIMPLE]), f"errors {name}")
    st.info(SHAPE_EXPLANATIONS[state.shape])
    st.caption(
        "Root mean square errors (RMSE), with a linear model fitted in each arm. The covariates explain "
        f"{EXPLAINED:.0%} of the outcome's variance. No design can balance an unmeasured covariate better than chance."
    )
