"""The findings in plain words."""

import math

from ...inference.arm_models import Decisions
from ...inference.estimates import LEVEL
from ...inference.randomisation import FalsePositiveRates
from ...wording import count, quote
from ..data.endpoint import Endpoint
from ..primary import Contrast
from ..randomisation import RandomisationAnalysis
from ..results import AnalysisResults
from .numbers import digits_for, figures, p_text

EXPLORATORY = (
    "These recommendations are exploratory. They come from a simple model of one trial, and need confirming in new "
    "patients before they guide treatment."
)
NO_TEST = "There is no randomisation test: it needs a run that was drawn from a pool, or that has later arrivals."


def quantity(endpoint: Endpoint) -> str:
    """What is higher or lower."""
    name = quote(endpoint.name)
    if endpoint.type == "binary":
        return f"probability of {name} = {quote(endpoint.event_level or '')}"
    return {"count": f"rate of {name}", "survival": f"time to the event ({name})"}.get(endpoint.type, name)


def percent_scale(endpoint: Endpoint) -> int:
    return 100 if endpoint.type == "binary" else 1


def direction(results: AnalysisResults) -> str:
    endpoint = results.trial.endpoint
    way = ("longer", "shorter") if endpoint.type == "survival" else ("higher", "lower")
    return f"Taking a {way[results.lower_is_better]} {quantity(endpoint)} as better"


def contrast_sentence(results: AnalysisResults, contrast: Contrast) -> str:
    endpoint, effect = results.trial.endpoint, contrast.effect
    arm, control = quote(results.trial.arms[contrast.arm]), quote(results.control)
    subject = f"Arm {arm} against {control}: the {contrast.measure}"
    if endpoint.event_name or results.plan.lower_is_better is None:  # or else the closing sentence says as much
        subject += f" for {quote(endpoint.event_name or endpoint.name)}"
        subject += f" = {quote(endpoint.event_level)}" if endpoint.event_level else ""
    if math.isnan(effect.p_value):
        return f"{subject} has no estimate with an interval, as an arm has too few events or no variation."
    estimate, low, high = figures(effect.estimate, effect.low, effect.high, percent_scale(endpoint))
    tests = p_text(effect.p_value)
    if len(results.primary.contrasts) > 1:
        tests += f"; allowing for {len(results.primary.contrasts)} comparisons, {p_text(contrast.adjusted_p_value)}"
    unit = " percentage points" * (endpoint.type == "binary")
    text = f"{subject} is {estimate}{unit} (95% interval {low} to {high}; {tests})."
    is_lower = effect.estimate < (1 if contrast.measure.endswith("ratio") else 0)
    favoured, is_firm = (
        arm if is_lower == results.lower_estimate_is_better else control,
        contrast.adjusted_p_value <= LEVEL,
    )
    if results.plan.lower_is_better is None:
        return f"{text} Chance {'is unlikely to' if is_firm else 'could'} explain this."
    return f"{text} {direction(results)}, this " + (
        f"favours {favoured}." if is_firm else f"leans to {favoured}, but chance could explain it."
    )


def population_sentence(results: AnalysisResults) -> str:
    primary, fitted = results.primary, int(results.fitted.sum())
    allocated = int((results.trial.arm_of >= 0).sum())
    who = f"all {fitted:,} patients" if fitted == allocated else f"{fitted:,} of {allocated:,} patients"
    clusters = f" in {primary.units.sum():,} clusters" if results.trial.clusters else ""
    adjusted = (
        f"Adjusted for {', '.join(primary.adjusted_for)}" if primary.adjusted_for else "Not adjusted for covariates"
    )
    return f"From {who}{clusters}, in the arms that they were allocated. {adjusted}."


def log_rank_sentence(results: AnalysisResults) -> str:
    if (test := results.primary.log_rank) is None:
        why = (
            "it would take the patients of a cluster as independent"
            if results.trial.clusters
            else "the events are too few"
        )
        return f"There is no log-rank test, as {why}."
    df = f"{count(test.degrees_of_freedom, 'degree')} of freedom"
    within = ", within strata" * bool(results.primary.strata)
    return f"Log-rank test of all arms{within}: χ² = {test.statistic:.2f} on {df}, {p_text(test.p_value)}."


def conclusions(results: AnalysisResults) -> list[str]:
    sentences = [contrast_sentence(results, contrast) for contrast in results.primary.contrasts]
    return [*sentences, log_rank_sentence(results)] if results.primary.follow_up else sentences


def average_sentence(results: AnalysisResults) -> str:
    kind = results.trial.endpoint.type
    most = "lowest" if results.lower_estimate_is_better else "highest"
    measure = {"continuous": "mean", "binary": "risk", "count": "rate", "survival": "hazard"}[kind]
    lead = "beyond" if results.clear_lead else "within"
    text = f"{direction(results)}, arm {quote(results.best_arm)} does best, with the {most} {measure}."
    return f"{text} Before adjustment, its lead over the other arms is {lead} noise."


def treatment_rule_sentence(results: AnalysisResults) -> str:
    if results.advice is None:
        return "There is no personal advice."
    decisions, p = results.advice.decisions, results.advice.fit.interaction_p
    others, best = decisions.best != results.best, quote(results.best_arm)
    if others.any():
        text = (
            f"an arm other than {best} looks best for {others.sum():,} of the {len(others):,} patients, and is ahead "
            f"by more than noise for {(others & decisions.clear).sum():,} of them."
        )
    else:
        text = f"arm {best} looks best for every patient."
    depend = (
        "The differences between arms do seem to"
        if p <= LEVEL
        else "There is no firm sign that the differences between arms"
    )
    return f"{direction(results)}, {text} {depend} depend on the covariates ({p_text(p)})."


def lead_sentence(results: AnalysisResults, decisions: Decisions, at: int) -> str:
    arms, times, best = results.trial.arms, percent_scale(results.trial.endpoint), decisions.best[at]
    places = digits_for(times * float(decisions.high[at, best] - decisions.predicted[at, best]))
    lead = f"{times * decisions.lead[at]:,.{places}f}{' percentage points' * (times > 1)}"
    text = f"arm {quote(arms[best])} looks best, by {lead} over {quote(arms[decisions.runner_up[at]])}"
    noise = "beyond noise" if decisions.clear[at] else "within noise: another arm could be the better"
    return f"{direction(results)}, {text}. Its lead is {noise}."


def randomisation_sentences(results: AnalysisResults, tested: RandomisationAnalysis) -> list[str]:
    test, times = tested.test, percent_scale(results.trial.endpoint)
    among = (
        f"{test.pool:,} runs of the trial's own method" if tested.is_rerun else f"the pool's {test.pool:,} allocations"
    )
    text = (
        f"Randomisation test: p = {test.p_value:.3g}. If the arm made no difference to anyone, "
        f"{round(test.p_value * test.pool):,} of {among}, this one included, would show average differences as large. "
        f"For differences in any kind of patient, p = {test.personalised_p_value:.3g}."
    )
    if test.smallest_p_value > LEVEL:
        text += f" These allocations are too few or too alike to give a p below {test.smallest_p_value:.3g}."
    sentences = [text]
    for arm, shift in tested.shifts.items():
        _, low, high = figures(*shift, times)
        limits = (
            f"runs from {low} to {high}{' percentage points' * (times > 1)}"
            if math.isfinite(shift.low)
            else "has no limits"
        )
        pair = f"arm {quote(results.trial.arms[arm])} less {quote(results.control)}"
        sentences.append(f"By that test, the 95% interval for {pair} {limits}.")
    return sentences


def level_sentence(level: FalsePositiveRates) -> str:
    return (
        f"In {level.trials:,} simulated trials in which the arms do not differ, p was at most 0.05 in "
        f"{level.rate:.1%} for average differences and {level.personalised_rate:.1%} for any kind of patient. "
        f"A valid test gives at most 5%, give or take {100 * level.margin:.1f} points of simulation error."
    )
