"""The tabs of the individualised treatment rule: the trial's patients, a new patient and the coefficients."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from core.errors import EvenArmsError
from core.export.spreadsheet import to_csv
from core.outcomes.analysis import Analysis
from core.outcomes.present import rule_wording, wording
from core.outcomes.present.charts import coefficient_chart, coefficient_scale, prediction_chart
from core.outcomes.present.numbers import confidence, digits_for, with_interval
from core.outcomes.present.rule_charts import rule_chart
from core.outcomes.treatment_rule.model import Coding
from core.outcomes.treatment_rule.rule import NO_RULE
from core.outcomes.treatment_rule.shrunken import NewPatient, ShrunkenRule

from ..shared.glossary import term
from ..shared.widgets import download, kept, message, plain, show_chart, show_table, show_text_table
from ..shared.workspace import Workspace
from .choices import direction_question
from .primary import MAX_ROWS_SHOWN, show_sentences
from .state import Outcomes

EPOCH = datetime.date(1970, 1, 1)


def _available_rule(analysis: Analysis) -> ShrunkenRule | None:
    """Shows the reason and returns None if the rule cannot be displayed yet."""
    if analysis.advice is None:
        st.markdown(f"{NO_RULE} {message(analysis.why_no_advice or EvenArmsError())}")
        if not analysis.primary.variables and analysis.trial.endpoint.type != "survival":
            st.markdown("Choose baseline measurements under **Covariates** above.")
    elif analysis.plan.lower_is_better is None:
        st.info(f"Choose above {direction_question(analysis)}.", icon=":material/info:")
        return None
    return analysis._shrunken


def _recommendation(analysis: Analysis, rule: ShrunkenRule, patient: NewPatient, key: str) -> None:
    arms = analysis.trial.arms
    multiplier = wording.percent_scale(analysis.trial.endpoint)
    st.markdown(f"**{plain(rule_wording.patient_sentence(analysis, rule, patient.rows, patient.allowed))}**")
    if patient.cautions:
        st.warning(plain(f"Caution: {'; '.join(patient.cautions)}."), icon=":material/warning:")
    shrunken = rule.predictions(patient.rows)
    places = digits_for(multiplier * float((shrunken.high - shrunken.low).min()) / 2)
    columns = {
        "Arm": [arm + " (not allowed)" * (not may) for arm, may in zip(arms, patient.allowed[0], strict=True)],
        f"Predicted{', %' * (multiplier > 1)}": [f"{multiplier * each:z,.{places}f}" for each in shrunken.predicted[0]],
    }
    show_text_table(pd.DataFrame(columns))
    with st.expander("The paper's rule (2.6) for this patient, without shrinkage"):
        decisions = rule.paper.fit.decide(patient.rows, analysis.lower_is_better)
        st.markdown(plain(rule_wording.lead_sentence(analysis, decisions, 0)))
        left, right = st.columns((3, 2))
        with left:
            show_chart(prediction_chart(analysis, decisions, 0), key)
        with right:
            limits = zip(decisions.predicted[0], decisions.low[0], decisions.high[0], strict=True)
            predicted = [with_interval(centre, low, high, multiplier) for centre, low, high in limits]
            heading = f"Predicted{', %' * (multiplier > 1)} ({confidence(rule.alpha)} CI)"
            show_text_table(pd.DataFrame({"Arm": arms, heading: predicted}))
        st.caption(
            "The confidence intervals are for the average outcome of patients like this one; individual outcomes vary "
            "much more. The significance test is stricter, because it allows for comparing every arm in every patient."
        )


def _overview(analysis: Analysis, rule: ShrunkenRule) -> None:
    with st.container(border=True):
        st.markdown(f"**{plain(rule_wording.verdict(rule))}**")
        show_sentences([rule_wording.recommendation_sentence(rule), wording.average_sentence(analysis)])
        st.caption(
            f"An {term('individualised treatment rule')} recommends an arm from each patient's covariates. "
            + rule_wording.EXPLORATORY
        )
    left, right = st.columns((3, 2), gap="large")
    with left:
        show_chart(rule_chart(rule), "rule")
        st.caption(plain(rule_wording.chart_caption(rule)))
    with right:
        show_text_table(rule_wording.share_table(rule))
        st.caption(plain(rule_wording.paper_sentence(rule)))
    with st.expander("The rule as a formula, and how it was estimated"):
        st.markdown(f"{rule_wording.METHOD} {rule_wording.formula_caption(rule)}")
        show_text_table(rule_wording.formula_table(rule))


def patients_tab(workspace: Workspace, analysis: Analysis) -> None:
    if (rule := _available_rule(analysis)) is None:
        return
    trial = analysis.trial
    added = analysis.by_patient
    _overview(analysis, rule)

    def listed() -> pd.DataFrame:
        columns: dict[str, Any] = {"Row": trial.table.source_rows, **({"Id": trial.ids} if trial.id_column else {})}
        columns |= {"Allocated arm": np.array([*trial.arms, ""])[trial.arm_of], "Outcome": trial.endpoint.values}
        columns |= {"Recommended arm": added["recommended_arm"], "The paper's rule": added["best_arm"]}
        return pd.DataFrame(columns | {"Caution": added["caution"]}).head(MAX_ROWS_SHOWN)

    frame = workspace.cached("patient decisions", analysis, listed)
    cut = f" These are the first {len(frame):,}; the download contains all of them." if len(frame) < len(added) else ""
    st.caption(f"Select a row to see that patient below.{cut}")
    picked = show_table(frame, on_select="rerun", selection_mode="single-row", key="outcomes.patients", height=280)
    at = next((row for row in picked.selection.rows if row < len(frame)), 0)
    cells = trial.table.cells.iloc[at]
    who = cells[trial.id_column] if trial.id_column else f"Row {trial.table.source_rows[at]}"
    st.caption(plain(f"{who}: " + ", ".join(f"{name} {cells[name] or 'missing'}" for name in trial.covariates)))
    cautions = list(filter(None, [added["caution"][at]]))
    patient = NewPatient(rule.paper.rows[[at]], analysis.primary.structure.allowed[[at]], cautions)
    _recommendation(analysis, rule, patient, "patient")


def _profile_field(coding: Coding, levels: tuple[str, ...], profile: dict[str, Any], key: str) -> None:
    label = plain(coding.name)
    binding = kept(profile, coding.name, key)
    if coding.is_date:
        st.date_input(label, None, datetime.date(1800, 1, 1), datetime.date(2200, 1, 1), width=200, **binding)
    elif coding.is_number:
        hint = f"Range in the data: {coding.low:g} to {coding.high:g}."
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
    if (rule := _available_rule(analysis)) is None:
        return
    fields = zip(rule.paper.model.codings, analysis.primary.variables, strict=True)
    asked = [(coding, variable.levels) for coding, variable in fields if not variable.made_of]
    # Keyed by the covariates, so that a change of outcome or direction keeps what was typed.
    key = [(coding.name, coding.is_number, coding.is_date, levels) for coding, levels in asked]
    profile = workspace.cached("profile", key, lambda: {coding.name: _typical(coding) for coding, _ in asked})
    st.markdown("Enter a patient's covariates. The fields start at the median or most common values.")
    with st.container(horizontal=True):
        for at, (coding, levels) in enumerate(asked):
            _profile_field(coding, levels, profile, f"profile.{key[at]}")
        given = dict(profile)
        if (column := rule.allowed_column) and column not in profile:
            arms = analysis.trial.arms
            binding = kept(workspace.cached("allowed arms", arms, lambda: {"arms": []}), "arms", f"allowed.{arms}")
            given[column] = st.multiselect(
                "Allowed arms", arms, format_func=plain, placeholder="Any", width=280, **binding
            )
    _recommendation(analysis, rule, rule.read(given), "profile")


def coefficients_tab(workspace: Workspace, analysis: Analysis) -> None:
    chosen = workspace.state(Outcomes).choices
    rows = analysis.coefficients
    labels = rows["term"].tolist()[: len(rows) // len(analysis.trial.arms)]
    st.markdown(
        plain(
            "The paper's model (2.4), without shrinkage. In each arm, the change in "
            f"{coefficient_scale(analysis)} per unit of a numeric covariate, or for a level compared with the most "
            "common one, holding the other covariates fixed. Confidence intervals are in brackets."
        )
    )
    cells = np.reshape(list(map(with_interval, rows["estimate"], rows["low"], rows["high"])), (-1, len(labels)))
    table = {f"Arm {arm}": column for arm, column in zip(analysis.trial.arms, cells, strict=True)}
    show_text_table(pd.DataFrame({"Term": labels, **table}))
    st.caption(
        "The intercept is the prediction with numeric covariates at 0 and categories at their most common level."
    )
    chosen.term = chosen.term if chosen.term in labels[1:] else labels[1]
    st.selectbox("Compare the arms on", labels[1:], width=320, **kept(chosen, "term"))
    show_chart(coefficient_chart(analysis, chosen.term), "coefficient")
    download("Download the coefficients", lambda: to_csv(rows), "coefficients.csv")
