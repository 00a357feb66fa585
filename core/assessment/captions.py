"""Chart captions, shared by the dashboard and the report."""

import numpy as np

from ..problem.problem import Problem
from ..problem.sampling import describe_sampling
from .chance import DESIGNS, Chance
from .prediction import Prediction
from .spectrum import Spectrum

PRECISION = (
    "Efficiency compares an allocation with perfectly balanced arms (100%), assuming that the analysis adjusts for "
    "these covariates and that the outcome follows the model. The worst-case covariate profile is the combination of "
    "covariate values for which the outcome is hardest to predict."
)
MEANS = "Only the covariate means were balanced, so no efficiency is reported."
CLUSTERS = "Cluster sizes and cluster-level covariate means were balanced. Each cluster counts once in these figures."
LOVE_PLOT = (
    "Each row shows a standardised mean difference: the highest arm mean minus the lowest, in standard deviations of "
    "the whole cohort. Values below 0.1 (the dotted line) are usually considered negligible."
)
TRADE = (
    "More randomness protects against what was not measured, and costs some balance on what was. Each point is a set "
    "of allocations for this cohort."
)
SCORES = "The balance score of random designs under the same rules, and of this allocation. Lower is better."


def chance_caption(chance: Chance, problem: Problem) -> str:
    designs = len(chance.objectives)
    gain = chance.relative_improvement
    improvement = "not defined, because the random median is 0" if gain is None else f"{gain:,.1f}%"
    fewer = f" The table is large, so {designs:,} were generated instead of {DESIGNS:,}." if designs < DESIGNS else ""
    return (
        f"{describe_sampling(problem)}{fewer} The percentile of this allocation among them is "
        f"{chance.percentile:.1f}, and its relative improvement (RI) over their median is {improvement}."
    )


def spectrum_caption(spectrum: Spectrum, arms: tuple[str, ...]) -> str:
    leading = [label for label, share in spectrum.weakest_direction.items() if share >= 0.15][:3]
    composition = f"mainly involves {' and '.join(leading)}" if leading else "is spread over many covariates"
    return (
        "Each point is an eigenvalue: the information that an arm has about one combination of the covariates. The "
        "smallest corresponds to the worst-case covariate profile, and E-optimality maximises it. Here it is in arm "
        f"{arms[spectrum.weakest_arm]} and {composition}."
    )


def prediction_caption(prediction: Prediction, patients: int) -> str:
    profiles = len(prediction.ours)
    p_value = prediction.wilcoxon_p
    who = "the patients" if profiles == patients else f"a random sample of {profiles:,} patients"
    p_text = "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.4f}"
    text = (
        f"For {prediction.share_improved:.0%} of {who}, the largest prediction variance across the arms is lower under "
        f"this allocation than under one random design (one-sided Wilcoxon signed-rank test, {p_text})."
    )
    for name, values in (("the random design", prediction.random), ("this allocation", prediction.ours)):
        if inestimable := int(np.isinf(values).sum()):
            text += f" Under {name}, {inestimable:,} cannot be predicted in at least one arm and are not plotted."
    return text
