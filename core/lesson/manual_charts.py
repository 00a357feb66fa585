"""The three views of the interactive Figure 1."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from ..charts.style import BOUND, CHANCE, arm_colour, arm_marker, figure
from .manual import ARM_NAMES, COVARIATES, RANGES, Bands, ManualAllocation

OUTCOME_LIMIT = 9
ARM_DASHES = ("solid", "dash", "dot")
AGE_AXIS = (RANGES[0][0] - 2, RANGES[0][1] + 2)


def patients_chart(allocation: ManualAllocation) -> go.Figure:
    """One trace in patient order, so that a clicked point's index is the patient."""
    one_covariate = allocation.values.shape[1] == 1
    chart = figure(
        COVARIATES[0], "" if one_covariate else COVARIATES[1], 60 + 85 * allocation.arms if one_covariate else 300
    )
    markers = [arm_marker(arm) for arm in allocation.arm_of]
    numbers = [str(number) for number in range(1, len(markers) + 1)]
    # Neighbours in age sit on either side of their arm's line, so that each can be clicked.
    lowered = (np.arange(len(markers)) % 2 == 1) & one_covariate
    chart.add_scatter(
        x=allocation.values[:, 0].tolist(),
        y=(allocation.arm_of + np.where(lowered, 0.12, -0.12) if one_covariate else allocation.values[:, 1]).tolist(),
        mode="markers+text",
        text=numbers,
        textposition=np.where(lowered, "bottom center", "top center").tolist(),
        marker={"size": 17, **{part: [marker[part] for marker in markers] for part in ("color", "symbol")}},
        hovertext=[
            f"Patient {number}: click to move to arm {ARM_NAMES[(arm + 1) % allocation.arms]}"
            for number, arm in zip(numbers, allocation.arm_of, strict=True)
        ],
        hoverinfo="text",
        showlegend=False,
    )
    labels = [f"Arm {name}" for name in ARM_NAMES[: allocation.arms]]
    if one_covariate:
        chart.update_yaxes(tickvals=list(range(allocation.arms)), ticktext=labels, range=[allocation.arms - 0.45, -0.7])
    else:
        for arm, label in enumerate(labels):
            chart.add_scatter(x=[None], y=[None], mode="markers", marker=arm_marker(arm, 11), name=label)
        chart.update_yaxes(range=[RANGES[1][0] - 5, RANGES[1][1] + 10])
    chart.update_xaxes(range=AGE_AXIS, fixedrange=True).update_yaxes(fixedrange=True)
    return chart.update_layout(legend={"itemclick": False, "itemdoubleclick": False}, margin_t=10)


def _arm_line(arm: int) -> dict[str, Any]:
    return {"line": {"color": arm_colour(arm), "width": 3, "dash": ARM_DASHES[arm]}, "name": f"Arm {ARM_NAMES[arm]}"}


def bands_chart(bands: Bands) -> go.Figure:
    chart = figure(COVARIATES[0], "Outcome, in SDs: higher is better", 340)
    margins = np.minimum(bands.margin, 3 * OUTCOME_LIMIT)
    for arm, (truth, margin) in enumerate(zip(bands.truth, margins, strict=True)):
        chart.add_scatter(
            x=np.concatenate((bands.ages, bands.ages[::-1])),
            y=np.concatenate((truth + margin, (truth - margin)[::-1])),
            mode="none",
            fill="toself",
            fillcolor=arm_colour(arm),
            opacity=0.22,
            hoverinfo="skip",
            showlegend=False,
        )
        chart.add_scatter(x=bands.ages, y=truth, mode="lines", **_arm_line(arm))
    chart.add_scatter(
        x=bands.ages,
        y=np.where(bands.clear, 0.3 - OUTCOME_LIMIT, np.nan),
        mode="lines",
        line={"color": BOUND, "width": 7},
        name="Best arm is clear",
        hoverinfo="skip",
    )
    return chart.update_yaxes(range=[-OUTCOME_LIMIT, OUTCOME_LIMIT]).update_xaxes(range=RANGES[0])


def ellipses_chart(allocation: ManualAllocation) -> go.Figure:
    one_covariate = allocation.values.shape[1] == 1
    titles = ("Average outcome", "Effect of age") if one_covariate else ("Least information", "Most information")
    chart = figure(*titles, 340)
    for arm, (x, y) in enumerate(allocation.ellipses()):
        chart.add_scatter(x=x, y=y, mode="lines", **_arm_line(arm))
    angles = np.linspace(0, 2 * np.pi, 121)
    circles = (
        ("Radius √λ", allocation.objective, BOUND, "solid"),
        ("Perfect balance", allocation.ideal_objective, CHANCE, "dashdot"),
    )
    for name, value, colour, dash in circles:
        x, y = np.sqrt(value) * np.array([np.cos(angles), np.sin(angles)])
        chart.add_scatter(x=x, y=y, mode="lines", line={"color": colour, "dash": dash, "width": 1.2}, name=name)
    reach = 1.05 * len(allocation.values) ** 0.5  # no arm has more information than the whole cohort
    chart.update_xaxes(range=[-reach, reach]).update_yaxes(range=[-reach, reach], scaleanchor="x")
    return chart.update_traces(hoverinfo="skip")
