"""The results as sentences."""

import math

from ...inference.randomisation import FalsePositiveRates
from ...wording import count, quote
from ..contrasts import Contrast, ContrastEffects, PlannedContrast, is_ratio
from ..data.endpoint import Endpoint
from ..randomisation import RandomisationAnalysis
from ..results import AnalysisResults
from ..structure import as_allocated
from .numbers import confidence, figures, p_text

NO_TEST = "There is no randomisation test: it needs a run that used constrained randomisation or has later arrivals."


def quantity(endpoint: Endpoint) -> str:
    """The quantity that "higher" and "lower" refer to."""
    name = quote(endpoint.name)
    if endpoint.type == "binary":
        return f"probability of {name} = {quote(endpoint.event_level or '')}"
    return {"count": f"rate of {name}", "survival": f"time to the event ({name})"}.get(endpoint.type, name)


def percent_scale(endpoint: Endpoint) -> int:
    return 100 if endpoint.type == "binary" else 1


def direction(results: AnalysisResults) -> str:
    endpoint = results.trial.endpoint
    way = ("longer", "shorter") if endpoint.type == "survival" else ("higher", "lower")
    return f"Given that a {way[results.lower_is_better]} {quantity(endpoint)} is better"


def _estimate_clause(results: AnalysisResults, contrast: ContrastEffects, family: int) -> str:
    """`family` is the number of contrasts that the p-value is adjusted for."""
    endpoint = results.trial.endpoint
    effect = contrast.effect
    if contrast._comparison is None:
        return "cannot be estimated, because too few comparable patients have an outcome."
    if math.isnan(effect.p_value) or math.isnan(effect.estimate):
        return "has no confidence interval, because an arm has too few events or no variation."
    estimate, low, high = figures(effect.estimate, effect.low, effect.high, percent_scale(endpoint))
    tests = p_text(effect.p_value)
    if family > 1:
        tests += f"; adjusted for {family} comparisons, {p_text(contrast.adjusted_p_value)}"
    unit = " percentage points" * (endpoint.type == "binary")
    return f"is {estimate}{unit} ({confidence(results.plan.alpha)} CI {low} to {high}; {tests})."


def _among(results: AnalysisResults, contrast: ContrastEffects, which: str) -> str:
    source = contrast._comparison
    if source is None or source.population[results.fitted].all():
        return ""
    return f", among the patients who could have had {which}"


def contrast_sentence(results: AnalysisResults, contrast: Contrast) -> str:
    endpoint = results.trial.endpoint
    effect = contrast.effect
    alpha = results.plan.alpha
    arm = quote(results.trial.arms[contrast.arm])
    control = quote(results.control)
    subject = f"Arm {arm} against {control}{_among(results, contrast, 'either')}: the {contrast.measure}"
    if endpoint.event_name or results.plan.lower_is_better is None:  # otherwise the last sentence names it
        subject += f" for {quote(endpoint.event_name or endpoint.name)}"
        subject += f" = {quote(endpoint.event_level)}" if endpoint.event_level else ""
    text = f"{subject} {_estimate_clause(results, contrast, len(results.primary.contrasts))}"
    if math.isnan(effect.p_value) or math.isnan(effect.estimate):
        return text
    no_effect = 1 if is_ratio(contrast) else 0
    favoured = arm if (effect.estimate < no_effect) == results.lower_estimate_is_better else control
    significant = contrast.adjusted_p_value <= alpha
    if results.plan.lower_is_better is None:
        return f"{text} This is {'' if significant else 'not '}statistically significant at the {100 * alpha:g}% level."
    if significant:
        return f"{text} {direction(results)}, this favours {favoured}."
    if effect.estimate == no_effect:
        return f"{text} The estimate favours neither arm."
    return f"{text} {direction(results)}, the estimate favours {favoured}, but it is not statistically significant."


def non_inferiority_sentence(results: AnalysisResults, contrast: Contrast) -> str:
    margin = results.plan.margin or 0
    arm = quote(results.trial.arms[contrast.arm])
    control = quote(results.control)
    if is_ratio(contrast):
        loss = f"a {contrast.measure} of {margin:g} or {'more' if margin > 1 else 'less'}"
    else:
        multiplier = percent_scale(results.trial.endpoint)
        loss = f"its being worse by {multiplier * margin:g}{' percentage points' * (multiplier > 1)} or more"
    test = ""
    if not math.isnan(p := contrast.non_inferiority_p_value):
        adjusted = ", Holm-adjusted" * (len(results.primary.contrasts) > 1)
        test = f" (one-sided {p_text(p)}{adjusted}; the level is {100 * results.plan.alpha / 2:g}%)"
    if contrast.non_inferior:
        return f"Arm {arm} is non-inferior to {control}: the trial rules out {loss}{test}."
    return f"Non-inferiority of arm {arm} to {control} is not shown: the trial does not rule out {loss}{test}."


def planned_sentence(results: AnalysisResults, contrast: PlannedContrast) -> str:
    weights = ", ".join(f"{arm} {weight:+.3g}" for arm, weight in contrast.weights.items() if weight)
    subject = f"Planned contrast {quote(contrast.name)} ({weights}){_among(results, contrast, 'each of these arms')}"
    clause = _estimate_clause(results, contrast, len(results.primary.planned_contrasts))
    return f"{subject}: the {contrast.measure} {clause}"


def model_sentence(results: AnalysisResults) -> str:
    primary = results.primary
    is_time = primary.endpoint.type == "survival"
    names = {
        "per-arm": "a model in each arm",
        "ancova": "Cox regression with covariates" if is_time else "common slopes (ANCOVA)",
        "unadjusted": "no covariates",
    }
    used = "; ".join(dict.fromkeys(names[each.model] for each in primary._with_control))
    if results.plan.model:
        return f"The model was fixed by the analysis plan: {used}."
    if not (primary.variables or primary.strata):
        return ""
    return f"The model was chosen from the data, not fixed in advance: {used}."


def population_sentence(results: AnalysisResults) -> str:
    primary = results.primary
    fitted = int(results.fitted.sum())
    allocated = int((as_allocated(results.trial)[1] >= 0).sum())
    who = f"all {fitted:,} patients" if fitted == allocated else f"{fitted:,} of {allocated:,} patients"
    clusters = f" in {primary.units.sum():,} clusters" if results.trial.clusters else ""
    adjusted = (
        f"Adjusted for {', '.join(primary.adjusted_for)}" if primary.adjusted_for else "Not adjusted for covariates"
    )
    basis = f"Based on {who}{clusters}, analysed in their allocated arms (intention-to-treat)."
    return f"{results.trial._unit}. {basis} {adjusted}."


def log_rank_sentence(results: AnalysisResults) -> str:
    if (test := results.primary.log_rank) is None:
        why = (
            "it would treat patients in the same cluster as independent"
            if results.trial.clusters
            else "there are too few events"
        )
        return f"There is no log-rank test, because {why}."
    df = f"{count(test.degrees_of_freedom, 'degree')} of freedom"
    within = ", stratified" * bool(results.primary.strata)
    return f"Log-rank test of all arms{within}: χ² = {test.statistic:.2f} on {df}, {p_text(test.p_value)}."


def proportional_hazards_sentence(results: AnalysisResults) -> str:
    if not (tests := results.primary._main.proportional_hazards) or math.isnan((test := tests[0][1]).p_value):
        return "There are too few events to check proportional hazards."
    evidence = "evidence" if test.p_value <= results.plan.alpha else "no significant evidence"
    df = f"{count(test.degrees_of_freedom, 'degree')} of freedom"
    return (
        f"Proportional hazards: there is {evidence} that the treatment effect changes over time "
        f"(χ² = {test.statistic:.2f} on {df}, {p_text(test.p_value)})."
    )


def conclusions(results: AnalysisResults, tested: RandomisationAnalysis | None = None) -> list[str]:
    """The randomisation test comes first if the randomisation was too restricted for the model to be trusted."""
    primary = results.primary
    sentences = randomisation_sentences(results, tested) if tested and results._lacks_randomness else []
    for contrast in primary.contrasts:
        sentences.append(contrast_sentence(results, contrast))
        sentences += [non_inferiority_sentence(results, contrast)] if results.plan.margin else []
    sentences += [planned_sentence(results, contrast) for contrast in primary.planned_contrasts]
    if primary.follow_up:
        sentences += [log_rank_sentence(results), proportional_hazards_sentence(results)]
    return sentences


def average_sentence(results: AnalysisResults) -> str:
    kind = results.trial.endpoint.type
    most = "lowest" if results.lower_estimate_is_better else "highest"
    measure = {"continuous": "mean", "binary": "risk", "count": "rate", "survival": "hazard"}[kind]
    adjusted = "adjusted " * bool(results.primary.adjusted_for)
    lead = "statistically significant" if results.clear_lead else "not statistically significant"
    text = f"{direction(results)}, arm {quote(results.best_arm)} does best, with the {most} {adjusted}{measure}."
    return f"{text} Allowing for all pairwise comparisons, its advantage is {lead}."


def randomisation_sentences(results: AnalysisResults, tested: RandomisationAnalysis) -> list[str]:
    test = tested.test
    multiplier = percent_scale(results.trial.endpoint)
    among = "re-randomisations by the trial's method" if tested.is_rerun else "candidate allocations"
    text = (
        f"Randomisation test: p = {test.p_value:.3g}. If treatment had no effect on any patient, "
        f"{round(test.p_value * test.pool):,} of the {test.pool:,} {among}, including the actual allocation, would "
        "show average differences at least as large. Allowing the effect to depend on the covariates, "
        f"p = {test.personalised_p_value:.3g}."
    )
    if test.smallest_p_value > results.plan.alpha:
        text += f" These allocations are too few or too similar to give a p-value below {test.smallest_p_value:.3g}."
    sentences = [text]
    level = confidence(results.plan.alpha)
    for arm, shift in tested.shifts.items():
        _, low, high = figures(*shift, multiplier)
        limits = (
            f"is {low} to {high}{' percentage points' * (multiplier > 1)}"
            if math.isfinite(shift.low)
            else "is unbounded"
        )
        pair = f"arm {quote(results.trial.arms[arm])} minus {quote(results.control)}"
        sentences.append(f"The randomisation-based {level} confidence interval for {pair} {limits}.")
    return sentences


def level_sentence(level: FalsePositiveRates) -> str:
    return (
        f"In {level.trials:,} simulated trials with no treatment effect, the false-positive rate was {level.rate:.1%} "
        f"for the first p-value and {level.personalised_rate:.1%} for the second. A valid test gives at most 5%, "
        f"within a simulation error of {100 * level.margin:.1f} percentage points."
    )
