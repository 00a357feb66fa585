"""Charts for the What-if page."""

import math
from collections.abc import Sequence
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from ..charts.style import ARM_COLOURS, ARM_SYMBOLS, CHANCE, OURS, figure, literal
from .extra_patients import ExtraPatients
from .sweep import METHODS, Point

COLOURS = {"evenarms": OURS, "stratified": ARM_COLOURS[1], "simple": CHANCE}
DASHES = {"evenarms": "solid", "stratified": "dash", "simple": "dot"}
MEASURES = {"efficiency": ("Efficiency", ".0%", ".1%"), "worst_se": ("Worst-case error (SDs)", "", ".3f")}


def sweep_chart(points: Sequence[Point], measure: Literal["efficiency", "worst_se"], x_title: str) -> go.Figure:
    """A point that is impossible or unbounded leaves a gap in the line, and is labelled."""
    title, tick_format, hover_format = MEASURES[measure]
    chart, numeric = figure(x_title, title, 290), all(point.number is not None for point in points)
    places = [point.number if numeric else at for at, point in enumerate(points)]
    for symbol, (method, name) in zip(ARM_SYMBOLS, METHODS.items(), strict=False):
        medians = [getattr(point.scores[method], measure) if method in point.scores else None for point in points]
        shown = [each if each and math.isfinite(each.value) else None for each in medians]
        chart.add_scatter(
            x=places,
            y=[each and each.value for each in shown],
            error_y={
                "array": [each.high - each.value if each and math.isfinite(each.high) else None for each in shown],
                "arrayminus": [each and each.value - each.low for each in shown],
                "thickness": 1,
                "visible": method != "evenarms",
            },
            text=[literal(point.label) for point in points],
            hovertemplate=f"%{{text}}: %{{y:{hover_format}}}",
            name=name.removesuffix(" randomisation"),
            mode="lines+markers" if numeric else "markers",
            marker={"color": COLOURS[method], "symbol": symbol, "size": 9},
            line_dash=DASHES[method],
        )
    for place, point in zip(places, points, strict=True):
        unbounded = [math.isinf(getattr(each, measure).value) for each in point.scores.values()]
        if not point.scores or any(unbounded):
            text = "impossible" if not point.scores else "unbounded" if all(unbounded) else "some unbounded"
            chart.add_annotation(
                x=place, y=0.98, yref="paper", text=text, textangle=-90, showarrow=False, yanchor="top"
            )
    first, last = places[0] or 0, places[-1] or 0
    room = max(0.04 * (last - first), 0.5)
    chart.update_xaxes(range=[first - room, last + room], tickvals=places)
    if not numeric:
        chart.update_xaxes(ticktext=[literal(_short(point.label)) for point in points], tickangle=-45)
    chart.update_yaxes(tickformat=tick_format, rangemode="tozero", range=[0, 1.05] if measure == "efficiency" else None)
    return chart


def _short(label: str) -> str:
    return label if len(label) <= 26 else f"{label[:25]}…"


def extra_patients_chart(answer: ExtraPatients) -> go.Figure:
    """A bar that is marked "over" ends at the largest cohort that was tried."""
    needed = {
        "EvenArms": answer.patients,
        "Randomised, to match<br>the average patient": answer.for_average_patient.value,
        "Randomised, to match<br>the worst case": answer.for_worst_case.value,
    }
    shown = [min(size, answer.sizes[-1]) for size in needed.values()]
    chart = figure("Patients needed", height=230)
    chart.add_bar(
        x=shown,
        y=list(needed),
        text=[f"{'over ' * (size > bar)}{bar:,.0f}" for size, bar in zip(needed.values(), shown, strict=True)],
        orientation="h",
        marker_color=[OURS, CHANCE, CHANCE],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    chart.update_xaxes(range=[0, 1.3 * max(shown)])
    return chart.update_yaxes(autorange="reversed").update_layout(margin_t=10)


def cost_chart(costs: pd.DataFrame) -> go.Figure:
    known = costs.dropna(subset="saving")
    chart = figure("Fall in the worst-case error without it", height=110 + 28 * len(known))
    places = list(range(len(known)))
    chart.add_bar(x=known["saving"], y=places, orientation="h", marker_color=OURS, hovertemplate="%{x:.1%}", name="")
    chart.update_xaxes(tickformat=".0%")
    chart.update_yaxes(tickvals=places, ticktext=[literal(name) for name in known["covariate"]], autorange="reversed")
    return chart
