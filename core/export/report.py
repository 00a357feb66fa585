"""The allocation report."""

from collections.abc import Iterable
from html import escape
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from ..allocation.prepare import criterion_of
from ..allocation.result import Allocation
from ..allocation.trade_off import trade_off
from ..allocation.wording import (
    arms_sentence,
    origin_sentence,
    randomisation_sentences,
    search_sentences,
    verdict_sentences,
)
from ..arguments import wrong_argument
from ..assessment import captions
from ..assessment.assess import Assessment
from ..assessment.means import MeansAssessment
from ..charts.balance import MOST_POINTS, eigenvalue_chart, love_plot, scatter_by_arm, weakest_direction_chart
from ..charts.distributions import chance_chart, prediction_chart
from ..charts.run import score_chart, trade_chart
from ..charts.verdict import verdict_chart
from ..errors import MissingValues, ranked
from ..trial.record import Record
from .counts import missing_counts, pair_table, strata_counts
from .headline import outcome_line
from .methods import settings_rows
from .naming import purpose_sentences
from .page import document, figure, notice_list, paragraphs, section, table
from .protocol import CITATION, Section, open_sections, restricted_section

MOST_PAIRS = 30


def _figures(allocation: Allocation, assessment: Assessment | MeansAssessment) -> list[str]:
    problem, design = allocation.prepared.problem, allocation.prepared.design
    figures = [("Differences between the arms", captions.LOVE_PLOT, love_plot(assessment.smds))]
    if isinstance(assessment, MeansAssessment):
        figures.append(("Random designs", captions.SCORES, score_chart(assessment)))
    else:
        chance = assessment.chance
        prediction = assessment.prediction
        spectrum = assessment.spectrum
        figures += [
            ("Random designs", captions.chance_caption(chance, problem), chance_chart(chance, allocation.bound)),
            (
                "Eigenvalues",
                captions.spectrum_caption(spectrum, design.arms),
                eigenvalue_chart(assessment, design.arms, allocation.bound),
            ),
            (
                "Worst-case covariate profile",
                "Each covariate's share of the eigenvector with the smallest eigenvalue.",
                weakest_direction_chart(spectrum),
            ),
            (
                "Prediction variance",
                captions.prediction_caption(prediction, problem.patients),
                prediction_chart(prediction),
            ),
        ]
    if allocation.pool:
        points = trade_off(allocation.pool, allocation.solution, assessment)
        figures.append(
            (
                "Balance and randomness",
                captions.TRADE,
                trade_chart(points, criterion_of(allocation.prepared), allocation.pool.dimension_floor),
            )
        )
    return [figure(*each) for each in figures]


def _sections(sections: Iterable[Section]) -> str:
    return "".join(f"<section><h3>{escape(name)}</h3>{paragraphs([text])}</section>" for name, text in sections)


def _counts(title: str, text: str, frame: pd.DataFrame | None) -> str:
    return section(title, paragraphs([text]) + ("" if frame is None else table(frame))) if text else ""


def _cluster_pairs(allocation: Allocation) -> str:
    pool = allocation.pool
    if not (pool and allocation.clusters and pool._lists_pairs):
        return ""
    pairs = pair_table(pool)
    text = "How often two clusters share an arm among the candidates, most extreme first."
    shown = f" The first {MOST_PAIRS} of {len(pairs):,} pairs are shown." * (len(pairs) > MOST_PAIRS)
    return _counts("Pairs of clusters", text + shown, pairs.head(MOST_PAIRS))


def _patients(allocation: Allocation) -> list[str]:
    prepared = allocation.prepared
    variables = prepared.covariates.variables
    design = prepared.design
    across, up = (variables * 2)[:2]
    chart = scatter_by_arm(across, up, allocation.solution.arm_of, design.arms, prepared.patient_names)
    sampled = f" A random sample of {MOST_POINTS:,} is shown." if prepared.cohort.rows > MOST_POINTS else ""
    rows = prepared.table.cells[[name for name in (design.id_column, *(design.covariates or ())) if name]]
    rows = rows.assign(**{allocation.arm_column: design.labels(allocation.arm_of_row)})
    return [
        figure("Patients by arm", f"Each point is a patient.{sampled}", chart),
        "<h2>Patient list</h2>",
        table(rows),
    ]


@runtime_checkable
class Reportable(Protocol):
    def report_html(self) -> bytes: ...


def report_html(
    allocation: Allocation | Record | Reportable,
    assessment: Assessment | MeansAssessment | bool | None = None,
    patients: bool = False,
) -> bytes:
    """The allocation report: one HTML file that opens offline and prints well.

    Parameters
    ----------
    allocation
        What `allocate` returned, or a saved run. An `Analysis` or a `SampleSize` gives its own report. Each also
        has this function as a method.
    assessment
        The result of `allocation.assessed()`, which is computed if not given. True or False in this position is
        taken as `patients`.
    patients
        Whether to list each patient's arm. Otherwise the report contains no individual patient data, except where a
        notice quotes a cell.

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
    if not isinstance(allocation, Allocation):
        if not isinstance(allocation, Reportable):
            raise wrong_argument("allocation", allocation, "an Allocation, a Record, an Analysis or a SampleSize")
        return allocation.report_html()
    prepared = allocation.prepared
    pool = allocation.pool
    stamp = allocation.stamp
    if assessment is None or isinstance(assessment, int | np.bool_):
        patients = patients or bool(assessment)
        assessment = allocation.assessed()
    elif not isinstance(assessment, Assessment | MeansAssessment):
        raise wrong_argument("assessment", assessment, "the result of allocation.assessed(), or None")
    headline, unit, *qualifying = verdict_sentences(allocation)
    origin = randomisation_sentences(allocation, pool, name_pairs=patients) if pool else [origin_sentence(allocation)]
    title = f"Allocation report{f' {stamp.fingerprint}' if stamp else ''}"
    verdict = paragraphs([f"{outcome_line(allocation)}."], "purpose") + paragraphs([headline])
    parts = [
        paragraphs(purpose_sentences(allocation), "purpose"),
        paragraphs([f"{prepared.table.name}. {arms_sentence(allocation)} Not for recruiting staff."], "small"),
        f'<div class="verdict">{verdict}</div>',
        figure("Comparison with a random allocation", unit, verdict_chart(assessment)),
        paragraphs(filter(None, (*qualifying, *origin, *search_sentences(allocation)))),
        notice_list(ranked(notice for notice in allocation.notices if not isinstance(notice, MissingValues))),
        f"<h2>Baseline characteristics</h2>{table(assessment.baseline)}",
        _counts("Strata", *strata_counts(allocation)),
        _counts("Missing data", *missing_counts(allocation)),
        *_figures(allocation, assessment),
        _cluster_pairs(allocation),
        f"<h2>Methods text for the protocol</h2>{_sections(open_sections(allocation))}",
        _sections([restricted_section(allocation)]),
        paragraphs([CITATION], "small"),
        section("Settings", table(pd.DataFrame(settings_rows(allocation)), header=False)),
        *(_patients(allocation) if patients else ()),
    ]
    return document(title, parts)
