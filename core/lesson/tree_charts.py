"""Charts of the branch-and-bound tree and its bounds after a given step."""

from collections import Counter
from itertools import count
from typing import NamedTuple

import plotly.graph_objects as go

from ..charts.style import ARM_COLOURS, BOUND, CHANCE, OURS, figure
from .tree import NodeStatus, Step, Trace

# As much of a tree as fits a laptop's height and a phone's width with every label legible.
MOST_ROWS = 12
MOST_LEVELS = 6
HEIGHT = 380


class Marker(NamedTuple):
    name: str
    colour: str
    symbol: str
    character: str  # the same shape, for the legend


OPEN = Marker("Open", CHANCE, "circle-open", "○")
MARKERS = {
    NodeStatus.BRANCHED: Marker("Branched", ARM_COLOURS[0], "circle", "●"),
    NodeStatus.ALLOCATION: Marker("Allocation", ARM_COLOURS[2], "star", "★"),
    NodeStatus.OWN_BOUND: Marker("Pruned by its bound", ARM_COLOURS[5], "x", "✕"),
    NodeStatus.INHERITED_BOUND: Marker("Pruned by its parent's bound", ARM_COLOURS[1], "triangle-down", "▼"),
    NodeStatus.INFEASIBLE: Marker("Infeasible", ARM_COLOURS[3], "square", "■"),
    NodeStatus.SYMMETRY: Marker("Symmetric", CHANCE, "diamond", "◆"),
}


def legend() -> str:
    """HTML, which wraps at any width. Plotly's own legend would take the tree's room, and then scroll."""
    entries = "".join(
        f'<div><span style="color: {each.colour}">{each.character}</span> {each.name}</div>'
        for each in (OPEN, *MARKERS.values())
    )
    return f'<div style="display: flex; flex-wrap: wrap; gap: 0 1rem; font-size: 0.875rem">{entries}</div>'


def _ancestors(steps: tuple[Step, ...]) -> dict[int, list[int]]:
    """For each node, from the root down."""
    above: dict[int, list[int]] = {}
    for step in steps:
        above[step.node] = [] if step.parent is None else [*above[step.parent], step.parent]
    return above


def _positions(steps: tuple[Step, ...], path: list[int]) -> dict[int, tuple[int, int]]:
    """The level and row of each node in view: those on `path` and their children, then the earliest that fit.

    Future nodes have their places too, so a tree that fits whole never moves as it grows.
    """
    path = path[-MOST_LEVELS:] or [steps[0].node]
    unfolded = {node: level for level, node in enumerate(path)}
    for step in steps:
        level = MOST_LEVELS if step.parent not in unfolded else unfolded[step.parent] + 1
        if step.status is NodeStatus.BRANCHED and level < MOST_LEVELS and len(unfolded) + 1 < MOST_ROWS:
            unfolded[step.node] = level
    places: dict[int, tuple[int, int]] = {}
    rows = count()

    def place(node: int, level: int) -> int:
        children = sorted(step.node for step in steps if step.parent == node) if node in unfolded else []
        below = [place(child, level + 1) for child in children]
        places[node] = (level, below[0] if below else next(rows))
        return places[node][1]

    place(path[0], 0)
    return places


def _edges(steps: list[Step], places: dict[int, tuple[int, int]]) -> go.Scatter:
    x: list[int | None] = []
    y: list[int | None] = []
    for step in steps:
        if step.parent in places:
            (x0, y0), (x1, y1) = places[step.parent], places[step.node]
            x += [x0, x0, x1, None]
            y += [y0, y1, y1, None]
    return go.Scatter(x=x, y=y, mode="lines", line={"color": CHANCE, "width": 1}, hoverinfo="skip")


def _label_parts(step: Step, is_visited: bool, is_top: bool) -> list[str]:
    parts = [f"<b>{'…' if is_top else ''}{step.decisions[-1]}</b>" if step.decisions else "<b>Root</b>"]
    if is_visited and step.status not in (NodeStatus.INFEASIBLE, NodeStatus.SYMMETRY):
        parts.append(f"{'λ=' if step.status is NodeStatus.ALLOCATION else '≤'}{step.bound:.2f}")
    return parts


def _nodes(
    steps: list[Step], places: dict[int, tuple[int, int]], visited: set[int], descendants: Counter[int]
) -> go.Scatter:
    parents = {step.parent for step in steps}

    def label(step: Step) -> str:
        parts = _label_parts(step, step.node in visited, step.parent not in places)
        if step.node in parents:
            return "<br>".join(parts)
        # The leading spaces leave room for the ring.
        return f" {' '.join(parts)}" + (f"<br> +{descendants[step.node]} nodes" if descendants[step.node] else "")

    markers = [MARKERS[step.status] if step.node in visited else OPEN for step in steps]
    return go.Scatter(
        x=[places[step.node][0] for step in steps],
        y=[places[step.node][1] for step in steps],
        mode="markers+text",
        text=list(map(label, steps)),
        textfont_size=11,
        textposition=["middle left" if step.node in parents else "middle right" for step in steps],
        marker={"color": [each.colour for each in markers], "symbol": [each.symbol for each in markers], "size": 11},
        hovertext=[each.name for each in markers],
        hoverinfo="text",
        cliponaxis=False,
    )


def tree_chart(trace: Trace, shown: int) -> go.Figure:
    """After the first `shown` steps. It grows to the right, with a row for each leaf."""
    current = trace.steps[shown - 1]
    above = _ancestors(trace.steps)
    places = _positions(trace.steps, above[current.node])
    visited = {step.node for step in trace.steps[:shown]}
    existing = [step for step in trace.steps if step.parent is None or step.parent in visited]
    in_view = [step for step in existing if step.node in places]
    descendants = Counter(node for step in existing for node in above[step.node])
    chart = figure(height=HEIGHT).add_traces([_edges(in_view, places), _nodes(in_view, places, visited, descendants)])
    level, row = places[current.node]
    ring = {"color": OURS, "symbol": "circle-open", "size": 16, "line_width": 2}
    chart.add_scatter(x=[level], y=[row], mode="markers", marker=ring, hoverinfo="skip", cliponaxis=False)
    levels, rows = (max(1, *(place[axis] for place in places.values())) for axis in (0, 1))
    chart.update_xaxes(visible=False, range=[0, levels], fixedrange=True)
    chart.update_yaxes(visible=False, range=[rows + 0.05, -0.05], fixedrange=True)
    # The margins hold the outermost labels, whatever the width.
    return chart.update_layout(showlegend=False, margin={"l": 44, "r": 88, "t": 16, "b": 16})


def convergence_chart(trace: Trace, shown: int) -> go.Figure:
    chart = figure("Step", "λ", 250)
    steps = trace.steps[:shown]
    numbers = list(range(1, shown + 1))
    series = (
        ("Bound", BOUND, "dash", "triangle-down", [step.overall_bound for step in steps]),
        ("Best found", OURS, "solid", "circle", [step.incumbent for step in steps]),
    )
    for name, colour, dash, symbol, values in series:
        line = {"color": colour, "shape": "hv", "dash": dash}
        chart.add_scatter(x=numbers, y=values, name=name, mode="lines+markers", line=line, marker_symbol=symbol)
    chart.update_xaxes(range=[0.5, len(trace.steps) + 0.5])
    return chart.update_yaxes(range=[0, 1.08 * trace.steps[0].overall_bound])
