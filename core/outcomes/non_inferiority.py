"""The margin of a non-inferiority trial, on the same scale as in the sample size calculation."""

from dataclasses import replace

from ..errors import EvenArmsError
from ..remedies import Remedy
from .data.plan import AnalysisPlan, OutcomeType


def with_checked_margin(plan: AnalysisPlan, kind: OutcomeType) -> AnalysisPlan:
    """A margin for a ratio implies the direction of benefit. For a difference, the direction is never assumed."""
    margin = plan.margin
    if margin is None:
        return plan
    if kind == "binary" and margin >= 1:
        text = "The margin for a risk difference must be a fraction between 0 and 1, such as 0.1 for 10 points."
        raise EvenArmsError(text, Remedy.MARGIN)
    if kind in ("continuous", "binary"):
        if plan.lower_is_better is None:
            raise EvenArmsError(
                "A non-inferiority verdict depends on the direction of benefit. Specify which direction is better.",
                Remedy.WHICH_IS_BETTER if kind == "continuous" else Remedy.EVENT_IS,
            )
        return plan
    implied = (margin > 1) != (kind == "survival")
    if margin == 1 or plan.lower_is_better not in (None, implied):
        ratio = "hazard ratio" if kind == "survival" else "rate ratio"
        text = f"The margin is the {ratio} to rule out: above 1 if the event is bad, and below 1 if it is good."
        raise EvenArmsError(text, Remedy.MARGIN)
    return replace(plan, lower_is_better=implied)
