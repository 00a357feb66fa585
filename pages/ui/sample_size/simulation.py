"""Simulated power on a table of patients, compared with simple and stratified randomisation."""

from collections.abc import Iterator
from dataclasses import dataclass

import streamlit as st

from core.jobs import Job
from core.planning.sizing.simulation import POWER_TRIALS, SimulatedPower, TrialModel, simulate_power
from core.planning.sizing.wording import power_assumptions, power_sentences, power_table
from core.simulated import SHAPES, Shape

from ..shared.widgets import kept, next_step, plain, show_text_table
from ..shared.workspace import Workspace
from ..what_if.state import answer, choose_patients, describe, starting_point
from .form import SizeForm, level_box, number_box, percent_box, typed_box


@dataclass
class SimulationInputs:
    explained: float = 50.0
    truth: Shape = "straight"
    interaction: float = 5.0
    modifier: str | None = None


def _show(simulated: SimulatedPower) -> None:
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in power_sentences(simulated)))
    show_text_table(power_table(simulated))
    st.caption(
        f"{plain(power_assumptions(simulated))} ± is the 95% Monte Carlo margin. All methods use the same random "
        "numbers, so the differences between them are estimated more precisely than the individual figures. RMSE is "
        "the root mean square error of the estimated average effect."
    )


def simulated_power(workspace: Workspace, form: SizeForm) -> None:
    typed = workspace.state(SimulationInputs)
    left, right = st.columns((9, 10), gap="medium")
    with left:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            choose_patients(workspace)
        base = starting_point(workspace)
        covariates = base.design.covariates or ()
        typed.modifier = typed.modifier if typed.modifier in covariates else next(iter(covariates), None)
        with st.container(horizontal=True):
            typed_box("Difference", form, "difference", "Treatment minus control, for a continuous outcome.")
            number_box("Standard deviation", form, "sd", "The outcome's SD within an arm.", min_value=0.0)
            percent_box("Variance explained (%)", typed, "explained", "The outcome's R² on the covariates.")
            binding = kept(typed, "truth")
            hint = "How the outcome depends on the covariates in the simulated trials."
            st.selectbox("True relationship", SHAPES, help=hint, format_func=SHAPES.__getitem__, width=175, **binding)
            hint = "The covariate on which the treatment effect depends."
            st.selectbox("Effect modifier", covariates, help=hint, width=175, **kept(typed, "modifier"))
            hint = "The change in the treatment effect per SD of a numeric modifier, or between two groups."
            number_box("Interaction", typed, "interaction", hint)
            percent_box("Dropout (%)", form, "dropout", "The percentage of patients expected to have no outcome data.")
            level_box(form)
        st.caption(plain(describe(base)))
        next_step("Try other designs", "what_if")
    shares = {"explained": typed.explained / 100, "alpha": form.value("alpha") / 100, "dropout": form.dropout / 100}
    with right:
        model = TrialModel(
            form.value("difference"),
            form.sd,
            truth=typed.truth,
            interaction=typed.interaction,
            modifier=typed.modifier,
            **shares,
        )

        def steps(job: Job) -> Iterator[tuple[float, str, SimulatedPower]]:
            for simulated in simulate_power(base, model, POWER_TRIALS, job.should_stop):
                yield simulated.trials / POWER_TRIALS, f"{simulated.trials:,} of {POWER_TRIALS:,} trials", simulated

        answer(workspace, "power", (base, model), steps, _show)
