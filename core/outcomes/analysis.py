"""What `analyze` returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..allocation.design import free_name
from ..arguments import wrong_argument
from ..arrays import Floats
from ..display import Displayed, View, chosen_plot
from ..errors import EvenArmsError
from ..inference.arm_models import ArmModels, Decisions
from ..inference.estimates import games_howell_margin
from ..inference.randomisation import Randomisation
from ..remedies import Audience
from ..wording import quote
from .analysis_table import analysis_table
from .present import tables, wording
from .results import AnalysisResults
from .treatment_rule.model import OutcomeModel
from .treatment_rule.rule import NO_RULE, decision_columns, joined_reasons
from .treatment_rule.shrunken import NewPatient, RuleResult, ShrunkenRule

if TYPE_CHECKING:
    import plotly.graph_objects as go


class Analysis(Displayed, AnalysisResults):
    """A trial's primary analysis, and its individualised treatment rule, as returned by `analyze`.

    Attributes
    ----------
    contrasts : DataFrame
        Each arm against the `control`: `estimate`, `se`, `low`, `high`, `p_value` and `adjusted_p_value` (Holm's,
        for several arms), with the unadjusted figures beside them. The `se` of a ratio is that of its logarithm.
    planned_contrasts : DataFrame
        The same for each planned contrast, with its `name` and `weights`.
    flow, averages : DataFrame
        For each arm, the patients allocated, with an outcome and analysed; and its unadjusted and adjusted mean.
    curves : DataFrame
        The steps of each arm's Kaplan-Meier curve, for a time to an event.
    best_arm : str
        The arm that does best in the adjusted `contrasts`.
    rule
        What following `recommended_arm` gains over giving everyone the best arm: `gain`, `low`, `high`,
        `best_single_arm` and `personalise`, with the rule's `shares` and `coefficients`. None if there is no rule.
    coefficients, left_out : DataFrame
        The coefficients of each arm's model, and the rows excluded from the fit.
    decisions, for_average_patient, model, rows, fit
        The paper's unshrunken predictions for every patient and for the mean covariate profile, its terms, its model
        matrix and its fitted models. Each is None if there is no rule.
    randomisation_test
        None unless the run used constrained randomisation or has later arrivals.
    notices : tuple of Notice
        Notes and warnings to review. The warnings are also issued as `EvenArmsWarning`.

    Examples
    --------
    >>> trial = pd.DataFrame({"arm": ["new", "old"] * 4, "age": range(50, 58), "y": [9, 4, 7, 5, 9, 3, 8, 6]})
    >>> analysis = analyze(trial, "y", arm_column="arm", control="old", covariates=["age"])
    >>> analysis.flow["analysed"].tolist(), analysis.predict({"age": 53})["recommended_arm"]
    ([4, 4], 'new')
    """

    def _view(self) -> View:
        tested = self.randomisation_analysis if self._lacks_randomness else None
        sentences = [notice.text for notice in self._about_randomisation]
        sentences += [wording.population_sentence(self), *wording.conclusions(self, tested)]
        title = f"Analysis of {quote(self.trial.endpoint.name)}"
        return View(title, sentences, tables.contrast_table(self), self.notices)

    def plot(self, kind: Literal["effects", "survival", "rule"] = "effects") -> "go.Figure":
        """The dashboard's Plotly figure: the forest plot, the Kaplan-Meier curves, or the treatment rule."""
        from .present.charts import forest_plot, survival_chart
        from .present.rule_charts import rule_chart

        plots = {"effects": lambda: forest_plot(self)}
        if self.primary.curves:
            plots["survival"] = lambda: survival_chart(self)
        if kind != "effects" and (rule := self._shrunken):
            plots["rule"] = lambda: rule_chart(rule)
        return chosen_plot(kind, plots)

    @property
    def rule(self) -> RuleResult | None:
        return self._shrunken.result if self._shrunken else None

    @property
    def model(self) -> OutcomeModel | None:
        return self.advice.model if self.advice else None

    @property
    def rows(self) -> Floats | None:
        return self.advice.rows if self.advice else None

    @property
    def fit(self) -> ArmModels | None:
        return self.advice.fit if self.advice else None

    @property
    def decisions(self) -> Decisions | None:
        return self.advice.decisions if self.advice else None

    @cached_property
    def for_average_patient(self) -> Decisions | None:
        if (rule := self.advice) is None:
            return None
        return rule.fit.decide(rule.rows[self.primary._included].mean(axis=0, keepdims=True), self.lower_is_better)

    @cached_property
    def on_average(self) -> Decisions | None:
        """The paper's decision (2.3), from the unadjusted means, as one row. None for a time to an event."""
        if self.primary.follow_up:
            return None
        means, se, low, high, _ = np.array(self.arm_effects(adjusted=False)).T
        best, runner_up = np.argsort(means if self.lower_is_better else -means, kind="stable")[:2]
        return Decisions(
            predicted=means[None],
            se=se[None],
            low=low[None],
            high=high[None],
            best=np.array([best]),
            runner_up=np.array([runner_up]),
            lead=np.array([abs(means[best] - means[runner_up])]),
            clear=np.array([self.primary.unadjusted.is_clearly_first(int(best))]),
            lead_margin=np.array([games_howell_margin(self.primary.unadjusted, best, runner_up)]),
        )

    @property
    def randomisation(self) -> Randomisation | None:
        """The candidate allocations and residuals behind `randomisation_test`."""
        return self.randomisation_analysis.randomisation if self.randomisation_analysis else None

    @cached_property
    def by_patient(self) -> pd.DataFrame:
        reasons = [(which, f"not in the fit: {reason}") for which, reason in self.omissions]
        if self.model:
            reasons += self.model.cautions(self.primary.variables)
        else:
            reasons.append((np.ones_like(self.fitted), "no individualised treatment rule"))
        recommended = self._shrunken.recommended if self._shrunken else None
        return decision_columns(self.trial.arms, recommended, self.decisions, joined_reasons(reasons, len(self.fitted)))

    @property
    def new_columns(self) -> dict[str, str]:
        """The name of each added column. A name that the table already uses gets a numeric suffix."""
        names: dict[str, str] = {}
        for name in self.by_patient.columns:
            names[name] = free_name(name, [*self.trial.sheet.columns, *names.values()])
        return names

    def to_frame(self) -> pd.DataFrame:
        """Every input row, with the recommended arm, and the paper's predictions and best arm, as new columns."""
        added = self.by_patient.reindex(self.trial.patient_of_row)
        added = added.fillna({"recommended_arm": "", "best_arm": "", "clear_lead": "", "caution": "id not in the run"})
        return pd.concat(
            [self.trial.sheet, added.rename(columns=self.new_columns).set_axis(self.trial.sheet.index)], axis=1
        )

    def _new_patient(self, profile: Mapping[str, object]) -> tuple[ShrunkenRule, NewPatient]:
        if not isinstance(profile, Mapping | pd.Series):
            raise wrong_argument("profile", profile, "a dict from each covariate to its value")
        if self._shrunken is None:
            raise (self.why_no_advice or EvenArmsError()).within(NO_RULE)
        return self._shrunken, self._shrunken.read(profile)

    def decide(self, profile: Mapping[str, object]) -> tuple[Decisions, list[str]]:
        """The paper's predictions behind `predict`, as one row, and the cautions that apply."""
        rule, patient = self._new_patient(profile)
        return rule.paper.fit.decide(patient.rows, self.lower_is_better), patient.cautions

    def predict(self, profile: Mapping[str, object]) -> pd.Series:
        """The added columns for a new patient, given as {covariate: value}. Use None for a missing value.

        If the run barred patients from arms, also give that column, with the arms that this patient is allowed.
        """
        rule, patient = self._new_patient(profile)
        recommended = rule.recommend(patient.rows, patient.allowed)
        decisions = rule.paper.fit.decide(patient.rows, self.lower_is_better)
        columns = decision_columns(self.trial.arms, recommended, decisions, ["; ".join(patient.cautions)])
        return columns.iloc[0].rename(None)

    def analysis_table(self) -> pd.DataFrame:
        """One row for each patient, for other software: the arm, outcome, covariates, design and candidate
        allocations."""
        return analysis_table(self, self.randomisation_analysis)

    def report_html(self) -> bytes:
        """The report: one HTML file that opens offline and prints well. It contains no patient-level data."""
        from .present.report import analysis_report

        return analysis_report(self, self.randomisation_analysis)

    def summary(self, audience: Audience = "library") -> dict[str, Any]:
        """The results as plain JSON data. An undefined or infinite value is None."""
        trial = self.trial
        fit = self.fit
        notices = (*self.notices, *(self.randomisation_analysis.notices if self.randomisation_analysis else ()))
        return _finite(
            {
                "outcome": trial.endpoint.name,
                "outcome_type": trial.endpoint.type,
                "event_level": trial.endpoint.event_level,
                "event_levels": list(trial.endpoint.event_levels),
                "event_is": self.plan.event_is,
                "control": self.control,
                "contrasts": self.contrasts.to_dict("records"),
                "planned_contrasts": [each.figures() for each in self.primary.planned_contrasts],
                "model": self.primary._main.model,
                "model_fixed": self.plan.model is not None,
                "alpha": self.plan.alpha,
                "margin": self.plan.margin,
                "adjusted_for": list(self.primary.adjusted_for),
                "cluster": list(trial.clusters.columns) if trial.clusters else None,
                "flow": self.flow.to_dict("records"),
                "survival": self._survival(),
                "lower_is_better": self.lower_is_better,
                "covariates": list(trial.covariates),
                "rows": len(trial.sheet),
                "where": [asdict(condition) for condition in trial._where],
                "unit": trial._unit,
                "fitted": int(self.fitted.sum()),
                "sigma": fit.sigma if fit else None,
                "degrees_of_freedom": fit.degrees_of_freedom if fit else None,
                "best_arm": self.best_arm,
                "clear_lead": self.clear_lead,
                "rule": self.rule.summary() if self.rule else None,
                "interaction_p": self.interaction_p,
                "arms": self.averages.to_dict("records"),
                "coefficients": self.coefficients.to_dict("records"),
                "randomisation_test": self._randomisation(),
                "left_out": self.left_out.to_dict("records"),
                "columns": self.new_columns,
                "notices": [notice.worded(audience) for notice in notices],
            }
        )

    def _survival(self) -> dict[str, Any] | None:
        primary = self.primary
        if not primary.curves:
            return None
        return {
            "log_rank": primary.log_rank._asdict() if primary.log_rank else None,
            "proportional_hazards": self._proportional_hazards(),
            "medians": {arm: curve.median for arm, curve in zip(self.trial.arms, primary.curves, strict=True)},
            "curves": self.curves.to_dict("records"),
        }

    def _proportional_hazards(self) -> dict[str, Any] | None:
        if not (tests := self.primary._main.proportional_hazards):
            return None
        return tests[0][1]._asdict() | {"terms": [{"term": name} | test._asdict() for name, test in tests]}

    def _randomisation(self) -> dict[str, Any] | None:
        if self.randomisation_analysis is None:
            return None
        intervals = [
            {"arm": self.trial.arms[arm]} | shift._asdict() for arm, shift in self.randomisation_analysis.shifts.items()
        ]
        return self.randomisation_analysis.test._asdict() | {
            "leads": self._lacks_randomness is not None,
            "rerun": self.randomisation_analysis.is_rerun,
            "intervals": intervals,
        }


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
