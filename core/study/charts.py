"""The paper's Figures 2 to 6, plotted from our own replications."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..charts.style import ARM_COLOURS, BOUND, OURS, figure
from ..export import page
from .cases import EXAMPLE_I, EXAMPLE_II
from .replication import ALPHA
from .results import Study

SIZES, TERMS, ARMS = (sorted({getattr(case, name) for case in EXAMPLE_I}) for name in ("n", "p", "arms"))
# A bar's pattern, and a box's marker and line, so that the sizes differ without colour.
SIZE_STYLES = (("", "circle", 1), ("/", "square", 2), (".", "diamond", 3.5))
HEIGHT = 360
PERCENTILE_AXIS = {"range": [-3, 105], "dtick": 25}


class PaperFigure(NamedTuple):
    title: str
    draw: Callable[[Study], go.Figure]


def _panels(frame: pd.DataFrame, columns: dict[str, str], y_title: str, bars: bool = False) -> go.Figure:
    """Example I, with a row of panels for each column of the frame, under its label, and a panel for each p."""
    titles = [f"p = {p}{label}" for label in columns.values() for p in TERMS]
    chart = figure(height=HEIGHT)
    chart.set_subplots(
        len(columns),
        len(TERMS),
        shared_xaxes=True,
        shared_yaxes="all",
        subplot_titles=titles,
        horizontal_spacing=0.04,
        vertical_spacing=0.12,
    )
    for row, column in enumerate(columns, start=1):
        for place, p in enumerate(TERMS, start=1):
            for n, colour, (pattern, symbol, width) in zip(SIZES, ARM_COLOURS, SIZE_STYLES, strict=False):
                part = frame[(frame["example"] == "I") & (frame["p"] == p) & (frame["n"] == n)]
                trace = (go.Bar if bars else go.Box)(
                    x=[f"K = {arms}" for arms in part["arms"]],
                    y=part[column].tolist(),
                    name=f"n = {n}",
                    marker_color=colour,
                    **({"marker_pattern_shape": pattern} if bars else {"marker_symbol": symbol, "line_width": width}),
                    legendgroup=n,
                    offsetgroup=n,
                    showlegend=row == place == 1,
                )
                chart.add_trace(trace, row, place)
    chart.update_xaxes(type="category", categoryarray=[f"K = {arms}" for arms in ARMS], range=[-0.5, len(ARMS) - 0.5])
    chart.update_yaxes(title=y_title, col=1)
    chart.update_layout(boxmode="group", legend={"y": 1, "yref": "container", "yanchor": "top"}, margin_t=64)
    return chart


def _note_if_all_100(chart: go.Figure, percentiles: pd.Series, across: str) -> go.Figure:
    """The boxes are then flat lines, and the chart would look empty."""
    if len(percentiles) and (percentiles == 100).all():
        text = "<b>Every value is 100.</b><br>No random design<br>beat our allocation."
        chart.add_annotation(text=text, x=0.5, y=0.5, xref=across, yref="paper", showarrow=False, font_size=14)
    return chart


def percentile_chart(study: Study) -> go.Figure:
    results = study.results().query("example == 'I'")
    chart = _panels(results, {"percentile": ""}, "Percentile").update_yaxes(PERCENTILE_AXIS)
    return _note_if_all_100(chart, results["percentile"], "paper")


def improvement_chart(study: Study) -> go.Figure:
    return _panels(study.results(), {"ri": ""}, "Relative improvement (%)").update_yaxes(rangemode="tozero")


def binary_chart(study: Study) -> go.Figure:
    results = study.results().query("example == 'II'")
    chart = figure(height=HEIGHT).set_subplots(1, 2, subplot_titles=("Percentile", "RI (%)"))
    for place, column in enumerate(("percentile", "ri"), start=1):
        labels = [f"r = {r}" for r in results["r"]]
        chart.add_box(x=labels, y=results[column].tolist(), marker_color=OURS, name="", row=1, col=place)
    chart.update_xaxes(type="category", categoryarray=[f"r = {case.r}" for case in EXAMPLE_II])
    chart.update_yaxes(PERCENTILE_AXIS, col=1).update_yaxes(rangemode="tozero", col=2)
    return _note_if_all_100(chart, results["percentile"], "x domain").update_layout(showlegend=False)


def p_value_chart(study: Study) -> go.Figure:
    columns = {"wilcoxon_p": ", raw", "wilcoxon_p_whitened": ", whitened"}
    results = study.results()
    # On a log axis Plotly would still compute the whiskers from the unlogged values.
    results[list(columns)] = np.log10(results[list(columns)].astype(float))
    chart = _panels(results, columns, "log₁₀ p-value")
    chart.add_hline(np.log10(ALPHA), line={"color": BOUND, "dash": "dash", "width": 1.5})
    return chart.update_yaxes(range=[-172, 8], dtick=80)


def rejection_chart(study: Study) -> go.Figure:
    columns = {"rejected_raw": ", raw", "rejected_whitened": ", whitened"}
    return _panels(study.summary(), columns, "Replications (%)", bars=True).update_yaxes(range=[0, 105])


FIGURES = {
    2: PaperFigure("Percentile among 1,000 random designs, Example I", percentile_chart),
    3: PaperFigure("Relative improvement (RI) over the median random design, Example I", improvement_chart),
    4: PaperFigure("Rare (r = 0.1) and common (r = 0.5) binary covariates, Example II", binary_chart),
    5: PaperFigure(f"p-values of the prediction test; the dashed line is α = {ALPHA}", p_value_chart),
    6: PaperFigure(f"How often the prediction test favours our allocation at α = {ALPHA}", rejection_chart),
}


def figure_files(study: Study) -> dict[str, bytes]:
    about = (
        f"Simulated cohorts: {len(study.rows):,} of {study.planned:,} replications, seed {study.seed}. "
        "K is the number of arms, n the number of patients, and p the number of model terms including the intercept."
    )
    return {
        f"figure{number}.html": page.document(f"Figure {number}", [page.figure(title, about, draw(study))])
        for number, (title, draw) in FIGURES.items()
    }
