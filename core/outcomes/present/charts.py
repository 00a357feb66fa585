"""Charts of a trial's outcomes."""

import math

import numpy as np
import plotly.graph_objects as go

from ...arrays import Floats
from ...charts.style import CHANCE, OURS, arm_colour, arm_marker, figure, literal
from ...inference.arm_models import Decisions
from ...wording import quote
from ..contrasts import is_ratio
from ..results import AnalysisResults
from .numbers import confidence, effect_text, with_interval
from .wording import percent_scale

DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
RATIO_TICKS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.33, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 3, 5, 10, 20, 50, 100)


def _short(name: str) -> str:
    return literal(quote(name, 24)[1:-1])


def _bars(centres: Floats, low: Floats, high: Floats) -> dict[str, object]:
    return {"array": high - centres, "arrayminus": centres - low, "thickness": 2}


def forest_plot(results: AnalysisResults) -> go.Figure:
    primary = results.primary
    multiplier = percent_scale(results.trial.endpoint)
    contrasts = primary.contrasts
    measure = primary.contrasts[0].measure
    log_scale = is_ratio(contrasts[0])
    places = np.arange(len(contrasts))
    label = f"{measure.capitalize()}{' (points)' * (multiplier > 1)} against {_short(results.control)}"
    level = confidence(results.plan.alpha)
    chart = figure(f"{label}<br>with {level} confidence intervals", height=150 + 44 * len(contrasts))
    unadjusted = [contrast.unadjusted[measure] for contrast in contrasts]
    series = [("Estimate", [contrast.effect for contrast in contrasts], 0.0, {"color": OURS, "symbol": "square"})]
    if primary._is_adjusted:
        series = [
            ("Adjusted", [contrast.effect for contrast in contrasts], -0.16, {"color": OURS, "symbol": "square"}),
            ("Unadjusted", unadjusted, 0.16, {"color": CHANCE, "symbol": "circle-open"}),
        ]
    shown = [float(log_scale)]
    for name, effects, offset, marker in series:
        centres, low, high = multiplier * np.array([(each.estimate, each.low, each.high) for each in effects]).T
        shown += [each for each in (*low, *high) if math.isfinite(each) and (each > 0 or not log_scale)]
        symbols = [marker["symbol"]] * len(effects)
        # A ratio of 0 or infinity is off the axis, so its finite limit is shown by an arrow.
        for at in np.flatnonzero(log_scale & ((centres == 0) | np.isinf(centres))):
            symbols[at] = "arrow-right" if centres[at] else "arrow-left"
            centres[at] = low[at] = high[at] = low[at] if centres[at] else high[at] if high[at] < math.inf else math.nan
        chart.add_scatter(
            x=centres,
            y=places + offset,
            error_x=_bars(centres, low, high),
            mode="markers",
            marker=marker | {"size": 11, "symbol": symbols},
            name=name,
            text=[effect_text(each, multiplier) for each in effects],
            hovertemplate="%{text}",
        )
    # The line of no effect is a trace, so that the axis always reaches it.
    line = {"color": CHANCE, "dash": "dot"}
    ends = [-0.5, len(contrasts) - 0.5]
    chart.add_scatter(x=[shown[0]] * 2, y=ends, mode="lines", line=line, name="No difference", hoverinfo="skip")
    if log_scale:
        span = math.log10(max(shown) / min(shown))
        chart.update_xaxes(type="log", tickvals=RATIO_TICKS if span < 0.9 else (0.01, 0.1, 0.5, 1, 2, 10, 100))
    labels = [_short(results.trial.arms[contrast.arm]) for contrast in contrasts]
    chart.update_yaxes(tickvals=places, ticktext=labels, range=ends[::-1], showgrid=False)
    return chart


def survival_chart(results: AnalysisResults) -> go.Figure:
    chart = figure(literal(results.trial.endpoint.name), "Event-free probability", height=320)
    for arm, curve in enumerate(results.primary.curves):
        chart.add_scatter(
            x=curve.times,
            y=curve.survival,
            mode="lines",
            line={"shape": "hv", "color": arm_colour(arm), "dash": DASHES[arm % len(DASHES)]},
            name=_short(results.trial.arms[arm]),
            hovertemplate="%{y:.1%} at %{x:,.4~g}",
        )
    chart.update_yaxes(range=[0, 1.02], tickformat=".0%")
    return chart


def _intervals(results: AnalysisResults, centres: Floats, low: Floats, high: Floats, x_title: str) -> go.Figure:
    arms = results.trial.arms
    level = confidence(results.plan.alpha)
    chart = figure(f"{literal(x_title)}<br>with {level} confidence intervals", height=120 + 34 * len(arms))
    for arm, name in enumerate(arms):
        chart.add_scatter(
            x=[centres[arm]],
            y=[arm],
            error_x=_bars(centres[[arm]], low[[arm]], high[[arm]]),
            marker=arm_marker(arm, 11),
            mode="markers",
            name=literal(name),
            hovertemplate=with_interval(centres[arm], low[arm], high[arm]),
        )
    chart.update_layout(showlegend=False, margin={"t": 10})
    chart.update_yaxes(tickvals=np.arange(len(arms)), ticktext=list(map(_short, arms)), range=[len(arms) - 0.5, -0.5])
    return chart


def prediction_chart(results: AnalysisResults, decisions: Decisions, at: int) -> go.Figure:
    endpoint = results.trial.endpoint
    title = {"binary": "Predicted risk, %", "count": "Predicted rate"}.get(endpoint.type, f"Predicted {endpoint.name}")
    centres, low, high = (
        percent_scale(endpoint) * each[at] for each in (decisions.predicted, decisions.low, decisions.high)
    )
    return _intervals(results, centres, low, high, title)


def coefficient_scale(results: AnalysisResults) -> str:
    endpoint = results.trial.endpoint
    return {"binary": "the log odds", "count": "the log rate"}.get(endpoint.type, endpoint.name)


def coefficient_chart(results: AnalysisResults, term: str) -> go.Figure:
    rows = results.coefficients
    centres, low, high = rows.loc[rows["term"] == term, ["estimate", "low", "high"]].to_numpy().T
    chart = _intervals(results, centres, low, high, f"Change in {coefficient_scale(results)}")
    chart.add_vline(0, line={"color": CHANCE, "dash": "dot"})
    return chart
