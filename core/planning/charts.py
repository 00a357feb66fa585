"""Charts for the What-if page."""

import math
from collections.abc import Sequence
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from ..charts.style import ARM_COLOURS, ARM_SYMBOLS, CHANCE, OURS, figure, literal
from .extra_patients import ExtraPatients
from .measures import Median
from .sweep import SHORT_NAMES, Point

COLOURS = {"evenarms": OURS, "stratified": ARM_COLOURS[1], "simple": CHANCE}
DASHES = {"evenarms": "solid", "stratified": "dash", "simple": "dot"}
MEASURES = {"efficiency": ("Efficiency", ".0%", ".1%"), "worst_se": ("Worst-case SE (outcome SDs)", "", ".3f")}


Measure = Literal["efficiency", "worst_se"]


def sweep_chart(points: Sequence[Point], measure: Measure, x_title: str) -> go.Figure:
    """An infeasible or unbounded point leaves a labelled gap in the line."""
    title, tick_format, hover_format = MEASURES[measure]
    chart = figure(x_title, title, 290)
    numeric = all(point.number is not None for point in points)
    positions = [point.number or 0 for point in points] if numeric else list(range(len(points)))
    for symbol, (method, name) in zip(ARM_SYMBOLS, SHORT_NAMES.items(), strict=False):
        medians = [_finite_median(point, method, measure) for point in points]
        chart.add_scatter(
            x=positions,
            y=[median and median.value for median in medians],
            error_y=_error_bars(medians) | {"visible": method != "evenarms"},
            text=[literal(point.label) for point in points],
            hovertemplate=f"%{{text}}: %{{y:{hover_format}}}",
            name=name,
            mode="lines+markers" if numeric else "markers",
            marker={"color": COLOURS[method], "symbol": symbol, "size": 9},
            line_dash=DASHES[method],
        )
    for position, point in zip(positions, points, strict=True):
        if text := _gap_label(point, measure):
            chart.add_annotation(
                x=position, y=0.98, yref="paper", text=text, textangle=-90, showarrow=False, yanchor="top"
            )
    padding = max(0.04 * (positions[-1] - positions[0]), 0.5)
    chart.update_xaxes(range=[positions[0] - padding, positions[-1] + padding], tickvals=positions)
    if not numeric:
        chart.update_xaxes(ticktext=[literal(_short(point.label)) for point in points], tickangle=-45)
    chart.update_yaxes(tickformat=tick_format, rangemode="tozero", range=[0, 1.05] if measure == "efficiency" else None)
    return chart


def _finite_median(point: Point, method: str, measure: Measure) -> Median | None:
    if method not in point.scores:
        return None
    median: Median = getattr(point.scores[method], measure)
    return median if math.isfinite(median.value) else None


def _error_bars(medians: Sequence[Median | None]) -> dict[str, object]:
    return {
        "array": [each.high - each.value if each and math.isfinite(each.high) else None for each in medians],
        "arrayminus": [each and each.value - each.low for each in medians],
        "thickness": 1,
    }


def _gap_label(point: Point, measure: Measure) -> str:
    if not point.scores:
        return "infeasible"
    unbounded = [math.isinf(getattr(score, measure).value) for score in point.scores.values()]
    if not any(unbounded):
        return ""
    return "unbounded" if all(unbounded) else "some unbounded"


def _short(label: str) -> str:
    return label if len(label) <= 26 else f"{label[:25]}…"


def extra_patients_chart(answer: ExtraPatients) -> go.Figure:
    """A bar labelled "over" ends at the largest cohort simulated."""
    needed = {
        "EvenArms": answer.patients,
        "Simple randomisation,<br>same average SE": answer.for_average_patient.value,
        "Simple randomisation,<br>same worst-case SE": answer.for_worst_case.value,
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
    chart = figure("Reduction in worst-case SE when omitted", height=110 + 28 * len(known))
    places = list(range(len(known)))
    chart.add_bar(x=known["saving"], y=places, orientation="h", marker_color=OURS, hovertemplate="%{x:.1%}", name="")
    chart.update_xaxes(tickformat=".0%")
    chart.update_yaxes(tickvals=places, ticktext=[literal(name) for name in known["covariate"]], autorange="reversed")
    return chart
