"""The Design page's rules, randomisation options and solver settings."""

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
METHODS = {"full": "Local search with bounds (recommended)", "paper": "Branch-and-bound as in the paper (slow)"}
SOLVERS = {"auto": "Automatic", "mosek": "MOSEK", "clarabel": "Clarabel"}
GROUP_RULES = (
    (
        "together",
        "Keep together",
        "Patients with the same value, such as a household or a clinic, share an arm. If households are numbered "
        "within each site, choose both columns.",
    ),
    ("apart", "Keep apart", "Patients with the same value in every selected column go to different arms."),
)
COLUMN_RULES = (
    ("assigned", "Already assigned", "A cell that names an arm fixes that patient's arm. Blank rows are allocated."),
    ("allowed", "Allowed arms", "The arms a patient may be assigned to, separated by semicolons. Blank means any."),
)


def rules_options(form: Form, table: Table) -> None:
    with st.expander("Rules: strata, households, fixed arms", icon=":material/rule:"):
        st.multiselect(
            "Strata",
            table.names,
            placeholder="None",
            help="The allocation ratio is maintained within each combination of these columns, such as each site.",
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
            False: "No: they only need to share an arm",
        }
        question = "Are the groups that you keep together the units of a cluster trial?"
        st.radio(question, answers, None, answers.__getitem__, horizontal=True, **kept(form, "cluster_trial"))


def randomisation_options(form: Form) -> None:
    purposes = {False: "Exploratory run", True: "Final randomisation"}
    hint = "An exploratory run can be repeated freely. The final randomisation is made once, and recorded."
    st.radio("Purpose", purposes, 0, purposes.__getitem__, help=hint, horizontal=True, **kept(form, "final"))
    if form.uses_paper_method:
        st.caption("The paper's method, chosen under Solver settings, gives one allocation. It is not a randomisation.")
    elif not form.randomises:
        st.caption("The best allocation found is for teaching and planning. It is not a randomisation.")
    elif form.method == "paper":
        st.caption("The paper's method does not apply to this run, which uses the recommended method.")


def randomness_options(form: Form) -> None:
    with st.expander("How random", icon=":material/casino:"):
        methods = {True: "Constrained randomisation", False: "Best allocation found"}
        with st.container():
            if not form.final and not form.uses_paper_method:
                hint = f"Constrained randomisation selects at random from up to {form.pool:,} balanced allocations."
                binding = kept(form, "use_pool")
                st.radio("Allocation method", methods, 0, methods.__getitem__, help=hint, horizontal=True, **binding)
        st.number_input(
            "As random as at least this many coin tosses",
            0.0,
            value=None,
            step=8.0,
            format="%g",
            placeholder="Recommended: up to 32",
            disabled=not form.randomises,
            width=320,
            **kept(form, "min_dimension"),
        )
        st.caption(
            "More tosses protect better against whatever was not measured, and cost a little efficiency. The "
            "recommended number is 32, or fewer for a small cohort. 0 sets no minimum. Statisticians call it the "
            "effective dimension."
        )


def solver_options(form: Form) -> None:
    with st.expander("Solver settings", icon=":material/settings:"):
        st.caption(
            "The defaults suit most tables. The solver puts the covariates on a common scale "
            f"({term('whitening')}) and searches for well-balanced allocations (the {term('candidate set')}). It "
            f"also proves how much better any allocation could be (the {term('optimality gap')}) by solving a "
            f"relaxation of the problem (an {term('SDP')})."
        )
        st.number_input("Candidate allocations", 2, LARGEST_POOL, step=100, width=220, **kept(form, "pool"))
        first, second = st.columns(2)
        first.selectbox(
            "Scaling",
            SCALINGS,
            format_func=SCALINGS.__getitem__,
            help="Whitening makes the allocation independent of the covariates' units. See the Learn page.",
            **kept(form, "scaling"),
        )
        second.number_input(
            "Efficiency slack (%)",
            0.0,
            50.0,
            None,
            0.1,
            placeholder="0.5 if whitened, otherwise 0",
            help="The efficiency that may be sacrificed to bring the arms' means closer together.",
            **kept(form, "slack_percent"),
        )
        first.number_input(
            "Effort",
            0.01,
            10_000.0,
            None,
            1.0,
            placeholder="1, or a tenth of a longer time limit",
            help="The computing budget. It is counted in steps, so a seed reproduces a run at any computer speed.",
            **kept(form, "effort"),
        )
        second.number_input(
            "Target gap (%)",
            0.0,
            99.0,
            step=0.01,
            format="%.3f",
            help="Stop once the allocation is proved to be within this percentage of the optimum.",
            **kept(form, "gap_percent"),
        )
        first.number_input(
            "Time limit (seconds)", 0.1, None, None, 10.0, placeholder="None", **kept(form, "time_limit")
        )
        second.text_input(
            "Seed",
            placeholder="Generated at random",
            help="The same seed and settings give the same allocation. For a real trial, leave it blank.",
            **kept(form, "seed"),
        )
        first.selectbox("SDP solver", get_args(SdpChoice), format_func=SOLVERS.__getitem__, **kept(form, "solver"))
        second.selectbox("Method", get_args(Method), format_func=METHODS.__getitem__, **kept(form, "method"))
        st.caption(
            f"Automatic uses MOSEK if licensed, otherwise Clarabel. Currently: {SOLVERS[choose_backend('auto')]}."
        )
