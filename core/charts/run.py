"""Charts of the run itself: its progress, and the trade-off between balance and randomness."""

from collections.abc import Sequence

import plotly.graph_objects as go

from ..allocation.trade_off import TradePoint
from ..assessment.means import MeansAssessment
from ..assessment.scale import PrecisionScale
from ..solver.criterion import Criterion
from ..solver.result import Progress
from .distributions import add_reference_line, histogram
from .style import BOUND, CHANCE, HATCHED, OURS, efficiency_axis, figure, wrapped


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


def trade_chart(points: Sequence[TradePoint], criterion: Criterion) -> go.Figure:
    measure = f"Typical {criterion.figure} ({'higher' if criterion.higher_is_better else 'lower'} is better)"
    chart = figure(measure, "Candidate allocations", 110 + 34 * len(points))
    for row, point in enumerate(points):
        marker = {"color": OURS} if point.is_this_run else {"color": CHANCE, **HATCHED}
        text = criterion.format(point.value)
        chart.add_bar(
            x=[point.value], y=[row], text=[text], orientation="h", marker=marker, textposition="outside",
            cliponaxis=False, hoverinfo="skip",
        )  # fmt: skip
    labels = [wrapped(point.label, 16) for point in points]
    chart.update_yaxes(tickvals=list(range(len(points))), ticktext=labels, autorange="reversed", showgrid=False)
    chart.update_xaxes(rangemode="tozero", tickformat=".0%" if criterion.has_bound else "")
    chart.update_layout(showlegend=False, barmode="overlay", margin={"t": 10, "r": 50})
    return chart


def score_chart(assessment: MeansAssessment) -> go.Figure:
    chart = figure("Balance score (lower is better)", "Random designs", 300)
    chart.add_trace(histogram(assessment.random_scores, 40, "Random designs", CHANCE))
    add_reference_line(chart, assessment.score, "This allocation", OURS)
    return chart
