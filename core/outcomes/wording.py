"""The analysis in plain words."""

import math

from ..wording import quote
from .analysis import Analysis
from .fit import Decisions
from .randomisation import LEVEL, FalsePositiveRates, RandomisationTest

EXPLORATORY = (
    "These recommendations are exploratory. They come from a straight-line model of one trial, and need confirming "
    "in new patients before they guide treatment."
)


def digits_for(margin: float) -> int:
    """Enough decimals to show two digits of the uncertainty."""
    return min(max(1 - math.floor(math.log10(margin)), 0), 12) if margin > 0 else 2


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def lead_sentence(decisions: Decisions, at: int, arms: tuple[str, ...]) -> str:
    lead, margin = float(decisions.lead[at]), float(decisions.lead_margin[at])
    places = digits_for(margin)
    text = (
        f"It leads arm {quote(arms[decisions.runner_up[at]])} by {lead:z,.{places}f} "
        f"(95% interval {lead - margin:z,.{places}f} to {lead + margin:z,.{places}f})"
    )
    if decisions.clear[at]:
        return f"{text}, which is beyond noise."
    if lead > margin:
        return f"{text}, but its lead over a less precisely known arm is within noise."
    return f"{text}, which is within noise: either could be the better."


def average_sentence(analysis: Analysis) -> str:
    trial, plain, adjusted = analysis.trial, analysis.on_average, analysis.for_average_patient
    text = (
        f"Arm {quote(analysis.best_arm)} has the {'lowest' if analysis.lower_is_better else 'highest'} mean "
        f"{quote(trial.outcome_name)}. {lead_sentence(plain, 0, trial.arms)}"
    )
    if adjusted.best[0] != plain.best[0] or adjusted.clear[0] != plain.clear[0]:
        text += f" Allowing for the covariates, arm {quote(trial.arms[adjusted.best[0]])} is best."
        text += f" {lead_sentence(adjusted, 0, trial.arms)}"
    return text


def personal_sentence(analysis: Analysis) -> str:
    decisions, p = analysis.decisions, analysis.interaction_p
    others = decisions.best != analysis.on_average.best[0]
    if others.any():
        text = (
            f"Another arm looks best for {others.sum():,} of the {len(others):,} patients, and is ahead by more than "
            f"noise for {(others & decisions.clear).sum():,} of them."
        )
    else:
        text = "The same arm looks best for every patient."
    if p <= LEVEL:
        return f"{text} The differences between arms do seem to depend on the covariates ({p_text(p)})."
    return f"{text} There is no firm sign that the differences between arms depend on the covariates ({p_text(p)})."


def randomisation_sentence(test: RandomisationTest) -> str:
    text = (
        f"Randomisation test: p = {test.p_value:.3g}. If the arm made no difference to anyone, "
        f"{round(test.p_value * test.pool):,} of the pool's {test.pool:,} allocations, this one included, would show "
        f"average differences as large. For differences in any kind of patient, p = {test.personalised_p_value:.3g}."
    )
    if test.smallest_p_value > LEVEL:
        text += f" This pool is too small or too alike to give a p below {test.smallest_p_value:.3g}."
    return text


def level_sentence(level: FalsePositiveRates) -> str:
    return (
        f"In {level.trials:,} simulated trials in which the arms do not differ, p was at most 0.05 in "
        f"{level.rate:.1%} for average differences and {level.personalised_rate:.1%} for any kind of patient. "
        f"A valid test gives at most 5%, give or take {100 * level.margin:.1f} points of simulation error."
    )
