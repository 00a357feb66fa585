"""The figures that `Allocation.plot` offers."""

import plotly.graph_objects as go

from ..allocation.result import Allocation
from ..assessment.means import MeansAssessment
from ..charts.balance import eigenvalue_chart, love_plot
from ..charts.distributions import chance_chart
from ..charts.run import score_chart
from ..display import chosen_plot


def allocation_plot(allocation: Allocation, kind: str) -> go.Figure:
    assessment = allocation.assessed()
    plots = {"balance": lambda: love_plot(assessment.smds)}
    if isinstance(assessment, MeansAssessment):  # no arm has a model, and so none has eigenvalues
        plots["random"] = lambda: score_chart(assessment)
    else:
        plots["eigenvalues"] = lambda: eigenvalue_chart(assessment, allocation.prepared.design.arms, allocation.bound)
        plots["random"] = lambda: chance_chart(assessment.chance, allocation.bound)
    return chosen_plot(kind, plots)
