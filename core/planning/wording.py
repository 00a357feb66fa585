"""The planning answers in plain words. A small gain is called small."""

import math

import pandas as pd

from ..wording import count, quote, some
from .decisions import Simulation
from .extra_patients import ExtraPatients
from .precision import Median
from .sweep import METHODS, Point

SMALL_ERROR_GAIN = 0.05
SMALL_RATE_GAIN = 0.02
SMALL_SHARE_OF_PATIENTS = 0.1
SEARCH_NOISE = 0.01


def error_text(value: float) -> str:
    return f"{value:.3f}" if math.isfinite(value) else "unbounded"


def sweep_sentence(points: list[Point]) -> str:
    gains = [
        1 - point.scores["evenarms"].worst_se.value / peer
        for point in points
        if len(point.scores) > 1 and math.isfinite(point.scores["evenarms"].worst_se.value)
        for peer in [min(each.worst_se.value for method, each in point.scores.items() if method != "evenarms")]
    ]
    if not gains:
        return ""
    low, high = (f"{abs(gain):.0%} {'smaller' if gain >= 0 else 'larger'}" for gain in (min(gains), max(gains)))
    if low != high and min(gains) >= 0:
        low = low.removesuffix(" smaller")
    text = f"Against the better of the two randomisations, the error of the least certain prediction is {low}"
    text += "." if low == high else f" to {high}."
    return f"{text} That is a small difference." if max(map(abs, gains)) < SMALL_ERROR_GAIN else text


def extra_sentences(answer: ExtraPatients) -> list[str]:
    def needs(total: Median) -> str:
        if math.isinf(total.value):
            return f"more than {answer.sizes[-1] - answer.patients:,} further patients, the most that were tried"
        extra, low, high = (size - answer.patients for size in (total.value, total.low, total.high))
        if extra == 0:
            return "no further patients"
        spread = f"{low:,.0f} to {high:,.0f}" if math.isfinite(high) else f"{low:,.0f} or more"
        small = ", a small gain" if extra < SMALL_SHARE_OF_PATIENTS * answer.patients else ""
        return f"about {extra:,.0f} more ({extra / answer.patients:.0%}{small}; simulation interval {spread})"

    return [
        f"To predict the hardest patient's outcome as precisely as this design does with {answer.patients:,} patients, "
        f"simple randomisation needs {needs(answer.for_worst_case)}.",
        f"To do as well on average over all patients, it needs {needs(answer.for_average_patient)}.",
    ]


def cost_sentence(costs: pd.DataFrame) -> str:
    known = costs.dropna(subset="saving")
    if known.empty:
        return ""
    top = known.iloc[0]
    tied = known[known["saving"] > top["saving"] - SEARCH_NOISE]["covariate"].tolist()
    fall = f"the error of the least certain prediction falls by {top['saving']:.0%}"
    small = " That is a small cost." if top["saving"] < SMALL_ERROR_GAIN else ""
    if len(tied) > 1:
        who = "All" if len(tied) == len(known) else some([quote(name) for name in tied])
        return f"No one covariate stands out. {who} cost about the same: without one of them, {fall} at most.{small}"
    terms = count(int(top["terms"]), "model term")
    return f"{quote(top['covariate'])} costs the most. It takes {terms}, and without it {fall}.{small}"


def gain_in_words(gain: float, error: float) -> str:
    """For a difference between two chances, and its simulation margin."""
    if abs(gain) <= error:
        return "no difference beyond simulation error"
    return f"a {'small ' * int(abs(gain) < SMALL_RATE_GAIN)}{'gain' if gain > 0 else 'loss'}"


def decision_sentences(simulation: Simulation) -> list[str]:
    ours, *peers = simulation.to_frame().to_dict("records")
    texts = [
        f"With EvenArms, {ours['best_arm_rate']:.1%} of patients get their truly best arm, and the expected loss is "
        f"{ours['expected_loss']:.3g} in the outcome's units."
    ]
    for peer in peers:
        gain, error, name = peer["rate_gain"], peer["rate_gain_error"], METHODS[peer["method"]].lower()
        verdict = gain_in_words(gain, error)
        texts.append(f"Against {name} that is {100 * gain:+.2f} ± {100 * error:.2f} percentage points: {verdict}.")
        if peer["singular"] >= 0.01:
            texts[-1] += f" In {peer['singular']:.0%} of its trials an arm could not estimate some effect, taken as 0."
    return texts
