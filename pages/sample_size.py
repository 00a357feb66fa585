"""Sample size: the number of patients, the power or the minimum detectable effect."""

import streamlit as st

from core.planning.sizing.charts import power_curve, protocol_page
from core.planning.sizing.result import SampleSize
from pages.ui.sample_size.form import QUESTIONS, SizeForm, further_inputs, main_inputs
from pages.ui.sample_size.simulation import simulated_power
from pages.ui.shared.notices import show_notices
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import download, explained, kept, page_path, plain, show_chart
from pages.ui.shared.workspace import Workspace

SIMULATE = "What power does balance add?"


def show_answer(answer: SampleSize) -> None:
    st.header(plain(answer.headline), anchor=False)
    show_chart(power_curve(answer), "power curve")
    with st.container(horizontal=True, vertical_alignment="center"):
        download("Download for the protocol", lambda: protocol_page(answer), "sample-size.html", type="primary")
        st.page_link(page_path("patients"), label="Next: upload your patients", icon=":material/arrow_forward:")
    st.code(answer.sentence, language=None, wrap_lines=True)
    show_notices(answer.notices, about="this calculation")


def render(workspace: Workspace) -> None:
    form = workspace.state(SizeForm)
    st.title("Sample size")
    questions = (*QUESTIONS, SIMULATE)
    st.pills("Question", questions, required=True, label_visibility="collapsed", **kept(form, "question"))
    if form.question == SIMULATE:
        simulated_power(workspace, form)
        return
    left, right = st.columns((9, 10), gap="medium")
    with left:
        with st.container():  # otherwise showing or hiding an input would close the expander below it
            main_inputs(form)
        with st.expander("More arms, covariates, non-inferiority, clusters"):
            further_inputs(form)
    with right, explained():
        show_answer(form.answer())


show(render)
