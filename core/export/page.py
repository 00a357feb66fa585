"""Building blocks of a report: one HTML file that opens offline and prints well. All text is escaped."""

from collections.abc import Iterable
from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from ..errors import AboutUnusedColumns, Notice

CHART_WIDTH = 680  # fits A4 and Letter, so that nothing is redrawn for print
POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b2a30; max-width: 700px; margin: 2rem auto; padding: 0 1rem; }
h1 { color: #0b6e75; margin-bottom: 0; } h2 { margin-top: 2rem; break-after: avoid; font-size: 1.2rem; }
table { border-collapse: collapse; width: 100%; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .3rem .5rem; border-bottom: 1px solid #d5dde0; overflow-wrap: anywhere; }
td { min-width: 3.4rem; } th { overflow-wrap: break-word; } th:first-child, td:first-child { min-width: 8rem; }
section, tr { break-inside: avoid; } section { overflow-x: auto; }
.verdict { border-left: 4px solid #0b6e75; background: #f1f5f6; padding: .2rem 1rem; margin-top: 1rem; }
h3 { font-size: 1rem; margin-bottom: 0; } .purpose { font-weight: 600; }
.small { color: #55666d; font-size: 13px; }
@page { margin: 14mm; } @media print { body { margin: 0; padding: 0; } section { overflow: visible; } }
"""


def paragraphs(texts: Iterable[str], kind: str = "") -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts)


def table(frame: pd.DataFrame, header: bool = True) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in frame.columns)
    rows = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in frame.itertuples(index=False))
    return f"<table>{f'<thead><tr>{head}</tr></thead>' * header}{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def figure(title: str, caption: str, chart: go.Figure) -> str:
    chart.update_layout(template="plotly_white", width=CHART_WIDTH)
    html = chart.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False})
    return section(title, paragraphs([caption], "small") + html)


def section(title: str, html: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{html}</section>"


def notice_list(notices: Iterable[Notice]) -> str:
    notices = (notice for notice in notices if not isinstance(notice, AboutUnusedColumns))
    items = "".join(f"<li>{'<b>Check:</b> ' * (each.level == 'warning')}{escape(each.text)}</li>" for each in notices)
    return f"<h2>Notices about the data</h2>{f'<ul>{items}</ul>' if items else '<p>None.</p>'}"


def document(title: str, parts: Iterable[str]) -> bytes:
    head = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>EvenArms: {escape(title)}</title>',
        f"<style>{STYLE}</style><script>{get_plotlyjs()}</script></head><body><h1>{escape(title)}</h1>",
    )
    return "\n".join([*head, *parts, "</body></html>"]).encode()
