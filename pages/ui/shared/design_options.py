"""The parts of the Design page that stay folded until asked for."""

from typing import get_args

import streamlit as st

from core.solver.bounding.backend import choose_backend
from core.solver.settings import LARGEST_POOL, Method, SdpChoice
from core.table import Table

from .form import Form
from .glossary import term
from .widgets import kept, optional_column

SCALINGS = {
    "whitened": "Whitened (recommended)",
    "standardized": "Standardised (z-scores)",
    "unit-ball": "Unit ball",
    "raw": "Raw, as in the paper",
}
METHODS = {"full": "Search and proof (recommended)", "paper": "The paper's plain branch-and-bound (slow)"}
SOLVERS = {"auto": "Automatic", "mosek": "MOSEK", "clarabel": "Clarabel"}
GROUP_RULES = (
    (
        "together",
        "Keep together",
        "Patients with the same value, such as a household or a clinic, share an arm. If households are numbered "
        "within each site, choose both columns.",
    ),
    ("apart", "Keep apart", "Patients with the same value, in every column chosen, go to different arms."),
)
COLUMN_RULES = (
    ("assigned", "Already assigned", "A cell that names an arm fixes that patient's arm. Blank rows are allocated."),
    ("allowed", "Allowed arms", "The arms a patient may get, separated by semicolons. Blank means any."),
)


def rules_options(form: Form, table: Table) -> None:
    with st.expander("Rules: strata, households, fixed or forbidden arms", icon=":material/rule:"):
        st.multiselect(
            "Strata",
            table.names,
            placeholder="None",
            help="Within each combination of these columns, such as each site, every arm gets its share.",
            select_all=False,
            **kept(form, "strata"),
        )
        for place, (name, label, explanation) in zip(st.columns(2), GROUP_RULES, strict=True):
            options = {"placeholder": "None", "help": explanation, "select_all": False, **kept(form, name)}
            place.multiselect(label, table.names, **options)
        for place, (name, label, explanation) in zip(st.columns(2), COLUMN_RULES, strict=True):
            with place:
                optional_column(label, table.names, form, name, help=explanation)


def cluster_question(form: Form) -> None:
    if form.together:
        answers = {
            True: "Yes: balance the clusters' sizes and mean covariates",
            False: "No: they only have to share an arm",
        }
        question = "Are the groups that you keep together the units of a cluster trial?"
        st.radio(question, answers, None, answers.__getitem__, horizontal=True, **kept(form, "cluster_trial"))


def draw_options(form: Form) -> None:
    purposes = {False: "Exploring", True: "A real trial"}
    ways = {True: f"Drawn by lot from {form.pool:,}", False: "The single best allocation"}
    with st.container(horizontal=True, gap="medium"):
        hint = "Exploring is free, and its downloads say so. A real draw is made once, and stamped."
        st.radio("This run is for", purposes, 0, purposes.__getitem__, help=hint, horizontal=True, **kept(form, "real"))
        if not form.real:
            st.radio("The allocation is", ways, 0, ways.__getitem__, horizontal=True, **kept(form, "use_pool"))
    if form.real:
        st.caption(
            f"Start draws by lot from {form.pool:,} well-balanced allocations, once. Settle the patients and the "
            "design first: drawing again takes a reason, which stays on record."
        )
    elif not form.use_pool:
        st.caption("The single best allocation is for teaching and what-if. It is not a randomisation.")


def solver_options(form: Form) -> None:
    with st.expander("Solver settings", icon=":material/settings:"):
        st.caption(
            "The defaults suit nearly every table. The solver first puts the covariates on one footing, whatever "
            f"their units ({term('whitening')}). It searches for good allocations to draw from (the {term('pool')}). "
            f"And it proves how much better any other could be (the {term('gap')}), by solving an easier form of "
            f"the problem (an {term('SDP')})."
        )
        st.number_input("Allocations to draw from", 2, LARGEST_POOL, step=100, width=220, **kept(form, "pool"))
        first, second = st.columns(2)
        first.selectbox(
            "Scaling",
            SCALINGS,
            format_func=SCALINGS.__getitem__,
            help="Whitened treats every kind of patient in the cohort alike, whatever the units. See the Learn page.",
            **kept(form, "scaling"),
        )
        second.number_input(
            "Polish slack (%)",
            0.0,
            50.0,
            None,
            0.1,
            placeholder="0.5 if whitened, otherwise 0",
            help="Precision that may be given up to make the arms' averages more alike.",
            **kept(form, "slack_percent"),
        )
        first.number_input(
            "Effort",
            0.01,
            10_000.0,
            None,
            1.0,
            placeholder="1, or a tenth of a longer time limit",
            help="More effort allows more work. It is counted in steps, so a seed repeats a run at any speed.",
            **kept(form, "effort"),
        )
        second.number_input(
            "Target gap (%)",
            0.0,
            99.0,
            step=0.01,
            format="%.3f",
            help="Stop once the allocation is proved to be this close to the best possible.",
            **kept(form, "gap_percent"),
        )
        first.number_input(
            "Time limit (seconds)", 0.1, None, None, 10.0, placeholder="None", **kept(form, "time_limit")
        )
        second.text_input(
            "Seed",
            placeholder="Drawn at random",
            help="The same seed and settings give the same allocation. For a real trial, leave it blank.",
            **kept(form, "seed"),
        )
        first.selectbox("SDP solver", get_args(SdpChoice), format_func=SOLVERS.__getitem__, **kept(form, "solver"))
        second.selectbox("Method", get_args(Method), format_func=METHODS.__getitem__, **kept(form, "method"))
        st.caption(
            f"Automatic means MOSEK if it has a licence, otherwise Clarabel. Here: {SOLVERS[choose_backend('auto')]}."
        )
