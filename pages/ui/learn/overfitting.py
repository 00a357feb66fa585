"""A lesson: a treatment rule fitted to noise."""

from dataclasses import dataclass

import pandas as pd
import streamlit as st

from core.lesson.overfitting import (
    COVARIATES,
    EFFECT,
    MODIFIERS,
    PAPER,
    SD,
    SHRUNKEN,
    TRIALS,
    FittedRules,
    benefit_chart,
)

from ..shared.widgets import kept, show_chart, show_text_table
from ..shared.workspace import Workspace

EXPLANATIONS = {
    "None": "The drug is better for everyone, so any pattern is noise. The paper's rule follows it, and denies some "
    "patients the drug. The shrunken rule usually ignores it, and gives everyone the same arm.",
    "Strong": "The drug helps younger patients and harms older ones, so one arm for all is wrong for many. The "
    "shrunken rule keeps as much of the effect of age as the data support, and discounts the noise.",
}
TOO_CAUTIOUS = " This trial is so small that it discounts too much, and does worse on average than the paper's rule."


@dataclass
class RuleLesson:
    patients: int = 200
    modifier: str = next(iter(MODIFIERS))
    seed: int = 0

    def new_trial(self) -> None:
        self.seed += 1


def render(workspace: Workspace) -> None:
    state = workspace.state(RuleLesson)
    st.markdown(
        "After a trial, a treatment rule predicts who benefits from a drug. Each dot is a new patient, who gets the "
        "drug if the prediction is above 0. **Simulate another trial** to see how much of the pattern is noise."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.segmented_control("Effect of age on the benefit", list(MODIFIERS), required=True, **kept(state, "modifier"))
        st.segmented_control("Patients in the trial", (60, 200, 1000), required=True, **kept(state, "patients"))
        st.button("Simulate another trial", type="primary", on_click=state.new_trial)
    key = state.patients, MODIFIERS[state.modifier], state.seed
    rules = workspace.cached("lesson rules", key, lambda: FittedRules.simulated(*key))
    results = rules.results()
    for column, rule in zip(st.columns(2, gap="large"), (PAPER, SHRUNKEN), strict=True):
        with column:
            st.markdown(f"**{rule}** gives {results['first'][rule]:.0%} the worse arm")
            show_chart(benefit_chart(rules, rule), f"benefit {rule}")
    is_too_cautious = results["regret"][SHRUNKEN] > results["regret"][PAPER]
    st.info(EXPLANATIONS[state.modifier] + (TOO_CAUTIOUS if is_too_cautious else ""))
    table = {
        f"Average over {TRIALS} trials": results.index,
        "Given the worse arm": results["wrong"].map("{:.0%}".format),
        "Loss per patient, mmHg": results["regret"].map("{:.2f}".format),
    }
    show_text_table(pd.DataFrame(table))
    st.caption(
        f"The drug lowers blood pressure by {EFFECT:g} mmHg on average, and the outcome's SD is {SD:g}. The paper's "
        f"rule fits a separate model of {COVARIATES} covariates in each arm. The shrunken rule, which the Outcomes "
        "page uses, lets the two models differ only as far as the data support."
    )
