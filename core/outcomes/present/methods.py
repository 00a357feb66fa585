"""The statistical methods paragraph, for a paper or an analysis plan."""

from collections.abc import Iterator

from ...allocation.design import quoted
from ...inference.adjustment import AdjustedEstimates
from ...version import VERSION
from ...wording import quote
from ..data.endpoint import Endpoint
from ..results import AnalysisResults
from .wording import model_sentence

_REGRESSIONS = {"continuous": "linear", "binary": "logistic", "count": "Poisson"}
_ROBUST = (
    "Standard errors are robust to unequal variances and model misspecification (Ye, Shao, Yi and Zhao 2023), with a "
    "leverage correction and Satterthwaite degrees of freedom."
)


def methods_paragraph(results: AnalysisResults) -> str:
    primary = results.primary
    trial = results.trial
    plan = results.plan
    measure = primary.contrasts[0].measure
    adjusted = f"adjusted for {', '.join(primary.adjusted_for)}" if primary.adjusted_for else "without adjustment"
    sentences = [
        "Patients with an outcome were analysed in their allocated arm (intention-to-treat); missing outcomes were not "
        f"imputed. Each arm was compared with {quote(results.control)} by the {measure}, {adjusted}.",
        *_design(results),
        model_sentence(results),
        _survival(results) if primary.follow_up else _clusters(results) if trial.clusters else _patients(results),
    ]
    if any(len(each.sample.sparse_arms) for each in primary._with_control):
        method = (
            "Miettinen and Nurminen's score method" if trial.endpoint.type == "binary" else "an exact conditional test"
        )
        sentences.append(f"Where every patient in an arm had the same outcome, {method} was used, without covariates.")
    if any(each.missing[results.fitted].any() and each.name in primary.adjusted_for for each in primary.variables):
        sentences.append(
            "Missing covariate values were imputed with the mean or the most common level, with a missing-value "
            "indicator where three or more patients were affected."
        )
    if len(primary.contrasts) > 1 or len(primary.planned_contrasts) > 1:
        apart = ", separately for the planned contrasts" * bool(primary.planned_contrasts)
        sentences.append(
            f"P-values were adjusted for multiple comparisons by Holm's method{apart}; confidence intervals were not."
        )
    sentences.append(f"Tests are two-sided, at the {100 * plan.alpha:g}% level.")
    if plan.margin:
        sentences.append(
            f"Non-inferiority was tested one-sided at {50 * plan.alpha:g}%, with a margin of {plan.margin:g}."
        )
    return " ".join(filter(None, [*sentences, f"The analysis used EvenArms {VERSION}."]))


def _design(results: AnalysisResults) -> Iterator[str]:
    structure = results.primary.structure
    if not structure.eligible[results.fitted].all():
        yield "Each comparison used only the patients who could have been randomised to each of its arms."
    if not structure.randomised[results.trial.arm_of >= 0].all():
        yield "Patients with only one possible arm were excluded."


def _model(endpoint: Endpoint, estimates: AdjustedEstimates) -> str:
    if estimates.within_blocks:
        return "a linear model with common slopes and an intercept for each block"
    common_slopes = "with common slopes (ANCOVA)" if endpoint.type == "continuous" else "with common slopes"
    form = "in each arm" if estimates.adjustment == "each arm" else common_slopes
    return f"a {_REGRESSIONS[endpoint.type]} model {form}"


def _patients(results: AnalysisResults) -> str:
    endpoint = results.trial.endpoint
    fits = [each.adjusted for each in results.primary._with_control if each.adjusted.adjustment != "none"]
    how = ""
    if models := " or ".join(dict.fromkeys(_model(endpoint, each) for each in fits)):
        how = f"Predictions from {models} were averaged over the randomised patients (standardisation). "
    if endpoint.exposure_name:
        how += f"Rates are per unit of {quote(endpoint.exposure_name)}. "
    return how + _ROBUST + " They allow for overdispersion." * (endpoint.type == "count")


def _clusters(results: AnalysisResults) -> str:
    columns = results.trial.clusters.columns if results.trial.clusters else ()
    text = (
        f"The units of analysis were the {results.primary.units.sum():,} clusters of {quoted(columns)}, equally "
        "weighted. "
    )
    if results.primary.adjusted_for:
        text += (
            "Patient-level covariates were adjusted for by their within-cluster slopes, and cluster-level covariates "
            "in a linear model of the cluster means. "
        )
    return text + _ROBUST


def _survival(results: AnalysisResults) -> str:
    model = "A stratified Cox model" if results.primary._main.hazard_strata else "A Cox model"
    text = (
        f"{model} was fitted with Efron's method for ties. It assumes non-informative censoring, and proportional "
        "hazards, which were checked by Grambsch and Therneau's test. "
    )
    if clusters := results.trial.clusters:
        return f"{text}Standard errors allow for the clusters of {quoted(clusters.columns)}."
    return f"{text}The curves are Kaplan-Meier estimates, compared by the log-rank test."
