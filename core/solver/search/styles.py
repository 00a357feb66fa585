"""The ways to walk, and which suits a problem."""

from .layout import Style
from .walker import Terrain

# Up to here the quadratic guide finds more in the same time; beyond, the determinant does.
FEW_TERMS = 12

CLIMBING = Style(by_determinant=True, steps=10, temperature=0.04)
WANDERING = Style(by_determinant=True, steps=10, temperature=0.04, wanders=True)
EXPLORING = Style(by_determinant=False, steps=30, temperature=0.3, learning=0.2)
# Near an even split, λ falls with a fixed quadratic form.
REFINING = Style(by_determinant=False, steps=30)


def has_few_terms(terrain: Terrain) -> bool:
    return len(terrain.roster.metric) <= FEW_TERMS


def fitted(style: Style, terrain: Terrain) -> Style:
    """The determinant scores single patients only."""
    if style.by_determinant and not terrain.roster.are_patients:
        return style._replace(by_determinant=False, learning=EXPLORING.learning)
    return style
