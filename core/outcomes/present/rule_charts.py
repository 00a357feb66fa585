"""The individualised treatment rule as a chart."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...charts.style import arm_colour, arm_marker, figure, literal, wrapped
from ...wording import quote
from ..treatment_rule.shrunken import ShrunkenRule
from .charts import DASHES
from .wording import percent_scale

MAX_POINTS_WITHOUT_LINES = 2


def rule_chart(rule: ShrunkenRule) -> go.Figure:
    """Each arm's predicted outcome against the covariate that matters most."""
    trial = rule.paper.primary.trial
    endpoint = trial.endpoint
    grid, predictions = rule.main_modifier
    title = {"binary": "Predicted risk, %", "count": "Predicted rate"}.get(endpoint.type, f"Predicted {endpoint.name}")
    chart = figure(literal(grid.name), wrapped(title, 36), 340)
    numbers = np.zeros(0) if grid.numbers is None else grid.numbers
    values = pd.to_datetime(numbers, unit="D").strftime("%Y-%m-%d").tolist() if grid.is_date else numbers.tolist()
    labels = grid.levels or [value if grid.is_date else f"{value:g}" for value in values]
    for arm, name in enumerate(trial.arms):
        centre, low, high = (percent_scale(endpoint) * each[:, arm] for each in predictions)
        shared = {"name": literal(quote(name, 24)[1:-1]), "legendgroup": str(arm)}
        hover = "%{y:,.4~g}"
        if len(values) > MAX_POINTS_WITHOUT_LINES:
            band = {
                "fill": "toself",
                "fillcolor": arm_colour(arm),
                "opacity": 0.18,
                "mode": "none",
                "hoverinfo": "skip",
            }
            chart.add_scatter(x=values + values[::-1], y=[*high, *low[::-1]], showlegend=False, **band, **shared)
            line = {"color": arm_colour(arm), "dash": DASHES[arm % len(DASHES)]}
            chart.add_scatter(x=values, y=centre, mode="lines", line=line, hovertemplate=hover, **shared)
        else:
            places = np.arange(len(labels)) + 0.5 * ((arm + 0.5) / len(trial.arms) - 0.5)
            bars = {"array": high - centre, "arrayminus": centre - low, "thickness": 2}
            marker = arm_marker(arm, 10)
            chart.add_scatter(
                x=places, y=centre, error_y=bars, mode="markers", marker=marker, hovertemplate=hover, **shared
            )
            chart.update_xaxes(tickvals=list(range(len(labels))), ticktext=[wrapped(str(each), 14) for each in labels])
    return chart
