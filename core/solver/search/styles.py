"""The ways to walk, and which suits a problem."""

from .layout import Style
from .walker import Terrain

CLIMBING = Style(by_determinant=True, steps=10, temperature=0.04)
# With many terms, many directions are nearly the weakest, and the determinant says more than λ itself.
WANDERING = Style(by_determinant=True, steps=10, wanders=True)
EXPLORING = Style(by_determinant=False, steps=30, temperature=0.3, learning=0.2)
# Near an even split, λ falls with a fixed quadratic form.
REFINING = Style(by_determinant=False, steps=30)


def fitted(style: Style, terrain: Terrain) -> Style:
    """The determinant scores single patients only. Groups get the quadratic guide."""
    if not style.by_determinant or terrain.roster.are_patients:
        return style
    # With many terms, fixed targets do best.
    return Style(False, style.steps, CLIMBING.temperature, learning=EXPLORING.learning * terrain.has_few_terms)


def usual(terrain: Terrain) -> Style:
    """The quickest way up."""
    return fitted(CLIMBING if terrain.has_few_terms else WANDERING, terrain)
