"""A treatment rule fitted to a small simulated trial, in which the truth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..arrays import Floats
from ..charts import style
from ..inference.shrinkage import rule_coefficients

EFFECT = 3.0  # of the drug, in mmHg, at the mean age
SD = 10.0
MEAN_AGE = 60
AGE_SD = 10
COVARIATES = 8  # independent and standard normal; the first is age
NEW_PATIENTS = 300
TRIALS = 200
MODIFIERS = {"None": 0.0, "Strong": -8.0}  # the change in the drug's effect per SD of age
ONE_ARM = "One arm for all"
PAPER = "The paper's rule"
SHRUNKEN = "The shrunken rule"


@dataclass(frozen=True, eq=False)
class FittedRules:
    """Many trials of a drug against a control. The benefits are of the drug, for the same new patients."""

    ages: Floats
    benefit: Floats
    predicted: dict[str, Floats]  # for each rule, trials × new patients

    @classmethod
    def simulated(cls, patients: int, modifier: float, seed: int) -> "FittedRules":
        rng = np.random.default_rng([seed, patients])
        rows = rng.standard_normal((TRIALS, 2, patients // 2, COVARIATES + 1))
        new = rng.standard_normal((NEW_PATIENTS, COVARIATES + 1))
        rows[..., 0] = new[:, 0] = 1
        truth = np.zeros((2, COVARIATES + 1, 1))
        truth[1, :2, 0] = EFFECT, modifier
        outcomes = rows @ truth + SD * rng.standard_normal((*rows.shape[:-1], 1))
        information = rows.swapaxes(2, 3) @ rows
        scores = rows.swapaxes(2, 3) @ outcomes
        fitted = rule_coefficients(information, scores[..., 0], (outcomes**2).sum(axis=(1, 2, 3)), patients)
        rules = {ONE_ARM: fitted.common, PAPER: np.linalg.solve(information, scores)[..., 0], SHRUNKEN: fitted.shrunken}
        predicted = {name: (each[:, 1] - each[:, 0]) @ new.T for name, each in rules.items()}
        return cls(MEAN_AGE + AGE_SD * new[:, 1], new @ truth[1, :, 0], predicted)

    def is_wrong(self, rule: str) -> Floats:
        """Trials × new patients: 1 where the rule gives the worse arm."""
        return ((self.predicted[rule] > 0) != (self.benefit > 0)).astype(float)

    def results(self) -> pd.DataFrame:
        """For each rule, the share given the worse arm in the first trial and in all, and the mean regret."""
        wrong = {rule: self.is_wrong(rule) for rule in self.predicted}
        rows = [(each[0].mean(), each.mean(), (each * np.abs(self.benefit)).mean()) for each in wrong.values()]
        return pd.DataFrame(rows, list(wrong), ["first", "wrong", "regret"])


def benefit_chart(rules: FittedRules, rule: str) -> go.Figure:
    """The first trial's predictions. The two rules' charts share their scale."""
    chart = style.figure("Age", "Predicted benefit, mmHg", 260)
    wrong = rules.is_wrong(rule)[0] > 0
    groups = (("Better arm", ~wrong, style.OURS, "circle"), ("Worse arm", wrong, style.BOUND, "x"))
    for name, which, colour, symbol in groups:
        marker = {"color": colour, "symbol": symbol, "size": 6, "opacity": 0.7}
        values = rules.predicted[rule][0, which]
        chart.add_scatter(x=rules.ages[which], y=values, mode="markers", marker=marker, name=name, hoverinfo="skip")
    ends = [rules.ages.argmin(), rules.ages.argmax()]
    line = {"color": style.CHANCE, "dash": "dash"}
    chart.add_scatter(x=rules.ages[ends], y=rules.benefit[ends], mode="lines", line=line, name="Truth")
    chart.add_hline(0, line={"color": style.CHANCE, "width": 1})
    reach = 1.05 * max(np.abs(each).max() for each in (rules.benefit, *(one[0] for one in rules.predicted.values())))
    return chart.update_yaxes(range=[-reach, reach])
