"""Charts of the run itself: its progress, and the pool it drew from."""

from collections.abc import Sequence

import plotly.graph_objects as go

from ..allocation.pool import Pool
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


def pool_chart(pool: Pool) -> go.Figure:
    chart = figure("Efficiency", "Allocations in the pool", 300)
    efficiencies = pool.efficiencies
    chart.add_trace(bars(efficiencies, 30, "The pool", CHANCE))
    mark(chart, float(efficiencies[pool.drawn]), "The one drawn", OURS)
    chart.update_xaxes(tickformat=".2%")
    return chart
