"""Charts of covariate balance between the arms."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..arrays import Floats, Ints
from ..assessment.assess import Assessment
from ..assessment.baseline import USUAL_SMD_LIMIT
from ..assessment.spectrum import Spectrum
from ..covariates.variable import MISSING_LEVEL, Variable
from .style import BOUND, CHANCE, OURS, arm_marker, eigenvalue_axis, figure, literal, wrapped

MOST_POINTS = 3000


def _row_height(labels: list[str]) -> int:
    return 26 + 12 * max((label.count("<br>") for label in labels), default=0)


def love_plot(smds: pd.DataFrame, external: bool = False) -> go.Figure:
    rows = list(range(len(smds)))
    labels = [wrapped(label) for label in smds["label"]]
    chart = figure("Standardised mean difference", "", 130 + _row_height(labels) * len(smds))
    for column, name, marker in (
        ("random_smd", "Typical random design", {"color": CHANCE, "symbol": "circle-open", "line_width": 2}),
        ("smd", "Allocation in the table" if external else "This allocation", {"color": BOUND if external else OURS}),
    ):
        chart.add_scatter(
            x=smds[column], y=rows, text=labels, name=name, mode="markers", marker={**marker, "size": 10},
            hovertemplate="%{text}: %{x:.3f}", cliponaxis=False,
        )  # fmt: skip
    chart.add_vline(USUAL_SMD_LIMIT, line={"color": CHANCE, "dash": "dot", "width": 1})
    chart.update_yaxes(tickvals=rows, ticktext=labels, range=[len(rows) - 0.5, -0.5])
    chart.update_xaxes(rangemode="tozero", zeroline=True)
    return chart


def scatter_by_arm(
    horizontal: Variable, vertical: Variable, arm_of: Ints, arms: tuple[str, ...], names: pd.Series
) -> go.Figure:
    """At most MOST_POINTS patients. Categories are jittered so that the points do not hide each other."""
    rng = np.random.default_rng(0)
    shown = np.sort(rng.permutation(len(arm_of))[:MOST_POINTS])
    chart = figure(wrapped(horizontal.name, 40), wrapped(vertical.name, 40), 420)
    x, y = _positions(horizontal, shown, rng, chart.layout.xaxis), _positions(vertical, shown, rng, chart.layout.yaxis)
    labels = np.array([literal(name) for name in names.iloc[shown]])
    for arm, name in enumerate(arms):
        inside = arm_of[shown] == arm
        chart.add_scatter(
            x=x[inside], y=y[inside], text=labels[inside], name=literal(name), mode="markers", marker=arm_marker(arm),
            opacity=0.8, hoverinfo="text+name",
        )  # fmt: skip
    return chart


def _positions(variable: Variable, shown: Ints, rng: np.random.Generator, axis: go.layout.XAxis) -> Floats:
    if variable.codes is not None:
        codes = variable.codes[shown]
        levels = variable.levels
    else:
        assert variable.numbers is not None
        numbers = variable.numbers[shown]
        if variable.is_date:
            axis.type = "date"
            return numbers * 86_400_000
        values = np.unique(numbers[~np.isnan(numbers)])
        if len(values) > 5:
            return numbers
        codes = np.where(np.isnan(numbers), -1, np.searchsorted(values, numbers))
        levels = tuple(f"{v:g}" for v in values)
    axis.update(tickvals=list(range(-1, len(levels))), ticktext=[MISSING_LEVEL, *map(wrapped, levels)])
    return codes + rng.uniform(-0.25, 0.25, len(codes))


def eigenvalue_chart(assessment: Assessment, arms: tuple[str, ...], bound: float) -> go.Figure:
    """For each arm, this allocation's eigenvalues and beside them those of a typical random design."""
    chart = figure("", "Eigenvalue, relative to<br>perfectly balanced arms")
    per_cent = assessment.chance.scale.per_cent
    ours = per_cent * assessment.spectrum.eigenvalues
    random = per_cent * assessment.random_spectrum.eigenvalues
    across = np.arange(len(arms))[:, None] + np.linspace(-0.15, 0.15, ours.shape[1])
    for name, values, shift, marker in (
        ("This allocation", ours, -0.2, {"color": OURS}),
        ("Typical random design", random, 0.2, {"color": CHANCE, "symbol": "circle-open", "line_width": 2}),
    ):
        chart.add_scatter(
            x=(across + shift).ravel(), y=values.ravel(), name=name, mode="markers", marker={**marker, "size": 8},
            hoverinfo="y+name", cliponaxis=False,
        )  # fmt: skip
    line = {"color": BOUND, "dash": "dash", "width": 2}
    chart.add_scatter(
        x=[-0.5, len(arms) - 0.5], y=[per_cent * bound] * 2, name="Bound on the smallest", mode="lines", line=line
    )
    chart.update_xaxes(tickvals=list(range(len(arms))), ticktext=[wrapped(name, 12) for name in arms])
    chart.update_yaxes(eigenvalue_axis(np.concatenate((ours, random))))
    chart.update_layout(legend={"yref": "container", "y": 0, "yanchor": "bottom"})  # clear of the toolbar
    return chart


def weakest_direction_chart(spectrum: Spectrum) -> go.Figure:
    labels, shares = zip(*list(spectrum.weakest_direction.items())[:10], strict=True)
    rows = list(range(len(labels)))
    names = [wrapped(label) for label in labels]
    chart = figure("Contribution to the<br>worst-case profile", height=max(360, 100 + _row_height(names) * len(names)))
    chart.add_bar(x=shares, y=rows, orientation="h", marker_color=OURS, hoverinfo="x")
    chart.update_yaxes(tickvals=rows, ticktext=names, autorange="reversed")
    chart.update_xaxes(tickformat=".0%")
    return chart
