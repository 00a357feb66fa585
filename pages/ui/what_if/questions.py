"""The What-if questions other than sweeps: extra patients, covariate costs and treatment decisions."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
import streamlit as st

from core.jobs import Job
from core.outcomes.present.numbers import digits_for
from core.planning import wording
from core.planning.charts import cost_chart, extra_patients_chart, personalising_chart
from core.planning.decisions import RULES, TRIALS, Effects, Simulation, simulate_decisions
from core.planning.extra_patients import GROWTH, ExtraPatients, extra_patients
from core.planning.personalising import SIZES, Personalising, personalising
from core.planning.scenario import Scenario
from core.planning.sweep import METHODS, Point, costs_frame, leave_one_out, sweep

from ..shared.glossary import term
from ..shared.widgets import kept, plain, show_chart, show_text_table
from ..shared.workspace import Workspace
from .state import Planning, answer


def _bullets(sentences: list[str]) -> None:
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))


def _show_extra(found: ExtraPatients) -> None:
    _bullets(wording.extra_sentences(found))
    show_chart(extra_patients_chart(found), "extra patients")


def patients_saved(workspace: Workspace, base: Scenario) -> None:
    def steps(job: Job) -> Iterator[tuple[float, str, ExtraPatients | None]]:
        found = None
        for found in extra_patients(base, job.should_stop):
            yield len(found.sizes) / len(GROWTH), f"Simulated {found.sizes[-1]:,} patients", None
        yield 1, "", found

    answer(workspace, "extra", base, steps, _show_extra)
    st.caption(
        "Additional patients are resampled from this cohort, and randomisation is summarised by its median over "
        "replicates. The worst case is the covariate profile whose outcome is hardest to predict. Both figures "
        "concern predictions for individual patients; neither is a power calculation for the average treatment "
        "effect."
    )


def _show_costs(points: list[Point]) -> None:
    costs = costs_frame(points)
    st.markdown(plain(wording.cost_sentence(costs)))
    show_chart(cost_chart(costs), "costs")
    known = costs.dropna(subset="saving")
    table = {
        "Omitted covariate": known["covariate"],
        "Terms saved": known["terms"].map("{:.0f}".format),
        "Reduction in worst-case SE": known["saving"].map("{:.1%}".format),
        "Change in efficiency": known["efficiency_gain"].map(lambda gain: f"{100 * gain:+.1f} points"),
    }
    show_text_table(pd.DataFrame(table))
    for point in points:
        if not point.scores:
            st.warning(plain(f"Infeasible without {point.label}. {point.note}"), icon=":material/block:")


def covariate_costs(workspace: Workspace, base: Scenario) -> None:
    def steps(job: Job) -> Iterator[tuple[float, str, list[Point] | None]]:
        planned = leave_one_out(base)
        points = list[Point]()
        for point in sweep(planned, job.should_stop, comparators=False):
            points = [*points, point]
            yield len(points) / len(planned), "Omitting each covariate in turn", points if len(points) > 1 else None

    answer(workspace, "costs", base, steps, _show_costs)
    st.caption(
        f"The design is optimised again without each {term('covariate')} in turn. A covariate increases the standard "
        f"errors with each {term('model term')} that it adds, and more so if it has rare or extreme values. "
        "Differences below one percentage point are within the random variation of the search. Always retain a "
        "clinically important covariate."
    )


def _with_error(value: float, error: float) -> str:
    return f"{value:,.{digits_for(error)}f} ± {error:,.{digits_for(error)}f}"


class RuleAnswers(NamedTuple):
    patients: int
    needed: Personalising
    at_this_size: Simulation | None = None


def _show_decisions(patients: int, simulation: Simulation) -> None:
    st.markdown(f"**With your {patients:,} patients**")
    _bullets(wording.decision_sentences(simulation))
    rows = [
        {
            "Rule": rule,
            "Allocation": METHODS[row["method"]],
            "Patients given their best arm": (
                f"{row[f'{prefix}best_arm_rate']:.1%} ± {100 * row[f'{prefix}best_arm_rate_error']:.1f}"
            ),
            "Expected loss": _with_error(row[f"{prefix}expected_loss"], row[f"{prefix}expected_loss_error"]),
        }
        for prefix, rule in reversed(RULES.items())
        for row in simulation.to_frame().to_dict("records")
    ]
    show_text_table(pd.DataFrame(rows))
    st.caption(
        f"From {simulation.trials:,} simulated trials; ± is the 95% Monte Carlo margin. All rows use the same "
        "trials, so the differences between them are estimated more precisely than the individual figures."
    )


def _show_rules(found: RuleAnswers) -> None:
    words, chart = st.columns((2, 3), gap="large")
    with words:
        if found.needed.is_complete:
            headline, *details = wording.personalising_sentences(found.needed)
            st.markdown(f"**{plain(headline)}**")
            _bullets(details)
        st.caption(
            "The loss (regret) is a patient's expected outcome on their best arm minus that on the chosen arm. The "
            "paper's rule fits a separate model in each arm. The shrunken rule, which the Outcomes page uses, lets "
            "the models differ only as far as the data support. Showing that a rule pays, with a confidence "
            "interval, takes more patients than this."
        )
    with chart:
        show_chart(personalising_chart(found.needed), "personalising")
    if found.at_this_size:
        _show_decisions(found.patients, found.at_this_size)


def decision_accuracy(workspace: Workspace, base: Scenario) -> None:
    state = workspace.state(Planning)
    st.markdown(
        f"After the trial, an {term('individualised treatment rule')} gives each new patient the arm with their best "
        "predicted outcome. Enter the values below in the outcome's units."
    )
    with st.container(horizontal=True):
        for name, label, meaning in (
            ("sd", "Standard deviation", "The outcome's SD among patients with the same covariates and the same arm."),
            (
                "average",
                "Average effect",
                "Best arm minus worst, for the average patient. Other arms are equally spaced.",
            ),
            ("heterogeneity", "Effect heterogeneity", "The SD across patients of the difference between two arms."),
        ):
            st.number_input(label, 0.0, step=1.0, format="%g", help=meaning, width=200, **kept(state, name))
    effects = Effects(state.sd, state.average, state.heterogeneity)

    def steps(job: Job) -> Iterator[tuple[float, str, RuleAnswers]]:
        for needed in personalising(base, effects, should_stop=job.should_stop):
            found = RuleAnswers(base.patients, needed)
            yield len(needed.curve) / len(SIZES) / 2, f"Simulated {needed.curve[-1].patients:,} patients", found
        if job.should_stop():
            return
        for simulation in simulate_decisions(base, effects, TRIALS, job.should_stop):
            done = simulation.trials
            yield (1 + done / TRIALS) / 2, f"{done:,} of {TRIALS:,} trials", found._replace(at_this_size=simulation)

    answer(workspace, "decisions", (base, effects), steps, _show_rules)
