"""Charts of the run itself: its progress, and what its draw cost."""

from collections.abc import Sequence

import plotly.graph_objects as go

from ..allocation.draw.trade import TradePoint
from ..assessment.means import MeansAssessment
from ..solver.result import Progress
from .distributions import bars, mark
from .style import BOUND, CHANCE, OURS, figure


def progress_chart(history: Sequence[Progress]) -> go.Figure:
    chart = figure("Seconds", "Worst-case information (λ)", 300)
    seconds = [now.seconds for now in history]
    for name, values, line in (
        ("Nothing can beat this (proved bound)", [now.bound for now in history], {"color": BOUND, "dash": "dash"}),
        ("Best allocation so far", [now.objective for now in history], {"color": OURS}),
    ):
        chart.add_scatter(x=seconds, y=values, name=name, mode="lines", line={**line, "shape": "hv", "width": 3})
    if history:
        # The first moments climb from a random start, and would flatten everything after them.
        last, top = history[-1], history[0].bound
        room = max(top - last.objective, 0.005 * top)
        chart.update_yaxes(range=[max(last.objective - 2 * room, 0), top + 0.2 * room])
    return chart


def trade_chart(points: Sequence[TradePoint], has_model: bool) -> go.Figure:
    measure = "Typical efficiency" if has_model else "Typical balance score (lower is better)"
    chart = figure("Number of allocations drawn from", measure, 340)
    chart.add_scatter(
        x=[point.label.replace(": ", ":<br>") for point in points],
        y=[point.value for point in points],
        text=[f"{point.value:.1%}" if has_model else f"{point.value:.3g}" for point in points],
        mode="lines+markers+text",
        textposition="top center",
        cliponaxis=False,
        hoverinfo="skip",
        line={"color": CHANCE},
        marker={
            "color": [OURS if point.is_this_draw else CHANCE for point in points],
            "symbol": ["star" if point.is_this_draw else "circle" for point in points],
            "size": [18 if point.is_this_draw else 9 for point in points],
            "opacity": 1,
        },
    )
    chart.update_xaxes(type="category")
    chart.update_yaxes(rangemode="tozero", tickformat=".0%" if has_model else "")
    return chart


def score_chart(assessment: MeansAssessment) -> go.Figure:
    chart = figure("Balance score (lower is better)", "Random designs", 300)
    chart.add_trace(bars(assessment.random_scores, 40, "Random designs", CHANCE))
    mark(chart, assessment.score, "This allocation", OURS)
    return chart
