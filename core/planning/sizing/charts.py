"""The power curve, and the HTML sample size report for the protocol."""

import plotly.graph_objects as go

from ...charts.style import BOUND, CHANCE, OURS, figure
from ...export import page
from ...version import VERSION
from .result import SampleSize


def power_curve(answer: SampleSize) -> go.Figure:
    curve = answer.curve()
    chart = figure("Patients to recruit", "Power", 270)
    hover = "%{x:,} patients: %{y:.1%}<extra></extra>"
    chart.add_scatter(x=curve["patients"], y=curve["power"], mode="lines", line_color=OURS, hovertemplate=hover)
    if answer.target is not None:
        chart.add_hline(answer.target, line={"color": CHANCE, "dash": "dash", "width": 1})
    chart.add_scatter(
        x=[answer.patients],
        y=[answer.power],
        mode="markers+text",
        text=[f" {answer.patients:,} patients"],
        textposition="bottom right" if answer.power > 0.2 else "top center",
        marker={"color": BOUND, "size": 12, "symbol": "diamond"},
        hovertemplate=hover,
    )
    chart.update_xaxes(rangemode="tozero").update_yaxes(range=[0, 1.04], tickformat=".0%", dtick=0.2)
    return chart.update_layout(showlegend=False, margin_t=10)


def protocol_page(answer: SampleSize) -> bytes:
    curve = power_curve(answer).update_layout(height=380)
    parts = (
        page.paragraphs([answer.sentence], "verdict"),
        page.paragraphs(notice.text for notice in answer.notices),
        page.figure("Power curve", f"Calculated by EvenArms {VERSION}.", curve),
    )
    return page.document(answer.headline, parts)
