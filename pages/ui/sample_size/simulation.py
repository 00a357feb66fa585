"""Power on a table of patients, beside simple and stratified randomisation."""

from collections.abc import Iterator
from dataclasses import dataclass

import streamlit as st

from core.jobs import Job
from core.planning.sizing.simulation import POWER_TRIALS, SimulatedPower, Supposed, simulate_power
from core.planning.sizing.wording import power_assumptions, power_sentences, power_table
from core.simulated import SHAPES, Shape

from ..shared.widgets import kept, next_step, plain, show_text_table
from ..shared.workspace import Workspace
from ..what_if.state import answer, choose_patients, describe, starting_point
from .form import SizeForm, level_box, number_box, percent_box


@dataclass
class TypedTruth:
    explained: float = 50.0
    truth: Shape = "straight"
    interaction: float = 5.0
    modifier: str | None = None


def _show(simulated: SimulatedPower) -> None:
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in power_sentences(simulated)))
    show_text_table(power_table(simulated))
    st.caption(
        f"{plain(power_assumptions(simulated))} ± is the 95% simulation error. All methods face the same luck, so "
        "their differences are known more exactly than their levels. The typical error is that of the average effect."
    )


def simulated_power(workspace: Workspace, form: SizeForm) -> None:
    typed, effect = workspace.state(TypedTruth), form.effects[False]
    left, right = st.columns((9, 10), gap="medium")
    with left:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            choose_patients(workspace)
        base = starting_point(workspace)
        covariates = base.design.covariates or ()
        typed.modifier = typed.modifier if typed.modifier in covariates else next(iter(covariates), None)
        with st.container(horizontal=True):
            number_box("Difference", effect, "difference", "Treatment minus control, for a measured outcome.")
            number_box("Standard deviation", form, "sd", "Of the outcome, within an arm.", min_value=0.0)
            percent_box("Covariates explain (%)", typed, "explained", "Their share of the outcome's variance (R²).")
            binding = kept(typed, "truth")
            st.selectbox("The outcome truly follows", SHAPES, format_func=SHAPES.__getitem__, width=175, **binding)
            st.selectbox("The effect depends on", covariates, width=175, **kept(typed, "modifier"))
            hint = "The interaction: for each SD of a number, or between two groups."
            number_box("And changes by", typed, "interaction", hint)
            percent_box("Dropout (%)", form, "dropout", "The patients who will give no outcome.")
            level_box(form, one_sided=False)
        st.caption(plain(describe(base)))
        next_step("Try other designs", "what_if")
    shares = {"explained": typed.explained / 100, "alpha": form.alphas[0] / 100, "dropout": form.dropout / 100}
    with right:
        supposed = Supposed(
            effect.difference,
            form.sd,
            truth=typed.truth,
            interaction=typed.interaction,
            modifier=typed.modifier,
            **shares,
        )

        def steps(job: Job) -> Iterator[tuple[float, str, SimulatedPower]]:
            for simulated in simulate_power(base, supposed, POWER_TRIALS, job.should_stop):
                yield simulated.trials / POWER_TRIALS, f"{simulated.trials:,} of {POWER_TRIALS:,} trials", simulated

        answer(workspace, "power", (base, supposed), steps, _show)
