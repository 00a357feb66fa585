"""The chart of the figures in the result's headline."""

import plotly.graph_objects as go

from ..assessment.assess import Assessment
from ..assessment.means import MeansAssessment
from ..assessment.verdict import gains
from .style import CHANCE, HATCHED, OURS, figure

ROWS_PER_GROUP = 3.2  # a heading, two bars and a gap


def verdict_chart(assessment: Assessment | MeansAssessment) -> go.Figure:
    """Every bar is labelled with its name and value, so no legend is needed."""
    is_efficiency = isinstance(assessment, Assessment)
    found = gains(assessment)
    title = "Efficiency (higher is better)" if is_efficiency else "Standard deviations (lower is better)"
    chart = figure(title, height=210)
    names = {}
    for at, gain in enumerate(found):
        top = at * ROWS_PER_GROUP
        chart.add_annotation(text=f"<b>{gain.about}</b>", x=0, y=top, xanchor="left", showarrow=False, font_size=14)
        for row, name, value, marker in (
            (top + 1, "This allocation", gain.ours, {"color": OURS}),
            (top + 2, "Typical random", gain.random, {"color": CHANCE, **HATCHED}),
        ):
            names[row] = name
            text = f"{value:.1%}" if is_efficiency else f"{value:.3f}"
            chart.add_bar(x=[value], y=[row], orientation="h", width=0.75, name=name, marker=marker, hoverinfo="skip")
            chart.add_annotation(
                text=text, xref="paper", x=1, y=row, xanchor="left", xshift=4, showarrow=False, font_size=14
            )
    chart.update_layout(showlegend=False, barmode="overlay", margin={"t": 0, "r": 60})
    rows = {"tickvals": list(names), "ticktext": list(names.values()), "range": [max(names) + 0.6, -0.6]}
    chart.update_yaxes(**rows, showgrid=False, fixedrange=True)
    chart.update_xaxes(rangemode="tozero", fixedrange=True, tickangle=0)
    if is_efficiency:
        chart.update_xaxes(range=[0, 1], tickvals=[0, 0.5, 1], tickformat=".0%")
    return chart
