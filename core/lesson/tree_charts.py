"""Charts of the branch-and-bound tree and its bounds after a given step."""

from itertools import count

import plotly.graph_objects as go

from ..charts.style import ARM_COLOURS, BOUND, CHANCE, OURS, figure
from .tree import NodeStatus, Step, Trace

MARKERS = {
    NodeStatus.BRANCHED: (ARM_COLOURS[0], "circle"),
    NodeStatus.ALLOCATION: (ARM_COLOURS[2], "star"),
    NodeStatus.OWN_BOUND: (ARM_COLOURS[5], "x"),
    NodeStatus.INHERITED_BOUND: (ARM_COLOURS[1], "triangle-down"),
    NodeStatus.INFEASIBLE: (ARM_COLOURS[3], "square"),
    NodeStatus.SYMMETRY: (CHANCE, "hourglass"),
}


def _positions(steps: tuple[Step, ...]) -> dict[int, tuple[int, float]]:
    """Laid out for the finished tree, so that no node moves as it grows.

    It grows to the right, with a row for each leaf: side by side, the leaves' labels would not fit a phone.
    A node is level with its first child, so that the first steps are in view.
    """
    places: dict[int, tuple[int, float]] = {}
    leaves = count()

    def place(step: Step) -> float:
        below = [place(child) for child in sorted(steps, key=lambda each: each.node) if child.parent == step.node]
        places[step.node] = (len(step.decisions), below[0] if below else next(leaves))
        return places[step.node][1]

    place(steps[0])
    return places


def tree_chart(trace: Trace, shown: int) -> go.Figure:
    """After the first `shown` steps."""
    places = _positions(trace.steps)
    visited = trace.steps[:shown]
    known = {step.node for step in visited}
    open_nodes = [step for step in trace.steps[shown:] if step.parent in known]
    depth, last_row = (max(place[axis] for place in places.values()) for axis in (0, 1))
    chart = figure(height=130 + 45 * (int(last_row) + 1))

    for step in (*visited, *open_nodes):
        if step.parent is not None:
            (x0, y0), (x1, y1) = places[step.parent], places[step.node]
            line = {"color": CHANCE, "width": 1}
            chart.add_scatter(x=[x0, x1], y=[y0, y1], mode="lines", line=line, showlegend=False, hoverinfo="skip")

    def label_side(step: Step) -> str:
        """The side on which the label does not cross an edge."""
        if step.status is not NodeStatus.BRANCHED or step.node not in known:
            return "middle right"
        lower = step.parent is not None and places[step.node][1] > places[step.parent][1]
        return "bottom left" if lower else "top left"

    def draw(steps: list[Step], name: str, colour: str, symbol: str, size: int = 13, labelled: bool = True) -> None:
        chart.add_scatter(
            x=[places[step.node][0] for step in steps],
            y=[places[step.node][1] for step in steps],
            mode="markers+text" if labelled else "markers",
            text=[_label(step, step.node in known) for step in steps],
            textfont_size=11,
            textposition=[label_side(step) for step in steps],
            marker={"color": colour, "symbol": symbol, "size": size, "line": {"width": 2, "color": colour}},
            name=name,
            hoverinfo="name" if labelled else "skip",
            hoverlabel_namelength=-1,
            showlegend=labelled,
        )

    for status, (colour, symbol) in MARKERS.items():
        draw([step for step in visited if step.status is status], status.value, colour, symbol)
    draw(open_nodes, "Open", CHANCE, "circle-open")
    draw([visited[-1]], "", OURS, "circle-open", 21, labelled=False)
    chart.update_xaxes(visible=False, range=[-1, depth + 1.1], fixedrange=True)
    chart.update_yaxes(visible=False, range=[last_row + 0.6, -0.7], fixedrange=True)
    return chart.update_layout(legend={"y": 0, "yanchor": "top", "maxheight": 200}, margin_t=10)


def _label(step: Step, visited: bool) -> str:
    lines = [f"<b>{step.decisions[-1] if step.decisions else 'Root'}</b>"]
    if visited and step.status not in (NodeStatus.INFEASIBLE, NodeStatus.SYMMETRY):
        lines.append(f"{'λ' if step.status is NodeStatus.ALLOCATION else '≤'} {step.bound:.2f}")
    return "<br>".join(lines)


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
