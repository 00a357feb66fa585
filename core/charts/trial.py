"""Charts of enrolment and balance over the course of a trial."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from ..assessment.baseline import USUAL_SMD_LIMIT
from .style import CHANCE, OURS, arm_colour, arm_marker, figure, literal


def enrolment_chart(progress: pd.DataFrame, arms: Sequence[str]) -> go.Figure:
    """Give no `arms` in a blinded trial, where a step in one arm's line would reveal that patient's arm."""
    chart = figure("Time (UTC)", "Patients", 300)
    line = {"shape": "hv", "color": CHANCE, "width": 3}
    chart.add_scatter(x=progress.time, y=progress.patients, name="All patients", mode="lines+markers", line=line)
    for arm, name in enumerate(arms):
        sizes = [each[arm] for each in progress.sizes]
        line = {"shape": "hv", "color": arm_colour(arm)}
        chart.add_scatter(
            x=progress.time, y=sizes, name=literal(name), mode="lines+markers", line=line, marker=arm_marker(arm, 7)
        )
    chart.update_yaxes(rangemode="tozero")
    return chart


def balance_over_time_chart(progress: pd.DataFrame) -> go.Figure:
    chart = figure("Patients enrolled", "Largest SMD", 300)
    chart.add_scatter(x=progress.patients, y=progress.max_smd, name="Difference", mode="lines+markers", line_color=OURS)
    chart.add_hline(USUAL_SMD_LIMIT, line={"dash": "dash", "color": CHANCE}, annotation_text="Negligible")
    chart.update_yaxes(rangemode="tozero")
    return chart
