"""Simulated power in plain words. Where the design gains little, it says so."""

import pandas as pd

from ...simulated import SHAPES
from ..sweep import METHODS
from ..wording import gain_in_words
from .endpoints import figures, percent
from .simulation import SimulatedPower


def power_sentences(simulated: SimulatedPower) -> list[str]:
    ours, *peers = simulated.to_frame().to_dict("records")
    aims = {
        "average": "For the average effect",
        "interaction": f"For an effect that changes by {figures(simulated.supposed.change)} {simulated.modifier}",
    }
    texts = []
    for name, aim in aims.items():
        against = (f"{peer[f'{name}_power']:.1%} with {METHODS[peer['method']].lower()}" for peer in peers)
        best = min(peers, key=lambda peer: peer[f"{name}_gain"])
        verdict = gain_in_words(best[f"{name}_gain"], best[f"{name}_gain_error"])
        texts.append(
            f"{aim}, EvenArms has {ours[f'{name}_power']:.1%} power, against {' and '.join(against)}. "
            f"{'Beside the better of these, that' if len(peers) > 1 else 'That'} is {verdict}."
        )
    return texts


def power_assumptions(simulated: SimulatedPower) -> str:
    supposed, several = simulated.supposed, simulated.comparisons > 1
    return (
        f"From {simulated.trials:,} simulated trials of {simulated.patients:,} patients, with a difference of "
        f"{figures(supposed.difference)}, a standard deviation of {figures(supposed.sd)} and "
        f"{percent(supposed.dropout)} dropout. The covariates explain {percent(supposed.explained)} of the variance, "
        f"in {SHAPES[supposed.truth].lower()}. Every trial is analysed with adjustment for them, at the two-sided "
        f"{percent(supposed.alpha)} level{', shared among the comparisons with the first arm' * several}."
    )


def power_table(simulated: SimulatedPower) -> pd.DataFrame:
    """Text cells, each chance with its 95% simulation margin."""
    names = {
        "average_power": "Power: average effect",
        "interaction_power": "Power: effect differs",
        "false_positive_rate": "False positives",
    }
    return pd.DataFrame(
        {
            "Method": METHODS[row["method"]],
            **{label: f"{row[name]:.1%} ± {100 * row[f'{name}_error']:.1f}" for name, label in names.items()},
            "Typical error": f"{row['rmse']:#.3g}",
        }
        for row in simulated.to_frame().to_dict("records")
    )
