"""Numbers as text, with no more digits than their uncertainty warrants."""

import math

from ...inference.estimates import Effect

UNDEFINED = "not estimable"


def digits_for(margin: float) -> int:
    """Enough decimals to show two digits of the uncertainty."""
    return min(max(1 - math.floor(math.log10(margin)), 0), 12) if 0 < margin < math.inf else 2


def p_number(p: float) -> str:
    return UNDEFINED if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_text(p: float) -> str:
    return f"p {'= ' * (p >= 0.001)}{p_number(p)}"


def confidence(alpha: float) -> str:
    return f"{100 * (1 - alpha):.10g}%"


def figures(estimate: float, low: float, high: float, multiplier: float = 1) -> list[str]:
    """The estimate and its limits, to the same decimals. A `multiplier` of 100 gives percentages."""
    places = digits_for(multiplier * min(estimate - low, high - estimate, key=lambda side: side or math.inf))
    return [f"{multiplier * each:z,.{places}f}".replace("inf", "∞") for each in (estimate, low, high)]


def with_interval(estimate: float, low: float, high: float, multiplier: float = 1) -> str:
    if math.isnan(estimate):
        return UNDEFINED
    texts = figures(estimate, low, high, multiplier)
    return texts[0] if math.isnan(low) else "{} ({} to {})".format(*texts)


def effect_text(effect: Effect, multiplier: float = 1) -> str:
    return with_interval(effect.estimate, effect.low, effect.high, multiplier)
