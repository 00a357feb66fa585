"""The top of Results: one line on the outcome, a chart, a few facts, and an explanation on request."""

import streamlit as st

from core.allocation.result import Allocation
from core.allocation.wording import arms_sentence, ending_sentence, origin_sentence, qualifying_sentences, unit_sentence
from core.assessment.verdict import headline
from core.charts.verdict import verdict_chart
from core.export.headline import below_best_sentence, outcome_line
from core.solver.result import StopReason

from ..shared.glossary import term
from ..shared.widgets import plain, show_chart

# The other stop reasons are routine, and are shown with the settings.
NOTABLE_STOP_REASONS = (StopReason.STOPPED, StopReason.TIME_LIMIT, StopReason.ENROLLED, StopReason.AMENDED)
EXPLORATORY = "Exploratory. A real trial needs “Final randomisation”, on Design."


def show_verdict(allocation: Allocation) -> None:
    with st.container(border=True, key="verdict", gap="xsmall"):
        st.header(plain(outcome_line(allocation)), anchor=False)
        chart, facts = st.columns(2, gap="medium")
        with chart:
            show_chart(verdict_chart(allocation.assessed()), "verdict chart", toolbar=False)
        with facts, st.container(gap="xxsmall"):
            st.markdown("\n".join(f"- {plain(line)}" for line in _facts(allocation) if line))
            with st.popover("What do these figures mean?", icon=":material/help:", type="tertiary"):
                _explanation(allocation)


def _facts(allocation: Allocation) -> list[str]:
    prepared = allocation.prepared
    arms = arms_sentence(allocation)
    if prepared.table.as_read.rows == prepared.randomised.problem.patients:  # the heading has given that number
        arms = arms.removeprefix(f"{prepared.unit}. ")
    return [
        EXPLORATORY if allocation.exploring else "",
        arms,
        f"Selected at random from {len(allocation.pool):,} candidates."
        if allocation.pool
        else origin_sentence(allocation),
        below_best_sentence(allocation),
        ending_sentence(allocation) if allocation.solution.stop_reason in NOTABLE_STOP_REASONS else "",
    ]


def _explanation(allocation: Allocation) -> None:
    sentences = [headline(allocation.assessed()), unit_sentence(allocation), *qualifying_sentences(allocation)]
    sentences.append(f"{allocation.prepared.unit}.")
    if allocation.pool:
        sentences.append(origin_sentence(allocation))
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))
    criterion = (
        f"{term('efficiency')}, {term('worst-case covariate profile')}, {term('average treatment effect')}"
        if allocation.prepared.design._criterion.has_bound
        else term("balance score")
    )
    st.caption(f"Glossary: {criterion}, {term('standardised mean difference')}.")
