"""The evidence behind the Outcomes page's verdict."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from core.export.spreadsheet import to_csv
from core.jobs import Job
from core.outcomes import wording
from core.outcomes.analysis import Analysis
from core.outcomes.charts import coefficient_chart, prediction_chart
from core.outcomes.fit import Decisions
from core.outcomes.model import Coding
from core.wording import quote

from ..shared.job_panel import job_panel
from ..shared.widgets import download, kept, plain, show_chart, show_table, show_text_table
from ..shared.workspace import Workspace
from .source import Outcomes

JOB = "randomisation"
NULL_TRIALS = 4000
MOST_ROWS_SHOWN = 20_000
EPOCH = datetime.date(1970, 1, 1)


def _with_interval(centres: Any, margins: Any) -> list[str]:
    return [
        f"{centre:z,.{places}f} ({centre - margin:z,.{places}f} to {centre + margin:z,.{places}f})"
        for centre, margin in zip(centres, margins, strict=True)
        for places in [wording.digits_for(margin)]
    ]


def averages_tab(analysis: Analysis) -> None:
    trial, means, adjusted = analysis.trial, analysis.on_average, analysis.for_average_patient
    show_chart(prediction_chart(trial.arms, means, 0, f"Mean {trial.outcome_name}"), "means")
    averages = analysis.averages
    table = {
        "Arm": trial.arms,
        "Outcomes": averages["outcomes"],
        "Mean (95% interval)": _with_interval(means.predicted[0], means.margin[0]),
        "Allowing for the covariates": _with_interval(adjusted.predicted[0], adjusted.margin[0]),
        "Patients it looks best for": averages["best_for"],
        "Of them, beyond noise": averages["clearly_best_for"],
    }
    show_text_table(pd.DataFrame(table))
    st.caption("“Beyond noise” allows for the best arm having been picked from several, but not for the many patients.")


def _recommendation(analysis: Analysis, decisions: Decisions, at: int, cautions: list[str], key: str) -> None:
    arms = analysis.trial.arms
    st.markdown(
        f"**Arm {plain(quote(arms[decisions.best[at]]))} looks best.** "
        + plain(wording.lead_sentence(decisions, at, arms))
    )
    if cautions:
        st.warning(plain(f"Take care: {'; '.join(cautions)}."), icon=":material/warning:")
    left, right = st.columns((3, 2))
    with left:
        show_chart(prediction_chart(arms, decisions, at, f"Predicted {analysis.trial.outcome_name}"), key)
    with right:
        predicted = _with_interval(decisions.predicted[at], decisions.margin[at])
        show_text_table(pd.DataFrame({"Arm": arms, "Predicted (95% interval)": predicted}))
    st.caption(
        "The intervals are for the average of patients like this one. One patient's own outcome scatters around it "
        f"with an SD of about {analysis.fit.sigma:.3g}."
    )


def patients_tab(workspace: Workspace, analysis: Analysis) -> None:
    trial, added = analysis.trial, analysis.by_patient

    def overview() -> pd.DataFrame:
        places = wording.digits_for(float(np.median(analysis.decisions.margin)))
        columns: dict[str, Any] = {"Row": trial.table.source_rows, **({"Id": trial.ids} if trial.id_column else {})}
        columns |= {"Arm given": np.array([*trial.arms, ""])[trial.arm_of], "Outcome": trial.outcome}
        columns |= {"Best arm": added["best_arm"], "Lead beyond noise": added["clear_lead"]}
        columns |= {f"Predicted: {arm}": added[f"predicted_{arm}"].round(places) for arm in trial.arms}
        return pd.DataFrame(columns | {"Caution": added["caution"]}).head(MOST_ROWS_SHOWN)

    frame = workspace.cached("patient decisions", analysis, overview)
    cut = f" These are the first {len(frame):,}; the download has all." if len(frame) < len(added) else ""
    st.caption(f"Tick a row to see that patient below.{cut}")
    picked = show_table(frame, on_select="rerun", selection_mode="single-row", key="outcomes.patients", height=280)
    at = next((row for row in picked.selection.rows if row < len(frame)), 0)
    cells = trial.table.cells.iloc[at]
    who = cells[trial.id_column] if trial.id_column else f"Row {trial.table.source_rows[at]}"
    st.caption(plain(f"{who}: " + ", ".join(f"{name} {cells[name] or 'missing'}" for name in trial.covariates)))
    _recommendation(analysis, analysis.decisions, at, list(filter(None, [added["caution"][at]])), "patient")


def _profile_field(coding: Coding, levels: tuple[str, ...], profile: dict[str, Any], key: str) -> None:
    label, binding = plain(coding.name), kept(profile, coding.name, key)
    if coding.is_date:
        st.date_input(label, None, datetime.date(1800, 1, 1), datetime.date(2200, 1, 1), width=200, **binding)
    elif coding.is_number:
        hint = f"In the data: {coding.low:g} to {coding.high:g}."
        st.number_input(
            label, value=None, step=1.0, format="%g", placeholder="Missing", help=hint, width=200, **binding
        )
    else:
        st.selectbox(label, levels, None, placeholder="Missing", width=200, **binding)


def _typical(coding: Coding) -> object:
    if coding.is_date:
        return EPOCH + datetime.timedelta(round(coding.median))
    return coding.median if coding.is_number else coding.reference


def profile_tab(workspace: Workspace, analysis: Analysis) -> None:
    codings = analysis.model.codings
    # Keyed by the covariates, so that a change of outcome or direction keeps what was typed.
    key = [
        (each.name, each.is_number, each.is_date, one.levels)
        for each, one in zip(codings, analysis.variables, strict=True)
    ]
    profile = workspace.cached("profile", key, lambda: {coding.name: _typical(coding) for coding in codings})
    st.markdown("Type in a patient. The fields start at the typical values.")
    with st.container(horizontal=True):
        for at, (coding, variable) in enumerate(zip(codings, analysis.variables, strict=True)):
            _profile_field(coding, variable.levels, profile, f"profile.{key[at]}")
    decisions, cautions = analysis.decide(profile)
    _recommendation(analysis, decisions, 0, cautions, "profile")


def coefficients_tab(workspace: Workspace, analysis: Analysis) -> None:
    state, labels, rows = workspace.state(Outcomes), analysis.model.labels, analysis.coefficients
    st.markdown(
        plain(
            f"In each arm, the change in {analysis.trial.outcome_name} for one unit more of a number, or for a level "
            "against the commonest, with the rest held fixed. The 95% intervals are in brackets."
        )
    )
    cells = np.reshape(_with_interval(rows["estimate"], rows["high"] - rows["estimate"]), (-1, len(labels)))
    table = {f"Arm {arm}": column for arm, column in zip(analysis.trial.arms, cells, strict=True)}
    show_text_table(pd.DataFrame({"Term": labels, **table}))
    st.caption(
        f"The intercept is the prediction with every number at 0. All arms share one residual SD, "
        f"{analysis.fit.sigma:.4g}, on {analysis.fit.freedom:,} degrees of freedom."
    )
    state.term = state.term if state.term in labels[1:] else labels[1]
    st.selectbox("Compare the arms on", labels[1:], width=320, **kept(state, "term"))
    show_chart(coefficient_chart(analysis, labels.index(state.term)), "coefficient")
    download("Download the coefficients", lambda: to_csv(rows), "coefficients.csv")


def left_out_tab(workspace: Workspace, analysis: Analysis) -> None:
    listed = workspace.cached("left out", analysis, lambda: analysis.left_out)
    if listed.empty:
        st.markdown("Nobody is left out: every patient has an arm and an outcome.")
        return
    st.markdown(
        "These rows are not in the fit. Patients among them still get predictions. If the reason for a missing outcome "
        "is tied to how the patient was doing, the results can be biased."
    )
    show_table(listed.head(MOST_ROWS_SHOWN).rename(columns=str.capitalize))
    download("Download the list", lambda: to_csv(listed), "left-out.csv")


def randomisation_tab(workspace: Workspace, analysis: Analysis) -> None:
    randomisation, state = analysis.randomisation, workspace.state(Outcomes)
    if randomisation is None:
        st.markdown(
            "This exact test needs outcomes joined to a run that was drawn from a pool, with no patients added "
            "since. Turn on the pool on the Design page before allocating, and save the run."
        )
        return

    def work(job: Job) -> None:
        job.report(0, "Comparing with the pool")
        if (test := randomisation.test(job.should_stop)) is None:
            return
        first = wording.randomisation_sentence(test)
        job.report(0, "Checking the test by simulation", [first])
        for level in randomisation.simulate_level(NULL_TRIALS, np.random.default_rng(1), job.should_stop):
            job.report(
                level.trials / NULL_TRIALS, "Checking the test by simulation", [first, wording.level_sentence(level)]
            )

    def show(sentences: list[str]) -> None:
        st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))

    st.markdown(
        "This test compares the allocation that was drawn with the others in its pool. It rests on the draw alone, "
        "so it holds even if the straight-line model is wrong. Decide beforehand which of its two p-values counts."
    )
    if st.button("Run the test", type="primary", icon=":material/play_arrow:", disabled=workspace.is_running(JOB)):
        workspace.start(JOB, "Randomisation test", work)
        state.tested = analysis
        st.rerun()
    current = state.tested is analysis
    if not job_panel(workspace, JOB, show if current else None) and current:
        show(workspace.jobs[JOB].snapshot.partial or ["Stopped before there was an answer."])
