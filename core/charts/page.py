"""A chart as a web page that carries Plotly inside it, and so needs no network."""

import html
from collections.abc import Sequence

import plotly.graph_objects as go

from .style import CONFIG


def chart_page(title: str, paragraphs: Sequence[str], chart: go.Figure) -> bytes:
    drawn = chart.update_layout(template="plotly_white").to_html(config=CONFIG, full_html=False, div_id="figure")
    text = "".join(f"<p>{html.escape(paragraph)}</p>" for paragraph in paragraphs)
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{html.escape(title)}</title>'
        '<body style="font-family: sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem">'
        f"<h1>{html.escape(title)}</h1>{text}{drawn}</body></html>"
    ).encode()
