"""The part of the form that states the analysis plan: the model, the level, a margin and planned contrasts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from core.errors import EvenArmsError
from core.outcomes.contrasts import dose_trend, factorial, parse_contrasts, pooled_against_control
from core.outcomes.data.plan import OutcomeType

from ..shared.widgets import kept, plain

MODELS = {
    "": "Chosen from the data",
    "ancova": "Common slopes (ANCOVA)",
    "per-arm": "A model in each arm",
    "unadjusted": "Unadjusted",
}
MARGINS: dict[OutcomeType, tuple[str, str]] = {
    "continuous": ("in the outcome's units", "The largest acceptable loss."),
    "binary": ("percentage points", "The largest acceptable loss."),
    "count": ("rate ratio", "The ratio to rule out: above 1 if the event is bad, and below 1 if it is good."),
    "survival": ("hazard ratio", "The ratio to rule out: above 1 if the event is bad, and below 1 if it is good."),
}
NONE = "None"
POOLED = "Pooled doses against control"
TREND = "Dose trend"
FACTORIAL = "Factorial: main effects and interaction"
OWN = "Your own weights"
ROLES = ("First treatment only", "Second treatment only", "Both treatments")
WIDTH = 230


@dataclass
class PlanChoices:
    model: str = ""
    alpha: float = 5.0  # percent
    margin: float | None = None
    contrast: str = NONE
    pooled: list[str] = field(default_factory=list)
    doses: dict[str, float | None] = field(default_factory=dict)
    roles: list[str | None] = field(default_factory=lambda: [None] * len(ROLES))
    weights: str = ""
    outcome: tuple[str | None, str] | None = None  # that the margin was given for
    arms: tuple[str, ...] = ()  # that the contrast was set up for, with the control first


def ask_plan(
    chosen: PlanChoices, outcome: str | None, kind: OutcomeType, arms: Sequence[str], control: str | None
) -> dict[str, Any]:
    """Returns the arguments for `analyze`."""
    if chosen.outcome != (outcome, kind):
        chosen.outcome = (outcome, kind)
        chosen.margin = None
    with st.container(horizontal=True):
        hint = "A model that is fixed here is refused if it cannot be fitted, never replaced by another."
        st.selectbox("Model", MODELS, format_func=MODELS.__getitem__, help=hint, width=WIDTH, **kept(chosen, "model"))
        hint = "Two-sided. Non-inferiority is tested one-sided, at half of it."
        binding = kept(chosen, "alpha")
        st.number_input("Significance level (%)", 0.001, 49.0, step=1.0, format="%g", help=hint, width=WIDTH, **binding)
        unit, hint = MARGINS[kind]
        options: dict[str, Any] = {"value": None, "format": "%g", "placeholder": "None", "help": hint}
        st.number_input(f"Non-inferiority margin ({unit})", 0.0, width=WIDTH + 90, **options, **kept(chosen, "margin"))
    margin = chosen.margin / (100 if kind == "binary" else 1) if chosen.margin else None
    contrasts = _ask_contrasts(chosen, arms, control) if control and len(arms) > 2 else {}
    return {"model": chosen.model or None, "alpha": chosen.alpha / 100, "margin": margin, "contrasts": contrasts}


def _ask_contrasts(chosen: PlanChoices, arms: Sequence[str], control: str) -> dict[str, Any]:
    ordered = (control, *(arm for arm in arms if arm != control))
    if chosen.arms != ordered:
        chosen.arms = ordered
        chosen.contrast = NONE
        chosen.pooled = list(ordered[1:])
        chosen.doses = dict.fromkeys(ordered) | {control: 0.0}
        chosen.roles = [None] * len(ROLES)
    forms: dict[str, Callable[[], dict[str, Any]]] = {
        NONE: dict,
        POOLED: lambda: _pooled(chosen),
        TREND: lambda: _trend(chosen),
        FACTORIAL: lambda: _factorial(chosen),
        OWN: lambda: _own(chosen, arms),
    }
    offered = [name for name in forms if name != FACTORIAL or len(arms) >= 4]
    with st.container(horizontal=True):
        st.selectbox("Planned contrasts", offered, width=WIDTH + 90, **kept(chosen, "contrast"))
        try:
            return forms[chosen.contrast]()
        except EvenArmsError as error:  # an unfinished contrast does not hold up the rest of the analysis
            unfinished = error.text
    st.info(plain(unfinished), icon=":material/info:")
    return {}


def _pooled(chosen: PlanChoices) -> dict[str, Any]:
    hint = "Each has the same weight."
    st.multiselect(
        "Arms to pool", chosen.arms[1:], select_all=False, help=hint, width=2 * WIDTH, **kept(chosen, "pooled")
    )
    if not chosen.pooled:
        raise EvenArmsError("Choose the arms to pool.")
    return pooled_against_control(chosen.arms[0], chosen.pooled)


def _trend(chosen: PlanChoices) -> dict[str, Any]:
    hint = "Any score will do, such as the dose, its logarithm or its rank. An arm left blank is not in the trend."
    for at, arm in enumerate(chosen.arms):
        binding = kept(chosen.doses, arm, f"outcomes.dose.{at}")
        st.number_input(f"Dose of {plain(arm)}", value=None, format="%g", help=hint, width=150, **binding)
    return dose_trend({arm: dose for arm, dose in chosen.doses.items() if dose is not None})


def _factorial(chosen: PlanChoices) -> dict[str, Any]:
    for at, role in enumerate(ROLES):
        st.selectbox(role, chosen.arms[1:], None, width=WIDTH - 40, **kept(chosen.roles, at, f"outcomes.role.{at}"))
    first, second, both = chosen.roles
    if not (first and second and both):
        raise EvenArmsError("Choose the arm for each role. The control arm is the one with neither treatment.")
    return factorial(chosen.arms[0], first, second, both)


def _own(chosen: PlanChoices, arms: Sequence[str]) -> dict[str, Any]:
    label = f"Weights of {plain(', '.join(arms))}, in that order"
    example = f"my contrast = -1, 1{', 0' * (len(arms) - 2)}"
    hint = "One contrast on each line. Its weights must sum to 0."
    st.text_area(label, placeholder=example, help=hint, width=2 * WIDTH, **kept(chosen, "weights"))
    return parse_contrasts(line for line in chosen.weights.splitlines() if line.strip())
