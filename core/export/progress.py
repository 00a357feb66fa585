"""The charts of a running trial, for a page or a file."""

import plotly.graph_objects as go

from ..charts.style import CONFIG
from ..charts.trial import balance_over_time_chart, enrolment_chart
from ..trial.log import progress_frame
from ..trial.record import Record
from .page import paragraphs


def progress_charts(record: Record) -> dict[str, go.Figure]:
    """The charts, keyed by title."""
    progress = progress_frame(record)
    return {
        "Enrolment": enrolment_chart(progress, () if record.access.blinded else record.design.arms),
        "Largest difference between arms, on any covariate": balance_over_time_chart(progress),
    }


def progress_html(record: Record) -> bytes:
    """A self-contained page that identifies no patient."""
    parts = (
        f"<h2>{title}</h2>{chart.to_html(config=CONFIG, full_html=False, include_plotlyjs=at == 0)}"
        for at, (title, chart) in enumerate(progress_charts(record).items())
    )
    head = '<meta charset="utf-8"><title>Enrolment and balance</title><style>body{font-family:sans-serif}</style>'
    stamp = record.stamp.sentences()[:1] if record.stamp else []
    about = paragraphs([" ".join((f"{record.table.name}.", record.describe(), *stamp))])
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{about}{"".join(parts)}</body></html>'.encode()
