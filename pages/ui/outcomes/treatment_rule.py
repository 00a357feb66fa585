"""The tabs of the individualised treatment rule: the trial's patients, a new patient and the coefficients."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from core.errors import EvenArmsError
from core.export.spreadsheet import to_csv
from core.inference.arm_models import Decisions
from core.outcomes.analysis import Analysis
from core.outcomes.present import wording
from core.outcomes.present.charts import coefficient_chart, coefficient_scale, prediction_chart
from core.outcomes.present.numbers import digits_for, with_interval
from core.outcomes.treatment_rule.model import Coding
from core.outcomes.treatment_rule.rule import NO_RULE, TreatmentRule

from ..shared.glossary import term
from ..shared.widgets import download, kept, message, plain, show_chart, show_table, show_text_table
from ..shared.workspace import Workspace
from .primary import MAX_ROWS_SHOWN, show_sentences
from .state import Outcomes

EPOCH = datetime.date(1970, 1, 1)


def _available_rule(analysis: Analysis) -> TreatmentRule | None:
    """Shows the reason and returns None if the rule cannot be displayed yet."""
    if analysis.advice is None:
        st.markdown(f"{NO_RULE} {message(analysis.why_no_advice or EvenArmsError())}")
    elif analysis.plan.lower_is_better is None:
        what = plain(wording.quantity(analysis.trial.endpoint))
        st.info(f"Choose above whether a higher or a lower {what} is better.", icon=":material/info:")
        return None
    return analysis.advice


def _recommendation(analysis: Analysis, decisions: Decisions, at: int, cautions: list[str], key: str) -> None:
    st.markdown(plain(wording.lead_sentence(analysis, decisions, at)))
    if cautions:
        st.warning(plain(f"Caution: {'; '.join(cautions)}."), icon=":material/warning:")
    left, right = st.columns((3, 2))
    with left:
        show_chart(prediction_chart(analysis, decisions, at), key)
    with right:
        multiplier = wording.percent_scale(analysis.trial.endpoint)
        limits = zip(decisions.predicted[at], decisions.low[at], decisions.high[at], strict=True)
        predicted = [with_interval(centre, low, high, multiplier) for centre, low, high in limits]
        heading = f"Predicted{', %' * (multiplier > 1)} (95% CI)"
        show_text_table(pd.DataFrame({"Arm": analysis.trial.arms, heading: predicted}))
    st.caption(
        "The confidence intervals are for the average outcome of patients like this one; individual outcomes vary "
        "much more. The significance test is stricter, because it allows for comparing every arm in every patient."
    )


def patients_tab(workspace: Workspace, analysis: Analysis) -> None:
    if (advice := _available_rule(analysis)) is None:
        return
    trial, added = analysis.trial, analysis.by_patient
    st.markdown(f"An {term('individualised treatment rule')} recommends an arm from each patient's covariates.")
    show_sentences([wording.average_sentence(analysis), wording.treatment_rule_sentence(analysis)])
    st.info(wording.EXPLORATORY, icon=":material/science:")

    def overview() -> pd.DataFrame:
        places = digits_for(2 * float(np.median(advice.decisions.se)))
        columns: dict[str, Any] = {"Row": trial.table.source_rows, **({"Id": trial.ids} if trial.id_column else {})}
        columns |= {"Allocated arm": np.array([*trial.arms, ""])[trial.arm_of], "Outcome": trial.endpoint.values}
        columns |= {"Best arm": added["best_arm"], "Significant": added["clear_lead"]}
        columns |= {f"Predicted: {arm}": added[f"predicted_{arm}"].round(places) for arm in trial.arms}
        return pd.DataFrame(columns | {"Caution": added["caution"]}).head(MAX_ROWS_SHOWN)

    frame = workspace.cached("patient decisions", analysis, overview)
    cut = f" These are the first {len(frame):,}; the download contains all of them." if len(frame) < len(added) else ""
    st.caption(f"Select a row to see that patient below.{cut}")
    picked = show_table(frame, on_select="rerun", selection_mode="single-row", key="outcomes.patients", height=280)
    at = next((row for row in picked.selection.rows if row < len(frame)), 0)
    cells = trial.table.cells.iloc[at]
    who = cells[trial.id_column] if trial.id_column else f"Row {trial.table.source_rows[at]}"
    st.caption(plain(f"{who}: " + ", ".join(f"{name} {cells[name] or 'missing'}" for name in trial.covariates)))
    _recommendation(analysis, advice.decisions, at, list(filter(None, [added["caution"][at]])), "patient")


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
    if (advice := _available_rule(analysis)) is None:
        return
    fields = zip(advice.model.codings, analysis.primary.variables, strict=True)
    asked = [(coding, variable.levels) for coding, variable in fields if not variable.made_of]
    # Keyed by the covariates, so that a change of outcome or direction keeps what was typed.
    key = [(coding.name, coding.is_number, coding.is_date, levels) for coding, levels in asked]
    profile = workspace.cached("profile", key, lambda: {coding.name: _typical(coding) for coding, _ in asked})
    st.markdown("Enter a patient's covariates. The fields start at the median or most common values.")
    with st.container(horizontal=True):
        for at, (coding, levels) in enumerate(asked):
            _profile_field(coding, levels, profile, f"profile.{key[at]}")
    decisions, cautions = advice.decide(profile)
    _recommendation(analysis, decisions, 0, [text for which, text in cautions if which[0]], "profile")


def coefficients_tab(workspace: Workspace, analysis: Analysis) -> None:
    chosen = workspace.state(Outcomes).choices
    rows = analysis.coefficients
    labels = rows["term"].tolist()[: len(rows) // len(analysis.trial.arms)]
    st.markdown(
        plain(
            f"In each arm, the change in {coefficient_scale(analysis)} per unit of a numeric covariate, or for "
            "a level compared with the most common one, holding the other covariates fixed. The 95% confidence "
            "intervals are in brackets."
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
