"""What-if results as sentences. A small gain is described as small."""

import math

import pandas as pd

from ..problem.balance import Balance
from ..wording import count, quote, some
from .decisions import Simulation
from .extra_patients import ExtraPatients
from .measures import Median
from .personalising import ASSURANCE, Personalising
from .scenario import Factor
from .sweep import METHODS, Point

SMALL_ERROR_GAIN = 0.05
SMALL_RATE_GAIN = 0.02
SMALL_SHARE_OF_PATIENTS = 0.1
SEARCH_NOISE = 0.01
ORDINALS = {3: "third", 4: "fourth", 5: "fifth", 6: "sixth"}


def se_text(value: float) -> str:
    return f"{value:.3f}" if math.isfinite(value) else "unbounded"


def _change(new: float, old: float, up: str, down: str) -> str:
    change = new / old - 1
    return "about the same" if abs(change) < 0.005 else f"{abs(change):.0%} {up if change > 0 else down}"


def _is_estimable(point: Point) -> bool:
    return bool(point.scores) and math.isfinite(point.scores["evenarms"].worst_se.value)


def _has_ratio(point: Point) -> bool:
    return bool(point.scenario and point.scenario.design.balance.ratio)


def _compared(over: Factor, current: Point, points: list[Point]) -> tuple[Point, Point] | None:
    """The alternative that best stands for the question, and the design to compare it with."""
    others = [point for point in points if _is_estimable(point) and point.scenario != current.scenario]
    if not others or not _is_estimable(current):
        return None
    by_error = sorted(others, key=lambda point: point.scores["evenarms"].worst_se.value)
    if over == "arms":
        return next((point for point in others if (point.number or 0) > (current.number or 0)), others[-1]), current
    if over == "balance":
        unequal = list(filter(_has_ratio, by_error)) or by_error
        return unequal[len(unequal) // 2], current
    if over == "covariates" and (others[0].terms or 0) < (current.terms or 0):
        return current, others[0]
    return (by_error[-1] if over == "scaling" else others[-1]), current


def _named(over: Factor, point: Point) -> str:
    assert point.scenario is not None
    design = point.scenario.design
    if over == "covariates":
        names = [quote(name) for name in design.covariates or ()]
        return count(len(names), "covariate") if len(names) > 3 else ", ".join(names) + " alone" * (len(names) == 1)
    if over == "balance" and design.balance == Balance():
        return "equal arms"
    return f"{point.label} scaling" if over == "scaling" else point.label


def sweep_headline(over: Factor, current: Point, points: list[Point]) -> str:
    """Answers the sweep's own question, by comparing an alternative with the current design."""
    if (pair := _compared(over, current, points)) is None:
        return ""
    new, old = (point.scores["evenarms"] for point in pair)
    worst = f"the worst-case standard error is {_change(new.worst_se.value, old.worst_se.value, 'larger', 'smaller')}"
    wider = new.comparison_se.value / old.comparison_se.value - 1
    arms = pair[0].number or 0
    if over == "arms" and arms == (current.number or 0) + 1 and arms in ORDINALS:
        return f"A {ORDINALS[arms]} arm widens each comparison's interval by {wider:.0%}, and {worst}."
    start = f"With {_named(over, pair[0])} instead of {_named(over, pair[1])}"
    if over in ("scaling", "covariates"):
        return f"{start}, {worst}, and the efficiency is {new.efficiency.value:.1%} against {old.efficiency.value:.1%}."
    interval = _change(new.comparison_se.value, old.comparison_se.value, "wider", "narrower")
    which = "the interval of a comparison with the first arm" if over == "balance" else "each comparison's interval"
    return f"{start}, {worst}, and {which} is {interval}."


def changes(current: Point, point: Point) -> tuple[str, str]:
    """In a comparison's interval and in the worst-case standard error, from the current design's."""
    if not (_is_estimable(current) and _is_estimable(point)):
        return "", ""
    new, old = point.scores["evenarms"], current.scores["evenarms"]
    interval = new.comparison_se.value / old.comparison_se.value - 1
    return f"{interval:+z.0%}", f"{new.worst_se.value / old.worst_se.value - 1:+z.0%}"


def comparator_sentence(points: list[Point]) -> str:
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
    text = f"In these designs, EvenArms' worst-case standard error is {change} than the better comparator's."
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
        f"With EvenArms, the shrunken rule gives {ours['shrunken_best_arm_rate']:.1%} of patients their best arm, the "
        f"paper's rule {ours['best_arm_rate']:.1%}, and one arm for all {ours['one_arm_best_arm_rate']:.1%}."
    ]
    if ours["expected_loss"] + ours["expected_loss_error"] < ours["shrunken_expected_loss"]:
        texts.append(
            "The paper's rule does better here, because this simulation guarantees heterogeneity in every covariate. "
            "Shrinkage protects a real trial, which may have little or none."
        )
    for comparator in comparators:
        gain = comparator["shrunken_rate_gain"]
        error = comparator["shrunken_rate_gain_error"]
        name = METHODS[comparator["method"]].lower()
        texts.append(
            f"Compared with {name}, the design changes the shrunken rule's figure by {100 * gain:+.2f} ± "
            f"{100 * error:.2f} percentage points: {describe_gain(gain, error)}."
        )
        if comparator["singular"] >= 0.01:
            texts[-1] += (
                f" In {comparator['singular']:.0%} of its trials, an effect was not estimable and was set to 0."
            )
    return texts


def _about(patients: float) -> str:
    return f"{float(f'{patients:.2g}'):,.0f}"


def personalising_sentences(answer: Personalising) -> list[str]:
    """The headline comes first."""
    largest = answer.curve[-1]
    if math.isinf(answer.needed):
        return [
            f"Personalising does not pay with up to {largest.patients:,} patients.",
            f"At that size, the shrunken rule beats one arm for all in {largest.assurance:.0%} of trials, and gains "
            f"{answer.gain:z.2g} on average, in the outcome's units.",
        ]
    size = (
        f"{answer.needed:,} patients or fewer" if answer.is_upper_limit else f"about {_about(answer.needed)} patients"
    )
    texts = [
        f"Personalising pays from {size}.",
        f"With that many under simple randomisation, the shrunken rule beats one arm for all in at least "
        f"{ASSURANCE:.0%} of trials. It gains {answer.gain:.2g} on average, in the outcome's units. Smaller trials "
        "gain less, and less reliably.",
    ]
    if (saving := answer.saving) is None:
        return texts
    if saving.patients <= max(saving.error, 0.5):
        return [*texts, "The E-optimal design saves no patients here, beyond Monte Carlo error."]
    share = saving.patients / answer.needed
    small = " That is a small saving." * (share < SMALL_SHARE_OF_PATIENTS)
    saved = f"{saving.patients:,.0f} ± {max(saving.error, 1):,.0f} of them ({share:.0%})"
    return [*texts, f"The E-optimal design saves {saved}.{small}"]
