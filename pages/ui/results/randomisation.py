"""The tabs that describe the randomisation and give the methods text."""

import numpy as np
import pandas as pd
import streamlit as st

from core.allocation.pool import MOST_NAMED, MOST_PAIRED, Pool
from core.allocation.prepare import criterion_of
from core.allocation.result import Allocation
from core.allocation.stamp import marked_name
from core.allocation.trade_off import trade_off
from core.allocation.wording import randomisation_sentences, search_sentences
from core.assessment import captions
from core.assessment.assess import Assessment
from core.assessment.means import MeansAssessment
from core.assessment.scale import PrecisionScale
from core.charts.run import progress_chart, trade_chart
from core.export.counts import pair_table
from core.export.methods import settings_rows
from core.export.protocol import CITATION, as_text, open_sections, restricted_section

from ..shared.glossary import term
from ..shared.widgets import download, plain, show_chart, show_table, show_text_table

MAX_ROWS = 5000


def randomisation_tab(allocation: Allocation, pool: Pool, assessment: Assessment | MeansAssessment) -> None:
    design = allocation.prepared.design
    names = pool.prepared.randomised.patient_names
    chances = pool.chances
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in randomisation_sentences(allocation, pool)))
    with st.spinner("Trying other amounts of randomness"):
        points = trade_off(pool, allocation.solution, assessment)
    show_chart(trade_chart(points, criterion_of(pool.prepared), pool.dimension_floor), "trade")
    st.caption(captions.TRADE)
    left, right = st.columns(2)
    with left:
        st.markdown(f"**Each {design.unit}'s probability of each arm**, most predictable first")
        order = np.argsort(-chances.max(axis=1), kind="stable")[:MAX_ROWS]
        frame = (100 * pd.DataFrame(chances[order], columns=[f"{name} (%)" for name in design.arms])).round(1)
        frame.insert(0, design.unit.capitalize(), names.iloc[order].to_numpy())
        show_table(frame, height=280)
        if len(chances) > MAX_ROWS:
            st.caption(f"The first {MAX_ROWS:,} are shown.")
    with right:
        if pool._lists_pairs:
            st.markdown(f"**How often each pair of {design.unit}s shares an arm**, most extreme first")
            show_table(pair_table(pool), height=280)
            return
        st.markdown("**Pairs that almost always or almost never share an arm**")
        pairs = (*pool.close_pairs, *pool.distant_pairs)
        if rows := [(names.iloc[one], names.iloc[other], f"{share:.0%}") for one, other, share in pairs]:
            show_table(
                pd.DataFrame(rows, columns=["First", "Second", "Same arm"]),
                height=280 if len(rows) > 7 else "auto",
            )
            st.caption(f"Knowing one's arm largely reveals the other's. Up to {MOST_NAMED:,} of each kind are listed.")
        else:
            st.markdown("None, apart from any that your rules keep together or apart.")
        if len(names) > MOST_PAIRED:
            st.caption(f"Only the {MOST_PAIRED:,} most atypical {design.unit}s were examined.")


def methods_tab(allocation: Allocation) -> None:
    parts = (
        ("For the protocol", "methods", as_text(open_sections(allocation))),
        (
            "Restricted details, to be stored separately from the protocol",
            "restrictions",
            as_text([restricted_section(allocation)]),
        ),
    )
    st.markdown(
        "This text describes the run in statistical terms. Complete the parts in square brackets. The glossary "
        f"explains {term('E-optimality')}, {term('λ', 'eigenvalue')}, {term('whitening')}, the "
        f"{term('optimality gap')} and {term('SDP')}."
    )
    for heading, name, text in parts:
        cited = f"{text}\n\n{CITATION}\n"
        st.markdown(f"**{heading}**")
        st.code(cited, language=None, wrap_lines=True)
        download(
            f"Download the {name}", cited.encode, marked_name(f"{name}.txt", allocation.stamp, allocation.exploring)
        )
    st.markdown(f"**Search.** {plain(' '.join(search_sentences(allocation)))}")
    show_text_table(pd.DataFrame(settings_rows(allocation), columns=["Setting", "Value"]))
    if allocation.search and len(allocation.search.history) > 1:
        show_chart(progress_chart(allocation.search.history, PrecisionScale.of(allocation.prepared.problem)), "history")
