"""The statistical methods paragraph, for a paper or an analysis plan."""

from ...allocation.design import quoted
from ...version import VERSION
from ...wording import quote
from ..results import AnalysisResults

_REGRESSIONS = {"continuous": "linear", "binary": "logistic", "count": "Poisson"}
_ROBUST = (
    "Standard errors are robust to unequal variances and model misspecification (Ye, Shao, Yi and Zhao 2023), with a "
    "leverage correction and Satterthwaite degrees of freedom."
)


def methods_paragraph(results: AnalysisResults) -> str:
    primary = results.primary
    trial = results.trial
    measure = results.primary.contrasts[0].measure
    adjusted = f"adjusted for {', '.join(primary.adjusted_for)}" if primary.adjusted_for else "without adjustment"
    sentences = [
        "Patients with an outcome were analysed in their allocated arm (intention-to-treat); missing outcomes were not "
        f"imputed. Each arm was compared with {quote(results.control)} by the {measure}, {adjusted}.",
        _survival(results) if primary.follow_up else _clusters(results) if trial.clusters else _patients(results),
    ]
    if any(variable.missing[results.fitted].any() for variable in primary.variables):
        sentences.append(
            "Missing covariate values were imputed with the mean or the most common level, with a missing-value "
            "indicator where three or more patients were affected."
        )
    if len(primary.contrasts) > 1:
        sentences.append(
            "P-values were adjusted for multiple comparisons by Holm's method; confidence intervals were not."
        )
    return " ".join([*sentences, f"Tests are two-sided. The analysis used EvenArms {VERSION} with statsmodels."])


def _patients(results: AnalysisResults) -> str:
    endpoint = results.trial.endpoint
    adjustment = results.primary.adjusted.adjustment
    common_slopes = "with common slopes (ANCOVA)" if endpoint.type == "continuous" else "with common slopes"
    model = f"a {_REGRESSIONS[endpoint.type]} model {'in each arm' if adjustment == 'each arm' else common_slopes}"
    how = ""
    if adjustment != "none":
        how = f"Predictions from {model} were averaged over all analysed patients (standardisation). "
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
    model = "A stratified Cox model" if results.primary.strata else "A Cox model"
    text = (
        f"{model} was fitted with Efron's method for ties. It assumes proportional hazards and non-informative "
        "censoring. "
    )
    if clusters := results.trial.clusters:
        return f"{text}Standard errors come from a jackknife over the clusters of {quoted(clusters.columns)}."
    return f"{text}The curves are Kaplan-Meier estimates, compared by the log-rank test."
