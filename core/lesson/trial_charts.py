"""The charts of the lessons on trials. Every mark is named by its place on an axis, so colour adds nothing needed."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..charts import style
from .lot import Shortlist
from .rivals import CHARACTERISTICS, OURS, Rivals


def _colour(method: str) -> str:
    return style.OURS if method == OURS else style.CHANCE


def _wrapped(method: str) -> str:
    return method.replace(" ", "<br>")


def differences_chart(rivals: Rivals, column: str) -> go.Figure:
    chart = style.figure(f"Arm B minus arm A ({CHARACTERISTICS[column][1]})", height=290)
    differences = rivals.differences(column)
    for place, (method, values) in enumerate(differences.items()):
        marker = {"color": _colour(method), "size": 6, "opacity": 0.6}
        spread = place + np.linspace(-0.3, 0.3, len(values))
        chart.add_scatter(x=values, y=spread, mode="markers", marker=marker, hovertemplate="%{x:.2f}<extra></extra>")
    chart.add_vline(0, line={"color": style.CHANCE, "width": 1, "dash": "dash"})
    places = list(range(len(differences)))
    chart.update_yaxes(tickvals=places, ticktext=list(map(_wrapped, differences)), autorange="reversed", showgrid=False)
    return chart.update_layout(showlegend=False, margin_t=10)


def lot_chart(shortlist: Shortlist) -> go.Figure:
    chart = style.figure("Patient", "Chance of patient 1's arm", 260)
    chances = shortlist.with_the_first
    marker, hover = {"color": style.OURS, "size": 12}, "Patient %{x}: %{y:.0%}<extra></extra>"
    chart.add_scatter(x=np.arange(len(chances)) + 2, y=chances, mode="markers", marker=marker, hovertemplate=hover)
    chart.add_hline(0.5, line={"color": style.CHANCE, "width": 1, "dash": "dash"})
    chart.update_xaxes(dtick=2).update_yaxes(range=[-0.06, 1.06], tickformat=".0%", dtick=0.25)
    return chart.update_layout(margin_t=10)


def errors_chart(relative: pd.Series) -> go.Figure:
    chart = style.figure("Error: shorter is better", height=230)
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
