"""Charts that compare runs. Values are percentages of those of perfectly balanced arms."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from ..arrays import Floats
from .style import arm_colour, arm_marker, eigenvalue_axis, figure, literal, wrapped


def spectra_chart(eigenvalues: Mapping[str, Floats]) -> go.Figure:
    chart = figure("", "Eigenvalues", 300)
    for at, (name, values) in enumerate(eigenvalues.items()):
        chart.add_scatter(
            x=at + np.linspace(-0.25, 0.25, len(values)), y=np.sort(values), name=literal(name), mode="markers",
            marker=arm_marker(at), hoverinfo="y+name", cliponaxis=False,
        )  # fmt: skip
    names = [wrapped(name, 12) for name in eigenvalues]
    chart.update_xaxes(tickvals=list(range(len(names))), ticktext=names, range=[-0.5, len(names) - 0.5])
    chart.update_yaxes(eigenvalue_axis(np.concatenate(list(eigenvalues.values()))))
    chart.update_layout(showlegend=False)
    return chart


def convergence_chart(curves: Mapping[str, Floats]) -> go.Figure:
    """Each curve has a row of seconds, best value and bound for each moment."""
    chart = figure("Seconds", "Efficiency", 300)
    for at, (name, curve) in enumerate(curves.items()):
        for column, dash in ((1, "solid"), (2, "dash")):
            chart.add_scatter(
                x=curve[:, 0], y=curve[:, column], name=literal(name), legendgroup=str(at), showlegend=column == 1,
                mode="lines", line={"color": arm_colour(at), "dash": dash, "shape": "hv", "width": 2.5},
            )  # fmt: skip
    # The steep rise from the random start would otherwise compress the rest of the curves.
    top = max(curve[:, 2].max() for curve in curves.values())
    lowest = min(curve[-1, 1] for curve in curves.values())
    room = max(top - lowest, 0.005 * top)
    chart.update_yaxes(range=[max(lowest - room, 0), top + 0.1 * room], ticksuffix="%")
    chart.update_layout(showlegend=True)
    return chart
