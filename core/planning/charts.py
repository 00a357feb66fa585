"""Charts for the What-if page."""

import math
from collections.abc import Sequence
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from ..charts.style import ARM_COLOURS, ARM_SYMBOLS, CHANCE, OURS, figure, literal
from .decisions import RULES
from .extra_patients import ExtraPatients
from .measures import Median
from .personalising import Personalising
from .sweep import SHORT_NAMES, Point

COLOURS = {"evenarms": OURS, "stratified": ARM_COLOURS[1], "simple": CHANCE}
DASHES = {"evenarms": "solid", "stratified": "dash", "simple": "dot"}
MEASURES = {"efficiency": ("Efficiency", ".0%", ".1%"), "worst_se": ("Worst-case SE (outcome SDs)", "", ".3f")}


Measure = Literal["efficiency", "worst_se"]


def sweep_chart(points: Sequence[Point], measure: Measure, factor: str) -> go.Figure:
    """Counts lie along the horizontal axis, and named designs have a row each, so that every name can be read.

    An infeasible or unbounded point leaves a labelled gap.
    """
    title, tick_format, hover_format = MEASURES[measure]
    numeric = all(point.number is not None for point in points)
    along, across = "xy" if numeric else "yx"
    chart = figure(factor, title, 290) if numeric else figure(title, height=130 + 30 * len(points))
    positions = [point.number or 0 for point in points] if numeric else list(range(len(points)))
    for symbol, (method, name) in zip(ARM_SYMBOLS, SHORT_NAMES.items(), strict=False):
        medians = [_finite_median(point, method, measure) for point in points]
        values = [median and median.value for median in medians]
        chart.add_scatter(
            **{along: positions, across: values, f"error_{across}": _error_bars(medians)},
            text=[literal(point.label) for point in points],
            hovertemplate=f"%{{text}}: %{{{across}:{hover_format}}}",
            name=name,
            mode="lines+markers" if numeric else "markers",
            marker={"color": COLOURS[method], "symbol": symbol, "size": 9},
            line_dash=DASHES[method],
        )
    for position, point in zip(positions, points, strict=True):
        if text := _gap_label(point, measure):
            place = {along: position, across: 0.98, f"{across}ref": "paper"}
            side = {"textangle": -90, "yanchor": "top"} if numeric else {"xanchor": "right"}
            chart.add_annotation(text=text, showarrow=False, **place, **side)
    padding = max(0.04 * (positions[-1] - positions[0]), 0.5)
    ends = [positions[0] - padding, positions[-1] + padding]
    if numeric:
        chart.update_xaxes(range=ends, tickvals=positions, tickformat=",")
    else:
        labels = [literal(_short(label)) for label in _row_labels(points)]
        chart.update_yaxes(range=ends[::-1], tickvals=positions, ticktext=labels, showgrid=True)
    limits = [0, 1.05] if measure == "efficiency" else None
    chart.layout[f"{across}axis"].update(tickformat=tick_format, rangemode="tozero", range=limits)
    return chart


def _row_labels(points: Sequence[Point]) -> list[str]:
    """A design that adds one covariate to the one before it is labelled by that covariate."""
    sets = [tuple(point.scenario.design.covariates or ()) if point.scenario else () for point in points]
    return [
        f"+ {names[-1]}" if before and names[:-1] == before else point.label
        for point, before, names in zip(points, [(), *sets], sets, strict=False)
    ]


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


def personalising_chart(answer: Personalising) -> go.Figure:
    chart = figure("Patients in the trial", "Expected loss: lower is better", 300)
    sizes = [each.patients for each in answer.curve]
    styles = zip(RULES.values(), ("simple", "stratified", "evenarms"), strict=True)
    for at, (name, style) in enumerate(styles):
        line = {"color": COLOURS[style], "dash": DASHES[style]}
        losses = [each.loss[at] for each in answer.curve]
        chart.add_scatter(x=sizes, y=losses, name=name, mode="lines", line=line, hovertemplate="%{x:,}: %{y:.3g}")
    if math.isfinite(answer.needed):
        chart.add_vline(answer.needed, line={"color": CHANCE, "width": 1})
        place = {"x": math.log10(answer.needed), "y": 1, "yref": "paper", "xanchor": "left"}
        chart.add_annotation(text="pays from here", showarrow=False, **place)
    chart.update_xaxes(type="log", tickvals=[size for size in sizes if str(size)[0] in "125" and str(size)[1] == "0"])
    return chart.update_xaxes(tickformat=",").update_yaxes(rangemode="tozero")


def cost_chart(costs: pd.DataFrame) -> go.Figure:
    known = costs.dropna(subset="saving")
    chart = figure("Reduction in worst-case SE when omitted", height=110 + 28 * len(known))
    places = list(range(len(known)))
    chart.add_bar(x=known["saving"], y=places, orientation="h", marker_color=OURS, hovertemplate="%{x:.1%}", name="")
    chart.update_xaxes(tickformat=".0%")
    chart.update_yaxes(tickvals=places, ticktext=[literal(name) for name in known["covariate"]], autorange="reversed")
    return chart
