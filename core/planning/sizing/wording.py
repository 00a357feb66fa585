"""Simulated power as sentences and a table. A small gain is described as small."""

import pandas as pd

from ...simulated import SHAPES
from ..sweep import METHODS
from ..wording import describe_gain
from .endpoints import figures, percent
from .simulation import SimulatedPower


def power_sentences(simulated: SimulatedPower) -> list[str]:
    ours, *comparators = simulated.to_frame().to_dict("records")
    aims = {
        "average": "For the average effect",
        "ancova": "For the average effect by plain ANCOVA",
        "interaction": f"For an interaction of {figures(simulated.model.change)} {simulated.modifier}",
    }
    texts = []
    for name, aim in aims.items():
        against = (
            f"{comparator[f'{name}_power']:.1%} with {METHODS[comparator['method']].lower()}"
            for comparator in comparators
        )
        best = min(comparators, key=lambda comparator: comparator[f"{name}_gain"])
        conclusion = describe_gain(best[f"{name}_gain"], best[f"{name}_gain_error"])
        texts.append(
            f"{aim}, EvenArms has {ours[f'{name}_power']:.1%} power, against {' and '.join(against)}. "
            f"{'Against the better comparator, this' if len(comparators) > 1 else 'This'} is {conclusion}."
        )
    return texts


def power_assumptions(simulated: SimulatedPower) -> str:
    model = simulated.model
    several = simulated.comparisons > 1
    return (
        f"From {simulated.trials:,} simulated trials of {simulated.patients:,} patients, with a difference of "
        f"{figures(model.difference)}, a standard deviation of {figures(model.sd)} and {percent(model.dropout)} "
        f"dropout. The covariates explain {percent(model.explained)} of the variance (true relationship: "
        f"{SHAPES[model.truth].lower()}). Every trial is analysed with covariate adjustment, at the two-sided "
        f"{percent(model.alpha)} level{', Bonferroni-corrected for the comparisons with the control' * several}."
    )


def power_table(simulated: SimulatedPower) -> pd.DataFrame:
    """Text cells, each probability with its 95% Monte Carlo margin."""
    names = {
        "average_power": "Power: average effect",
        "ancova_power": "Power: plain ANCOVA",
        "interaction_power": "Power: interaction",
        "false_positive_rate": "Type I error per comparison",
    }
    return pd.DataFrame(
        {
            "Method": METHODS[row["method"]],
            **{label: f"{row[name]:.1%} ± {100 * row[f'{name}_error']:.1f}" for name, label in names.items()},
            "RMSE": f"{row['rmse']:#.3g}",
        }
        for row in simulated.to_frame().to_dict("records")
    )
