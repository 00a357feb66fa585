"""Charts of the run itself: its progress, and the trade-off between balance and randomness."""

from collections.abc import Sequence

import plotly.graph_objects as go

from ..allocation.trade_off import TradePoint
from ..assessment.means import MeansAssessment
from ..assessment.scale import PrecisionScale
from ..solver.criterion import Criterion
from ..solver.result import Progress
from .distributions import add_reference_line, histogram
from .style import BOUND, CHANCE, OURS, efficiency_axis, figure


def progress_chart(history: Sequence[Progress], scale: PrecisionScale) -> go.Figure:
    chart = figure("Seconds", "", 300)
    per_cent = scale.per_cent
    seconds = [now.seconds for now in history]
    for name, values, line in (
        ("Proved bound", [now.bound for now in history], {"color": BOUND, "dash": "dash"}),
        ("Best allocation so far", [now.objective for now in history], {"color": OURS}),
    ):
        shares = [per_cent * value for value in values]
        chart.add_scatter(x=seconds, y=shares, name=name, mode="lines", line={**line, "shape": "hv", "width": 3})
    if history:
        # The steep rise from the random start would otherwise compress the rest of the curve.
        last = history[-1]
        top = history[0].bound
        room = max(top - last.objective, 0.005 * top)
        chart.update_yaxes(range=[per_cent * max(last.objective - 2 * room, 0), per_cent * (top + 0.2 * room)])
    chart.update_yaxes(efficiency_axis(scale))
    return chart


def trade_chart(points: Sequence[TradePoint], criterion: Criterion, floor: float | None = None) -> go.Figure:
    measure = f"Typical {criterion.figure}<br>({'higher' if criterion.higher_is_better else 'lower'} is better)"
    chart = figure("Effective dimension (higher is more random)", measure, 340)
    shown = [f"{criterion.format(point.value)}, dimension {point.dimension:.0f}" for point in points]
    last = len(points) - 1
    side = "top" if criterion.higher_is_better else "bottom"
    other_side = "bottom" if criterion.higher_is_better else "top"
    chart.add_scatter(
        x=[point.dimension for point in points],
        y=[point.value for point in points],
        text=[f"{point.label}: {criterion.format(point.value)}" if point.label else "" for point in points],
        textposition=[f"{other_side} left" if at == last else f"{side} right" for at in range(len(points))],
        hovertext=shown,
        hoverinfo="text",
        mode="lines+markers+text",
        cliponaxis=False,
        line={"color": CHANCE},
        marker={
            "color": [OURS if point.is_this_run else CHANCE for point in points],
            "size": [16 if point.is_this_run else 8 for point in points],
            "symbol": ["diamond" if point.is_this_run else "circle" for point in points],
            "opacity": 1,
        },
    )
    if floor:
        note = {"text": "Usual floor", "font": {"color": BOUND}}
        chart.add_vline(
            floor, line={"color": BOUND, "dash": "dash"}, annotation=note, annotation_position="bottom left"
        )
    chart.update_xaxes(rangemode="tozero")
    chart.update_yaxes(rangemode="tozero", tickformat=".0%" if criterion.has_bound else "")
    chart.update_layout(showlegend=False, margin={"t": 24, "r": 20})
    return chart


def score_chart(assessment: MeansAssessment) -> go.Figure:
    chart = figure("Balance score (lower is better)", "Random designs", 300)
    chart.add_trace(histogram(assessment.random_scores, 40, "Random designs", CHANCE))
    add_reference_line(chart, assessment.score, "This allocation", OURS)
    return chart
