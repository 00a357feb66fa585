"""What each chart shows, in the same words on the page and in the report."""

import numpy as np

from ..problem.problem import Problem
from ..problem.sampling import describe_sampling
from .chance import DESIGNS, Chance
from .prediction import Prediction
from .spectrum import Spectrum

PRECISION = (
    "100% is the precision of a perfectly even split, in an analysis that adjusts for these covariates and with an "
    "outcome that follows them as modelled."
)
MEANS = "Only the covariates' means were balanced, so nothing is claimed about the precision for any kind of patient."
CLUSTERS = "The clusters' sizes and mean covariates were balanced, and each cluster counts once in these figures."
LOVE_PLOT = (
    "Each row is the difference between the highest and the lowest arm, in standard deviations of the whole cohort. "
    "Under 0.1, the dotted line, is usually taken as negligible."
)
TRADE = (
    "The larger the set that the lot is drawn from, the harder the result is to foresee, and the less even a typical "
    "draw is. Sets larger than the pool are estimated from random designs."
)
SCORES = "The balance score of random designs under the same rules, and of this allocation. Lower is better."


def chance_caption(chance: Chance, problem: Problem) -> str:
    designs, gain = len(chance.objectives), chance.relative_improvement
    improvement = "not defined, because the random median is 0" if gain is None else f"{gain:,.1f}%"
    fewer = f" The table is large, so only {designs:,} were drawn instead of {DESIGNS:,}." if designs < DESIGNS else ""
    return (
        f"{describe_sampling(problem)}{fewer} In the paper's terms, its percentile among them is "
        f"{chance.percentile:.1f}, and its relative improvement (RI) over their median is {improvement}."
    )


def spectrum_caption(spectrum: Spectrum, arms: tuple[str, ...]) -> str:
    leading = [label for label, share in spectrum.weakest_direction.items() if share >= 0.15][:3]
    made_of = f"mostly {' and '.join(leading)}" if leading else "many covariates a little"
    return (
        "Each point is how precisely an arm can learn about one combination of the covariates. The lowest is the "
        f"hardest kind of patient, which the solver raises. Here it is in the arm {arms[spectrum.weakest_arm]}, "
        f"and concerns {made_of}."
    )


def prediction_caption(prediction: Prediction, patients: int) -> str:
    profiles, p_value = len(prediction.ours), prediction.wilcoxon_p
    who = "the patients" if profiles == patients else f"a random sample of {profiles:,} patients"
    p_text = "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.4f}"
    text = (
        f"For {prediction.share_improved:.0%} of {who}, the least certain arm's prediction is more precise under this "
        f"allocation than under one random design (one-sided Wilcoxon signed-rank test, {p_text})."
    )
    for name, values in (("the random design", prediction.random), ("this allocation", prediction.ours)):
        if unseen := int(np.isinf(values).sum()):
            text += f" Under {name}, {unseen:,} cannot be predicted at all in some arm, and are not drawn."
    return text
