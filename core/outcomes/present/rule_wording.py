"""The individualised treatment rule as sentences and tables."""

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats
from ...inference.arm_models import Decisions
from ...wording import quote
from ..results import AnalysisResults
from ..treatment_rule.shrunken import ShrunkenRule
from .numbers import confidence, digits_for, figures, p_text
from .wording import average_sentence, direction, percent_scale

EXPLORATORY = (
    "The rule is exploratory. It comes from a linear model of one trial, and must be validated in new patients before "
    "it guides treatment."
)
METHOD = (
    "The rule shrinks the differences between the arms' slopes towards none, by Bayesian model averaging. Its gain is "
    "estimated by repeated cross-fitting: each patient is scored by a rule that was fitted without them."
)


def verdict(rule: ShrunkenRule) -> str:
    result = rule.result
    primary = rule.paper.primary
    endpoint = primary.trial.endpoint
    estimate, low, high = figures(result.gain, result.low, result.high, percent_scale(endpoint))
    name = quote(endpoint.name)
    unit = {"binary": "percentage points", "count": f"in the rate of {name}"}.get(endpoint.type, f"in {name}")
    gain = f"is estimated to gain {estimate} {unit} ({confidence(rule.alpha)} CI {low} to {high})"
    arm = quote(result.best_single_arm) + " where allowed" * (not primary.structure.allowed[:, rule.single].all())
    if result.personalise:
        return f"Choosing by patient {gain} over giving everyone {arm}."
    return f"Give everyone {arm}: choosing by patient {gain}."


def recommendation_sentence(rule: ShrunkenRule) -> str:
    if not (switched := int(rule.switched.sum())):
        return (
            "The rule recommends no other arm for any patient in this trial. The interval is for this rule: a larger "
            "trial might find a better one."
        )
    text = f"The rule recommends another arm for {switched:,} of the {len(rule.switched):,} patients"
    text += f", mainly according to {quote(rule.main_modifier[0].name)}"
    return f"{text}." if rule.result.personalise else f"{text}, but the trial does not show that this helps."


def paper_sentence(rule: ShrunkenRule) -> str:
    decisions = rule.paper.decisions
    others = decisions.best != rule.single
    best = quote(rule.paper.primary.trial.arms[rule.single])
    choice = f"chooses {best} for every patient"
    if others.any():
        clear = (others & decisions.clear).sum()
        choice = (
            f"chooses an arm other than {best} for {others.sum():,} of the {len(others):,} patients, with a "
            f"statistically significant advantage for {f'{clear:,}' if clear else 'none'} of them"
        )
    p = rule.paper.fit.interaction_p
    evidence = "evidence" if p <= rule.alpha else "no significant evidence"
    return (
        f"For comparison, the paper's rule (2.6), which has no shrinkage and fills the column best_arm, {choice}. "
        f"There is {evidence} that the treatment effect depends on the covariates (interaction {p_text(p)})."
    )


def rule_sentences(results: AnalysisResults) -> list[str]:
    """The verdict comes first. Without a rule, there is only the best arm."""
    if (rule := results._shrunken) is None:
        return [average_sentence(results)]
    return [verdict(rule), recommendation_sentence(rule), average_sentence(results), paper_sentence(rule), EXPLORATORY]


def patient_sentence(results: AnalysisResults, rule: ShrunkenRule, rows: Floats, allowed: Bools) -> str:
    """For one patient: `rows` is 1 × terms, and `allowed` 1 × arms."""
    arms = results.trial.arms
    if (arm := int(rule.recommend(rows, allowed)[0])) < 0:
        return "This patient is barred from every arm in the analysis."
    text = f"{direction(results)}, the rule recommends {quote(arms[arm])} for this patient"
    text += "." if allowed.all() else ", among the arms that they are allowed."
    if arm != rule.single and allowed[0, rule.single] and not rule.result.personalise:
        text += f" However, the trial does not show that the rule does better than {quote(arms[rule.single])} for all."
    return text


def lead_sentence(results: AnalysisResults, decisions: Decisions, at: int) -> str:
    arms = results.trial.arms
    multiplier = percent_scale(results.trial.endpoint)
    best = decisions.best[at]
    places = digits_for(multiplier * float(decisions.high[at, best] - decisions.predicted[at, best]))
    lead = f"{multiplier * decisions.lead[at]:,.{places}f}{' percentage points' * (multiplier > 1)}"
    text = f"arm {quote(arms[best])} is predicted to be best, by {lead} over {quote(arms[decisions.runner_up[at]])}"
    significance = "statistically significant"
    if not decisions.clear[at]:
        significance = f"not {significance}, so another arm could be better"
    return f"{direction(results)}, {text}. Its advantage is {significance}."


def share_table(rule: ShrunkenRule) -> pd.DataFrame:
    shares = rule.result.shares
    papers = np.bincount(rule.paper.decisions.best, minlength=len(shares)) / len(rule.recommended)
    return pd.DataFrame(
        {
            "Arm": list(shares),
            "Recommended for": list(map(_percent, shares.values())),
            "The paper's rule": list(map(_percent, papers)),
        }
    )


def _percent(share: float) -> str:
    return "< 1%" if 0 < share < 0.01 else "> 99%" if 0.99 < share < 1 else f"{share:.0%}"


def formula_table(rule: ShrunkenRule) -> pd.DataFrame:
    cells = rule.result.coefficients.map(lambda value: f"{value:z.5g}").add_prefix("Arm ")
    return cells.reset_index(names="Term")


def formula_caption(rule: ShrunkenRule) -> str:
    most = "lowest" if rule.paper.lower_is_better else "highest"
    return (
        "In each arm, multiply the patient's values by these coefficients and add the intercept. The rule recommends "
        f"the arm with the {most} total."
    )


def chart_caption(rule: ShrunkenRule) -> str:
    name = quote(rule.main_modifier[0].name)
    others = " The other covariates are at their median or most common values." * (len(rule.paper.model.codings) > 1)
    return (
        f"Of all the covariates, {name} shows the most sign of changing the treatment effect.{others} The "
        f"{confidence(rule.alpha)} credible intervals are for each arm's difference from the average of the arms."
    )
