"""The style shared by all charts. Every colour is visible in both the light and the dark theme."""

import html
import textwrap
from typing import Any

import plotly.graph_objects as go

from ..arrays import Floats
from ..assessment.scale import PrecisionScale

# Okabe and Ito's colour-blind-safe set, then three of Paul Tol's. Beyond ten arms, markers distinguish them.
ARM_COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#999933",
    "#AA4499",
    "#44AA99",
    "#CC6677",
)
ARM_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down")
OURS = "#14919B"
CHANCE = "#8C969B"
BOUND = "#C2588A"
# Random designs are hatched, so that they can be distinguished without colour.
HATCHED = {
    "pattern": {"shape": "/", "size": 6, "solidity": 0.35, "bgcolor": "rgba(0,0,0,0)", "fgcolor": CHANCE},
    "line": {"color": CHANCE, "width": 1},
}
# The logo links to another site, and the sharing button would send the chart to one.
CONFIG = {"displaylogo": False, "showSendToCloud": False, "modeBarButtonsToRemove": ["sendChartToCloud", "lasso2d"]}


def arm_colour(arm: int) -> str:
    return ARM_COLOURS[arm % len(ARM_COLOURS)]


def arm_marker(arm: int, size: int = 8) -> dict[str, Any]:
    return {"color": arm_colour(arm), "symbol": ARM_SYMBOLS[arm % len(ARM_SYMBOLS)], "size": size}


def literal(text: object) -> str:
    """Plotly reads tags in labels and %{…} in hover text, so users' text need escaping."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def wrapped(text: str, width: int = 22, max_lines: int = 3) -> str:
    """A `literal` label that leaves a narrow chart some room. A very long one keeps its start and its end."""
    lines = textwrap.wrap(text, width)
    if len(lines) > max_lines:
        lines = [*lines[: max_lines - 1], f"…{text[1 - width :]}"]
    return "<br>".join(map(literal, lines))


def efficiency_axis(scale: PrecisionScale) -> dict[str, str]:
    title = "Efficiency for the worst-case<br>covariate profile" + (
        "" if scale.is_efficiency else "<br>(in the chosen scaling)"
    )
    return {"title": title, "ticksuffix": "%"}


def eigenvalue_axis(per_cent: Floats) -> dict[str, Any]:
    """From zero, as a zoomed axis makes nearly equal values look scattered. Logarithmic if they differ vastly."""
    if per_cent.max() > 1000:
        return {"type": "log", "ticksuffix": "%"}
    return {"range": [0, 1.08 * max(per_cent.max(), 100)], "ticksuffix": "%"}


def figure(x_title: str = "", y_title: str = "", height: int = 360) -> go.Figure:
    """Titles must be `literal` already if they hold users' text."""
    chart = go.Figure()
    chart.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": 36, "b": 10},
        legend={"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
        xaxis={"title": x_title, "automargin": True, "zeroline": False},
        yaxis={"title": y_title, "automargin": True, "zeroline": False},
    )
    return chart
