"""The paragraph that says how the arms were compared, for a paper or an analysis plan."""

from ...allocation.design import quoted
from ...version import VERSION
from ...wording import quote
from ..results import AnalysisResults

_REGRESSIONS = {"continuous": "linear", "binary": "logistic", "count": "Poisson"}
_ROBUST = (
    "Standard errors are robust to unequal variances and to a wrong model (Ye, Shao, Yi and Zhao 2023), with a "
    "correction for leverage and Satterthwaite degrees of freedom."
)


def methods_paragraph(results: AnalysisResults) -> str:
    primary, trial, measure = results.primary, results.trial, results.primary.contrasts[0].measure
    adjusted = f"adjusted for {', '.join(primary.adjusted_for)}" if primary.adjusted_for else "without adjustment"
    sentences = [
        "Patients with an outcome were analysed in the arm to which they were allocated; missing outcomes were not "
        f"imputed. Each arm was compared with {quote(results.control)} by the {measure}, {adjusted}.",
        _times(results) if primary.follow_up else _clusters(results) if trial.clusters else _patients(results),
    ]
    if any(variable.missing[results.fitted].any() for variable in primary.variables):
        sentences.append(
            "A missing covariate was replaced by its mean or commonest level, with a term for being missing where "
            "three or more patients lacked it."
        )
    if len(primary.contrasts) > 1:
        sentences.append("P-values were adjusted for the number of arms by Holm's method; the intervals were not.")
    return " ".join([*sentences, f"Tests are two-sided. The analysis used EvenArms {VERSION} with statsmodels."])


def _patients(results: AnalysisResults) -> str:
    endpoint, adjustment = results.trial.endpoint, results.primary.adjusted.adjustment
    model = f"a {_REGRESSIONS[endpoint.type]} model " + (
        "in each arm" if adjustment == "each arm" else "with common slopes"
    )
    how = f"Predictions from {model} were averaged over all analysed patients (standardisation). " * (
        adjustment != "none"
    )
    if endpoint.exposure_name:
        how += f"Rates are for each unit of {quote(endpoint.exposure_name)}. "
    return how + _ROBUST + " They allow for overdispersion." * (endpoint.type == "count")


def _clusters(results: AnalysisResults) -> str:
    columns = results.trial.clusters.columns if results.trial.clusters else ()
    text = f"The units were the {results.primary.units.sum():,} clusters of {quoted(columns)}, each of equal weight. "
    if results.primary.adjusted_for:
        text += (
            "Patients' covariates were allowed for by their slopes within clusters, and the clusters' own in a linear "
            "model of the cluster means. "
        )
    return text + _ROBUST


def _times(results: AnalysisResults) -> str:
    text = "Cox's model was fitted with Efron's method for ties" + ", with a baseline for each stratum" * bool(
        results.primary.strata
    )
    text += ". It assumes proportional hazards, and censoring that is unrelated to prognosis. "
    if clusters := results.trial.clusters:
        return f"{text}Standard errors come from a jackknife over the clusters of {quoted(clusters.columns)}."
    return f"{text}The curves are Kaplan-Meier estimates, compared by the log-rank test."
