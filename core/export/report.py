"""The report: one HTML file that opens offline and prints well."""

from collections.abc import Iterable
from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from ..allocation.draw.trade import trade
from ..allocation.result import Allocation
from ..allocation.wording import arms_sentence, draw_sentences, ending_sentence, verdict_sentences
from ..arguments import instance_of
from ..assessment import captions
from ..assessment.assess import Assessment
from ..assessment.means import MeansAssessment
from ..charts.balance import MOST_POINTS, eigenvalue_chart, love_plot, scatter_by_arm, weakest_direction_chart
from ..charts.distributions import chance_chart, prediction_chart
from ..charts.run import score_chart, trade_chart
from ..trial.record import Record
from .methods import settings_rows
from .protocol import CITATION, Section, open_sections, restricted_section

CHART_WIDTH = 680  # fits A4 and Letter, so that nothing is redrawn for print
POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b2a30; max-width: 700px; margin: 2rem auto; padding: 0 1rem; }
h1 { color: #0b6e75; margin-bottom: 0; } h2 { margin-top: 2rem; break-after: avoid; font-size: 1.2rem; }
table { border-collapse: collapse; width: 100%; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .3rem .5rem; border-bottom: 1px solid #d5dde0; overflow-wrap: anywhere; }
th:first-child, td:first-child { min-width: 8rem; }
section, tr { break-inside: avoid; } section { overflow-x: auto; }
.verdict { border-left: 4px solid #0b6e75; background: #f1f5f6; padding: .2rem 1rem; margin-top: 1rem; }
h3 { font-size: 1rem; margin-bottom: 0; } .purpose { font-weight: 600; }
.small { color: #55666d; font-size: 13px; }
@page { margin: 14mm; } @media print { body { margin: 0; padding: 0; } section { overflow: visible; } }
"""


def _paragraphs(texts: Iterable[str], kind: str = "") -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts)


def _table(frame: pd.DataFrame, header: bool = True) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in frame.columns)
    rows = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in frame.itertuples(index=False))
    return f"<table>{f'<thead><tr>{head}</tr></thead>' * header}{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _figure(title: str, caption: str, chart: go.Figure) -> str:
    chart.update_layout(template="plotly_white", width=CHART_WIDTH)
    drawn = chart.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False})
    return f"<section><h2>{escape(title)}</h2>{_paragraphs([caption], 'small')}{drawn}</section>"


def _figures(allocation: Allocation, assessment: Assessment | MeansAssessment) -> list[str]:
    problem, design = allocation.prepared.problem, allocation.prepared.design
    figures = [("Differences between the arms", captions.LOVE_PLOT, love_plot(assessment.smds))]
    if isinstance(assessment, MeansAssessment):
        figures.append(("Against chance", captions.SCORES, score_chart(assessment)))
    else:
        chance, prediction, spectrum = assessment.chance, assessment.prediction, assessment.spectrum
        figures += [
            ("Against chance", captions.chance_caption(chance, problem), chance_chart(chance, allocation.bound)),
            (
                "Each arm's information",
                captions.spectrum_caption(spectrum, design.arms),
                eigenvalue_chart(spectrum, design.arms, allocation.bound),
            ),
            ("The weakest direction", "The covariates in that lowest point.", weakest_direction_chart(spectrum)),
            (
                "Precision of predictions",
                captions.prediction_caption(prediction, problem.patients),
                prediction_chart(prediction),
            ),
        ]
    if allocation.pool:
        points = trade(allocation.pool, allocation.solution, assessment)
        figures.append(("What the draw cost", captions.TRADE, trade_chart(points, design.has_model)))
    return [_figure(*each) for each in figures]


def _sections(sections: Iterable[Section]) -> str:
    return "".join(f"<section><h3>{escape(name)}</h3>{_paragraphs([text])}</section>" for name, text in sections)


def _purpose(allocation: Allocation) -> list[str]:
    if allocation.stamp:
        return allocation.stamp.sentences()
    return ["Made while exploring. Not for a real trial."] if allocation.exploring else []


def _patients(allocation: Allocation) -> list[str]:
    prepared = allocation.prepared
    variables, design = prepared.covariates.variables, prepared.design
    across, up = (variables * 2)[:2]
    chart = scatter_by_arm(across, up, allocation.solution.arm_of, design.arms, prepared.patient_names)
    sampled = f" A random {MOST_POINTS:,} are drawn." if prepared.cohort.rows > MOST_POINTS else ""
    rows = prepared.table.cells[[name for name in (design.id_column, *(design.covariates or ())) if name]]
    rows = rows.assign(**{allocation.arm_column: design.labels(allocation.arm_of_row)})
    return [
        _figure("Patients by arm", f"Each point is a patient.{sampled}", chart),
        "<h2>Every patient</h2>",
        _table(rows),
    ]


def report_html(
    allocation: Allocation | Record, patients: bool = False, *, assessment: Assessment | MeansAssessment | None = None
) -> bytes:
    """The allocation's report: one HTML file that opens offline and prints well.

    Parameters
    ----------
    allocation
        What `allocate` returned, or a saved run.
    patients
        Whether to list each patient's arm. Otherwise the report holds no patient's row or point.

    Returns
    -------
    bytes

    Examples
    --------
    >>> result = allocate(pd.DataFrame({"age": range(40, 60)}), 2, ["age"])
    >>> b"<html" in report_html(result)
    True
    """
    if isinstance(allocation, Record):
        allocation = allocation.allocation
    instance_of("allocation", allocation, Allocation, "what allocate returned, or a Record")
    prepared, pool, stamp = allocation.prepared, allocation.pool, allocation.stamp
    assessment = assessment or allocation.assessed()
    sentences = [
        *verdict_sentences(allocation, assessment),
        *(draw_sentences(allocation, pool, name_pairs=patients) if pool else ()),
        ending_sentence(allocation),
    ]
    title = f"Allocation report{f' {stamp.fingerprint}' if stamp else ''}"
    notices = "".join(
        f"<li>{'<b>Check:</b> ' * (notice.level == 'warning')}{escape(notice.text)}</li>"
        for notice in allocation.notices
    )
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>EvenArms: {title}</title>',
        f"<style>{STYLE}</style><script>{get_plotlyjs()}</script></head><body><h1>{title}</h1>",
        _paragraphs(_purpose(allocation), "purpose"),
        _paragraphs([f"{prepared.table.name}. {arms_sentence(allocation)} Not for those who recruit."], "small"),
        f'<div class="verdict">{_paragraphs(filter(None, sentences))}</div>',
        f"<h2>Notices about the data</h2>{f'<ul>{notices}</ul>' if notices else '<p>None.</p>'}",
        f"<h2>Baseline characteristics</h2>{_table(assessment.baseline)}",
        *_figures(allocation, assessment),
        f"<h2>Methods, for the protocol</h2>{_sections(open_sections(allocation))}",
        _sections([restricted_section(allocation)]),
        _paragraphs([CITATION], "small"),
        f"<section><h2>Settings</h2>{_table(pd.DataFrame(settings_rows(allocation)), header=False)}</section>",
        *(_patients(allocation) if patients else ()),
        "</body></html>",
    ]
    return "\n".join(parts).encode()
