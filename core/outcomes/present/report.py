"""The analysis as one HTML file."""

from ...export import page
from ..draws import DrawFindings
from ..findings import Findings
from . import tables, wording
from .charts import forest_plot, survival_chart
from .methods import methods_paragraph


def analysis_report(findings: Findings, draw: DrawFindings | None) -> bytes:
    """Holds no patient's row, though a notice may name an id."""
    trial, notices = findings.trial, (*findings.notices, *(draw.notices if draw else ()))
    parts = [
        page.paragraphs([f"{trial.table.name}. {wording.basis_sentence(findings)}"], "small"),
        f'<div class="verdict">{page.paragraphs(wording.verdict(findings))}</div>',
        page.notice_list(notices),
        page.figure(
            "Each arm against the control",
            "An interval that crosses the dotted line allows for no difference.",
            forest_plot(findings),
        ),
        page.table(tables.contrast_table(findings)),
        page.section("Flow of patients", page.table(tables.flow_table(findings))),
    ]
    if findings.primary.curves:
        parts.append(page.figure("Time to the event", "Kaplan-Meier estimates.", survival_chart(findings)))
    parts.append(page.section("Each arm", page.table(tables.arm_table(findings))))
    if draw:
        parts.append(
            page.section("Randomisation test", page.paragraphs(wording.randomisation_sentences(findings, draw)))
        )
    if findings.advice and findings.plan.lower_is_better is not None:
        parts.append(
            page.section("Personal advice", page.paragraphs([wording.personal_sentence(findings), wording.EXPLORATORY]))
        )
    parts.append(page.section("Methods", page.paragraphs([methods_paragraph(findings)])))
    return page.document("Analysis report", parts)
