"""The analysis as one HTML file."""

from ...export import page
from ..randomisation import RandomisationAnalysis
from ..results import AnalysisResults
from . import tables, wording
from .charts import forest_plot, survival_chart
from .methods import methods_paragraph


def analysis_report(results: AnalysisResults, tested: RandomisationAnalysis | None) -> bytes:
    """Contains no patient-level data, although a notice may mention an id."""
    trial = results.trial
    notices = (*results.notices, *(tested.notices if tested else ()))
    parts = [
        page.paragraphs([f"{trial.table.name}. {wording.population_sentence(results)}"], "small"),
        f'<div class="verdict">{page.paragraphs(wording.conclusions(results))}</div>',
        page.notice_list(notices),
        page.figure(
            "Each arm against the control",
            "A confidence interval that crosses the dotted line is compatible with no difference.",
            forest_plot(results),
        ),
        page.table(tables.contrast_table(results)),
        page.section("Patient flow", page.table(tables.flow_table(results))),
    ]
    if results.primary.curves:
        parts.append(page.figure("Time to the event", "Kaplan-Meier estimates.", survival_chart(results)))
    parts.append(page.section("Outcomes by arm", page.table(tables.arm_table(results))))
    if tested:
        parts.append(
            page.section("Randomisation test", page.paragraphs(wording.randomisation_sentences(results, tested)))
        )
    if results.advice and results.plan.lower_is_better is not None:
        parts.append(
            page.section(
                "Individualised treatment rule",
                page.paragraphs([wording.treatment_rule_sentence(results), wording.EXPLORATORY]),
            )
        )
    parts.append(page.section("Methods", page.paragraphs([methods_paragraph(results)])))
    return page.document("Analysis report", parts)
