"""An allocation compared with random designs. Values are binned here, so no chart contains patient-level data."""

import numpy as np
import plotly.graph_objects as go

from ..arrays import Floats
from ..assessment.chance import Chance
from ..assessment.prediction import Prediction
from .style import BOUND, CHANCE, HATCHED, OURS, efficiency_axis, figure


def histogram(values: Floats, bins: int | Floats, name: str, colour: str) -> go.Bar:
    if isinstance(bins, int):
        margin = max(1e-4 * abs(values.max()) - np.ptp(values), 1e-12)
        bins = np.linspace(values.min() - margin, values.max() + margin, bins + 1)
    counts, edges = np.histogram(values, bins)
    marker = {"color": colour, **(HATCHED if colour == CHANCE else {})}
    return go.Bar(x=(edges[:-1] + edges[1:]) / 2, y=counts, width=np.diff(edges), name=name, marker=marker)


def add_reference_line(chart: go.Figure, value: float, name: str, colour: str, dash: str = "solid") -> None:
    """A vertical line over the first trace's bars, named in the legend."""
    line = {"color": colour, "width": 3, "dash": dash}
    chart.add_scatter(x=[value, value], y=[0, 1.05 * max(chart.data[0].y)], mode="lines", name=name, line=line)


def chance_chart(chance: Chance, bound: float | None = None, reference: float | None = None) -> go.Figure:
    """For an allocation made by another method, `reference` is the objective that EvenArms reached."""
    chart = figure("", "Random designs")
    per_cent = chance.scale.per_cent
    top = per_cent * max(chance.objective, chance.objectives.max(), bound or 0, reference or 0, 1e-300)
    edges = np.linspace(min(per_cent * chance.objectives.min(), 0.98 * top), top * (1 + 1e-9), 61)
    chart.add_trace(
        histogram(per_cent * chance.objectives, edges, f"{len(chance.objectives):,} random designs", CHANCE)
    )
    if reference is None:
        add_reference_line(chart, per_cent * chance.objective, "This allocation", OURS)
    else:
        add_reference_line(chart, per_cent * chance.objective, "Allocation in the table", BOUND, "dot")
        add_reference_line(chart, per_cent * reference, "EvenArms", OURS)
    if bound is not None:
        add_reference_line(chart, per_cent * bound, "Proved bound", BOUND, "dash")
    chart.update_xaxes(efficiency_axis(chance.scale))
    return chart


def prediction_chart(prediction: Prediction) -> go.Figure:
    chart = figure(
        "Predictive variance in the worst arm, relative to<br>the residual variance (lower is better)", "Patients"
    )
    finite = [values[np.isfinite(values)] for values in (prediction.random, prediction.ours)]
    if len(both := np.concatenate(finite)):
        edges = np.linspace(0, both.max() * 1.001, 51)
        chart.add_trace(histogram(finite[1], edges, "This allocation", OURS).update(opacity=0.6))
        chart.add_trace(histogram(finite[0], edges, "A random design", CHANCE))
    chart.update_layout(barmode="overlay")
    return chart
