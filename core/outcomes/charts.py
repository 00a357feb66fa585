"""Charts for the Outcomes page."""

import numpy as np
import plotly.graph_objects as go

from ..arrays import Floats
from ..charts.style import CHANCE, arm_marker, figure, literal
from .analysis import Analysis
from .fit import Decisions


def _intervals(arms: tuple[str, ...], centres: Floats, margins: Floats, x_title: str) -> go.Figure:
    chart = figure(literal(x_title), height=110 + 34 * len(arms))
    for arm, name in enumerate(arms):
        chart.add_scatter(
            x=[centres[arm]],
            y=[arm],
            error_x={"array": [margins[arm]]},
            marker=arm_marker(arm, 11),
            mode="markers",
            name=literal(name),
            hovertemplate=f"%{{x:.4g}} ± {margins[arm]:.2g}",
        )
    chart.update_layout(showlegend=False, margin={"t": 10})
    chart.update_yaxes(tickvals=np.arange(len(arms)), ticktext=list(map(literal, arms)), range=[len(arms) - 0.5, -0.5])
    return chart


def prediction_chart(arms: tuple[str, ...], decisions: Decisions, at: int, x_title: str) -> go.Figure:
    return _intervals(arms, decisions.predicted[at], decisions.margin[at], f"{x_title}, with 95% intervals")


def coefficient_chart(analysis: Analysis, term: int) -> go.Figure:
    rows = analysis.coefficients.iloc[term :: len(analysis.model.labels)]
    title = f"Change in {analysis.trial.outcome_name}, with 95% intervals"
    margins = (rows["high"] - rows["estimate"]).to_numpy()
    chart = _intervals(analysis.trial.arms, rows["estimate"].to_numpy(), margins, title)
    chart.add_vline(0, line={"color": CHANCE, "dash": "dot"})
    return chart
