"""The analysis as one HTML file."""

from ...export import page
from ...export.naming import run_name
from ..randomisation import RandomisationAnalysis
from ..results import AnalysisResults
from ..treatment_rule.shrunken import ShrunkenRule
from . import rule_wording, tables, wording
from .charts import forest_plot, survival_chart
from .methods import methods_paragraph
from .rule_charts import rule_chart


def analysis_report(results: AnalysisResults, tested: RandomisationAnalysis | None) -> bytes:
    """Contains no patient-level data, although a notice may mention an id."""
    trial = results.trial
    first = results._about_randomisation
    notices = [each for each in (*results.notices, *(tested.notices if tested else ())) if each not in first]
    source = f"{trial.table.name}."
    if trial.allocation:
        source = f"Outcomes of the {run_name(trial.allocation)}."
    parts = [
        page.paragraphs(
            [f"{source} {wording.population_sentence(results)} {wording.model_sentence(results)}"], "small"
        ),
        page.paragraphs([each.text for each in first], "purpose"),
        f'<div class="verdict">{page.paragraphs(wording.conclusions(results, tested))}</div>',
        page.notice_list(notices),
        page.figure(
            "Each arm against the control",
            "A confidence interval that crosses the dotted line is compatible with no difference.",
            forest_plot(results),
        ),
        page.table(tables.contrast_table(results)),
        page.section("Planned contrasts", page.table(tables.planned_table(results))) if results.plan.contrasts else "",
        page.section("Patient flow", page.table(tables.flow_table(results))),
    ]
    if results.primary.curves:
        parts.append(page.figure("Time to the event", "Kaplan-Meier estimates.", survival_chart(results)))
    best = [wording.average_sentence(results)] if results.plan.lower_is_better is not None else []
    parts.append(page.section("Outcomes by arm", page.table(tables.arm_table(results)) + page.paragraphs(best)))
    if tested and not results._lacks_randomness:
        parts.append(
            page.section("Randomisation test", page.paragraphs(wording.randomisation_sentences(results, tested)))
        )
    if results._shrunken and results.plan.lower_is_better is not None:
        parts += _rule_parts(results._shrunken)
    parts.append(page.section("Methods", page.paragraphs([methods_paragraph(results)])))
    return page.document("Analysis report", parts)


def _rule_parts(rule: ShrunkenRule) -> list[str]:
    findings = [rule_wording.recommendation_sentence(rule), rule_wording.paper_sentence(rule), rule_wording.EXPLORATORY]
    verdict = f'<div class="verdict">{page.paragraphs([rule_wording.verdict(rule)])}</div>'
    shares = page.table(rule_wording.share_table(rule))
    method = page.paragraphs([f"{rule_wording.METHOD} {rule_wording.formula_caption(rule)}"])
    return [
        page.section("Individualised treatment rule", verdict + page.paragraphs(findings) + shares),
        page.figure("Predicted outcome in each arm", rule_wording.chart_caption(rule), rule_chart(rule)),
        page.section("The rule as a formula", method + page.table(rule_wording.formula_table(rule))),
    ]
