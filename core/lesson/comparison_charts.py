"""Charts that compare methods, candidate sets and scalings. Axis labels identify every mark without colour."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..charts import style
from ..charts.run import trade_chart
from ..solver.criterion import EOptimality
from .candidates import CandidateSet, CandidateSets
from .methods import CHARACTERISTICS, METHOD_NAMES, OURS, MethodComparison
from .scaling import RANDOM, ScalingComparison

LARGE_SMD = 0.5


def _colour(method: str) -> str:
    return style.OURS if method == OURS else style.CHANCE


def _wrapped(method: str) -> str:
    return METHOD_NAMES[method].replace(" ", "<br>")


def differences_chart(comparison: MethodComparison, column: str) -> go.Figure:
    chart = style.figure(f"Arm B minus arm A ({CHARACTERISTICS[column][1]})", height=290)
    differences = comparison.differences(column)
    for place, (method, values) in enumerate(differences.items()):
        marker = {"color": _colour(method), "size": 6, "opacity": 0.6}
        spread = place + np.linspace(-0.3, 0.3, len(values))
        chart.add_scatter(x=values, y=spread, mode="markers", marker=marker, hovertemplate="%{x:.2f}<extra></extra>")
    chart.add_vline(0, line={"color": style.CHANCE, "width": 1, "dash": "dash"})
    places = list(range(len(differences)))
    chart.update_yaxes(tickvals=places, ticktext=list(map(_wrapped, differences)), autorange="reversed", showgrid=False)
    return chart.update_layout(showlegend=False, margin_t=10)


def dimension_chart(sets: CandidateSets, chosen: str) -> go.Figure:
    chart = trade_chart(sets.trade_points(chosen), EOptimality(), sets.floor)
    # Away from the line, the floor and the chart's edges.
    floors = sets.by_name[chosen].dimension / sets.floor
    side = "top right" if floors < 1.5 else "top center" if floors < 2 else "bottom left"
    return chart.update_traces(textposition=side).update_layout(height=260)


def coassignment_chart(candidates: CandidateSet) -> go.Figure:
    chart = style.figure("Patient", "Same arm as patient 1", 260)
    chances = candidates.coassignment
    marker = {"color": style.OURS, "size": 7}
    hover = "Patient %{x}: %{y:.0%}<extra></extra>"
    chart.add_scatter(x=np.arange(len(chances)) + 2, y=chances, mode="markers", marker=marker, hovertemplate=hover)
    chart.add_hline(0.5, line={"color": style.CHANCE, "width": 1, "dash": "dash"})
    chart.update_xaxes(dtick=10).update_yaxes(range=[-0.06, 1.06], tickformat=".0%", dtick=0.25)
    return chart.update_layout(margin_t=10)


def errors_chart(relative: pd.Series) -> go.Figure:
    chart = style.figure("Relative RMSE: lower is better", height=230)
    chart.add_bar(
        x=relative.tolist(),
        y=list(map(_wrapped, relative.index)),
        orientation="h",
        marker_color=list(map(_colour, relative.index)),
        texttemplate="%{x:.0%}",
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    chart.update_xaxes(range=[0, 1.2 * relative.max()], tickformat=".0%", dtick=0.5).update_yaxes(autorange="reversed")
    return chart.update_layout(margin_t=10)


def efficiency_chart(comparison: ScalingComparison) -> go.Figure:
    chart = style.figure("Efficiency: higher is better", height=260)
    names = list(comparison.efficiency.index)
    colours = [style.CHANCE if name == RANDOM else style.OURS for name in names]
    chart.add_bar(
        x=comparison.efficiency.tolist(), y=names, orientation="h", marker_color=colours, texttemplate="%{x:.0%}"
    )
    chart.update_traces(hoverinfo="skip", textposition="outside", cliponaxis=False)
    return chart.update_xaxes(range=[0, 1.15], dtick=0.5, tickformat=".0%").update_yaxes(autorange="reversed")


def imbalance_chart(comparison: ScalingComparison) -> go.Figure:
    chart = style.figure("Standardised mean difference", height=260)
    chart.add_heatmap(
        z=comparison.smd.to_numpy().tolist(),
        x=list(comparison.smd.columns),
        y=list(comparison.smd.index),
        zmin=0,
        zmax=LARGE_SMD,
        colorscale=[[0, "#F1F5F6"], [1, style.BOUND]],
        showscale=False,
        texttemplate="%{z:.2f}",
        hoverinfo="skip",
        xgap=2,
        ygap=2,
    )
    # Upright labels take no more width than their cells, however narrow the screen.
    return chart.update_xaxes(autotickangles=[0, -90]).update_yaxes(autorange="reversed")
