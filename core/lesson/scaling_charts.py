"""The four scalings side by side."""

import plotly.graph_objects as go

from ..charts.style import BOUND, CHANCE, OURS, figure
from .scaling import RANDOM, ScalingComparison

LARGE_SMD = 0.5


def efficiency_chart(comparison: ScalingComparison) -> go.Figure:
    chart = figure("Efficiency: higher is better", height=300)
    names = list(comparison.efficiency.index)
    colours = [CHANCE if name == RANDOM else OURS for name in names]
    chart.add_bar(
        x=comparison.efficiency.tolist(), y=names, orientation="h", marker_color=colours, texttemplate="%{x:.0%}"
    )
    chart.update_traces(hoverinfo="skip", textposition="outside", cliponaxis=False)
    return chart.update_xaxes(range=[0, 1.15], dtick=0.5, tickformat=".0%").update_yaxes(autorange="reversed")


def imbalance_chart(comparison: ScalingComparison) -> go.Figure:
    chart = figure("Difference between arms (SDs)", height=300)
    chart.add_heatmap(
        z=comparison.smd.to_numpy().tolist(),
        x=list(comparison.smd.columns),
        y=list(comparison.smd.index),
        zmin=0,
        zmax=LARGE_SMD,
        colorscale=[[0, "#F1F5F6"], [1, BOUND]],
        showscale=False,
        texttemplate="%{z:.2f}",
        hoverinfo="skip",
        xgap=2,
        ygap=2,
    )
    # Upright labels take no more width than their cells, however narrow the screen.
    return chart.update_xaxes(autotickangles=[0, -90]).update_yaxes(autorange="reversed")
