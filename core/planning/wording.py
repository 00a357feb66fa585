"""What-if results as sentences. A small gain is described as small."""

import math

import pandas as pd

from ..wording import count, quote, some
from .decisions import Simulation
from .extra_patients import ExtraPatients
from .measures import Median
from .sweep import METHODS, Point

SMALL_ERROR_GAIN = 0.05
SMALL_RATE_GAIN = 0.02
SMALL_SHARE_OF_PATIENTS = 0.1
SEARCH_NOISE = 0.01


def se_text(value: float) -> str:
    return f"{value:.3f}" if math.isfinite(value) else "unbounded"


def sweep_sentence(points: list[Point]) -> str:
    gains = [
        1 - point.scores["evenarms"].worst_se.value / comparator
        for point in points
        if len(point.scores) > 1 and math.isfinite(point.scores["evenarms"].worst_se.value)
        for comparator in [min(each.worst_se.value for method, each in point.scores.items() if method != "evenarms")]
    ]
    if not gains:
        return ""
    low, high = (f"{abs(gain):.0%} {'smaller' if gain >= 0 else 'larger'}" for gain in (min(gains), max(gains)))
    if low == high:
        change = low
    elif min(gains) >= 0:
        change = f"{min(gains):.0%} to {high}"
    else:
        change = f"{low} to {high}"
    text = f"With EvenArms, the worst-case standard error is {change} than with the better comparator."
    return f"{text} That is a small difference." if max(map(abs, gains)) < SMALL_ERROR_GAIN else text


def extra_sentences(answer: ExtraPatients) -> list[str]:
    def needs(total: Median) -> str:
        if math.isinf(total.value):
            return f"more than {answer.sizes[-1] - answer.patients:,} additional patients (the most simulated)"
        extra, low, high = (size - answer.patients for size in (total.value, total.low, total.high))
        if extra == 0:
            return "no additional patients"
        spread = f"{low:,.0f} to {high:,.0f}" if math.isfinite(high) else f"{low:,.0f} or more"
        small = ", a small gain" if extra < SMALL_SHARE_OF_PATIENTS * answer.patients else ""
        return f"about {extra:,.0f} more ({extra / answer.patients:.0%}{small}; 95% Monte Carlo interval {spread})"

    return [
        f"To match this design's worst-case standard error with {answer.patients:,} patients, "
        f"simple randomisation needs {needs(answer.for_worst_case)}.",
        "To match its average standard error over all patients, simple randomisation needs "
        f"{needs(answer.for_average_patient)}.",
    ]


def cost_sentence(costs: pd.DataFrame) -> str:
    known = costs.dropna(subset="saving")
    if known.empty:
        return ""
    top = known.iloc[0]
    tied = known[known["saving"] > top["saving"] - SEARCH_NOISE]["covariate"].tolist()
    fall = f"reduces the worst-case standard error by {top['saving']:.0%}"
    small = " That is a small cost." if top["saving"] < SMALL_ERROR_GAIN else ""
    if len(tied) > 1:
        who = "All" if len(tied) == len(known) else some([quote(name) for name in tied])
        return f"No single covariate stands out. {who} cost about the same: omitting one of them {fall} at most.{small}"
    terms = count(int(top["terms"]), "model term")
    return f"{quote(top['covariate'])} costs the most. It adds {terms}, and omitting it {fall}.{small}"


def describe_gain(gain: float, error: float) -> str:
    """Describes a difference between two probabilities, given its Monte Carlo margin."""
    if abs(gain) <= error:
        return "no difference beyond Monte Carlo error"
    return f"a {'small ' * int(abs(gain) < SMALL_RATE_GAIN)}{'gain' if gain > 0 else 'loss'}"


def decision_sentences(simulation: Simulation) -> list[str]:
    ours, *comparators = simulation.to_frame().to_dict("records")
    texts = [
        f"With EvenArms, {ours['best_arm_rate']:.1%} of patients receive their best arm, and the expected loss is "
        f"{ours['expected_loss']:.3g} in the outcome's units."
    ]
    for comparator in comparators:
        gain = comparator["rate_gain"]
        error = comparator["rate_gain_error"]
        name = METHODS[comparator["method"]].lower()
        conclusion = describe_gain(gain, error)
        texts.append(
            f"Compared with {name}, the difference is {100 * gain:+.2f} ± {100 * error:.2f} percentage points: "
            f"{conclusion}."
        )
        if comparator["singular"] >= 0.01:
            texts[-1] += (
                f" In {comparator['singular']:.0%} of its trials, an effect was not estimable and was set to 0."
            )
    return texts
