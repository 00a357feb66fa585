"""The summary at the top of Results: a headline, a chart of its figures, and any qualifications."""

import streamlit as st

from core.allocation.result import Allocation
from core.allocation.wording import arms_sentence, ending_sentence, origin_sentence, qualifying_sentences, unit_sentence
from core.assessment.verdict import headline
from core.charts.verdict import verdict_chart
from core.solver.result import StopReason

from ..shared.glossary import term
from ..shared.widgets import plain, show_chart

# The other stop reasons are routine, and are shown with the settings.
NOTABLE_STOP_REASONS = (StopReason.STOPPED, StopReason.TIME_LIMIT, StopReason.ENROLLED, StopReason.AMENDED)


def show_verdict(allocation: Allocation) -> None:
    assessment = allocation.assessed()
    with st.container(border=True, key="verdict", gap="xsmall"):
        st.markdown(f"**{plain(headline(assessment))}**")
        chart, facts = st.columns(2, gap="medium")
        with chart:
            show_chart(verdict_chart(assessment), "verdict chart", toolbar=False)
        with facts:
            st.markdown("\n".join(f"- {line}" for line in _facts(allocation)))
        st.caption(f"{plain(unit_sentence(allocation))} {_terms(allocation)}")


def _facts(allocation: Allocation) -> list[str]:
    origin, ending = plain(origin_sentence(allocation)), plain(ending_sentence(allocation))
    lines = [
        plain(arms_sentence(allocation)),
        f"**{origin}**" if origin and not allocation.pool else origin,
        ending if allocation.solution.stop_reason in NOTABLE_STOP_REASONS else "",
        *map(plain, qualifying_sentences(allocation)),
    ]
    return list(filter(None, lines))


def _terms(allocation: Allocation) -> str:
    criterion = (
        f"{term('efficiency')}, {term('worst-case covariate profile')}, {term('average treatment effect')}"
        if allocation.prepared.design._criterion.has_bound
        else term("balance score")
    )
    return f"Glossary: {criterion}, {term('standardised mean difference')}."
