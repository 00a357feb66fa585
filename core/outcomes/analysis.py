"""What `analyze` returns."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from ..allocation.design import free_name
from ..arguments import wrong_argument
from ..errors import EvenArmsError
from ..remedies import Audience
from .results import AnalysisResults
from .treatment_rule.rule import decision_columns, joined_reasons


class Analysis(AnalysisResults):
    """A trial's primary analysis, and the best arm for each patient. `analyze` makes it.

    Attributes
    ----------
    contrasts : DataFrame
        Each arm against the `control`: `estimate`, `se`, `low`, `high`, `p_value` and `adjusted_p_value` (for the
        number of arms), with the unadjusted figures beside them. The `se` of a ratio is that of its logarithm.
    flow, averages : DataFrame
        For each arm, the patients allocated, with an outcome and analysed; and its mean, plain and adjusted.
    curves : DataFrame
        The steps of each arm's Kaplan-Meier curve, for a time to an event.
    best_arm : str
        By the plain means.
    coefficients, left_out : DataFrame
        Each arm's own model, and the rows that are not in the fit.
    randomisation_test
        None unless a run was drawn from a pool or has later arrivals.
    notices : tuple of Notice
        What to check. Nothing is printed.

    Examples
    --------
    >>> trial = pd.DataFrame({"arm": ["new", "old"] * 4, "age": range(50, 58), "y": [9, 4, 7, 5, 9, 3, 8, 6]})
    >>> analysis = analyze(trial, "y", arm_column="arm", control="old", covariates=["age"])
    >>> analysis.flow["analysed"].tolist(), analysis.predict({"age": 53})["best_arm"]
    ([4, 4], 'new')
    """

    def __repr__(self) -> str:
        name = self.trial.endpoint.name
        return f"<Analysis of {name!r}: {self.fitted.sum()} patients, best arm {self.best_arm!r}>"

    @cached_property
    def by_patient(self) -> pd.DataFrame:
        advice, reasons = self.advice, [(which, f"not in the fit: {reason}") for which, reason in self.omissions]
        everyone = self.fitted | True
        reasons += advice.model.cautions(self.primary.variables) if advice else [(everyone, "no personal advice")]
        decisions = advice.decisions if advice else None
        return decision_columns(self.trial.arms, decisions, joined_reasons(reasons, len(everyone)))

    @property
    def new_columns(self) -> dict[str, str]:
        """The name that each added column gets. One that the table has already gains a number."""
        names: dict[str, str] = {}
        for name in self.by_patient.columns:
            names[name] = free_name(name, [*self.trial.sheet.columns, *names.values()])
        return names

    def to_frame(self) -> pd.DataFrame:
        """Every input row, with the predictions and the best arm as new columns."""
        added = self.by_patient.reindex(self.trial.patient_of_row)
        added = added.fillna({"best_arm": "", "clear_lead": "", "caution": "id not in the run"})
        return pd.concat(
            [self.trial.sheet, added.rename(columns=self.new_columns).set_axis(self.trial.sheet.index)], axis=1
        )

    def predict(self, profile: Mapping[str, object]) -> pd.Series:
        """The added columns for a new patient, given as {covariate: value}. None stands for a missing value."""
        if not isinstance(profile, Mapping | pd.Series):
            raise wrong_argument("profile", profile, "a dict from each covariate to its value")
        if self.advice is None:
            raise (self.why_no_advice or EvenArmsError()).within("There is no personal advice.")
        decisions, cautions = self.advice.decide(profile)
        return decision_columns(self.trial.arms, decisions, joined_reasons(cautions, 1)).iloc[0].rename(None)

    def report_html(self) -> bytes:
        """The report: one HTML file that opens offline and prints well. It holds no patient's row."""
        from .present.report import analysis_report

        return analysis_report(self, self.draw)

    def summary(self, audience: Audience = "library") -> dict[str, Any]:
        """The figures as plain JSON data. One that is undefined or endless is None."""
        trial, fit = self.trial, self.advice.fit if self.advice else None
        notices = (*self.notices, *(self.draw.notices if self.draw else ()))
        return _finite(
            {
                "outcome": trial.endpoint.name,
                "outcome_type": trial.endpoint.type,
                "event_level": trial.endpoint.event_level,
                "control": self.control,
                "contrasts": self.contrasts.to_dict("records"),
                "adjusted_for": list(self.primary.adjusted_for),
                "cluster": list(trial.clusters.columns) if trial.clusters else None,
                "flow": self.flow.to_dict("records"),
                "survival": self._survival(),
                "lower_is_better": self.lower_is_better,
                "covariates": list(trial.covariates),
                "rows": len(trial.sheet),
                "fitted": int(self.fitted.sum()),
                "sigma": fit.sigma if fit else None,
                "degrees_of_freedom": fit.freedom if fit else None,
                "best_arm": self.best_arm,
                "clear_lead": self.clear_lead,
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
            "medians": {arm: curve.median for arm, curve in zip(self.trial.arms, primary.curves, strict=True)},
            "curves": self.curves.to_dict("records"),
        }

    def _randomisation(self) -> dict[str, Any] | None:
        if self.draw is None:
            return None
        intervals = [{"arm": self.trial.arms[arm]} | shift._asdict() for arm, shift in self.draw.shifts.items()]
        return self.draw.test._asdict() | {"rerun": self.draw.is_rerun, "intervals": intervals}


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
