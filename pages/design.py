"""Design: the arms and their sizes, then the run."""

from contextlib import suppress
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.allocation.design import MOST_ARMS, Design
from core.allocation.final import FinalRandomisation
from core.allocation.prepare import Prepared, prepare
from core.charts.run import progress_chart
from core.errors import EvenArmsError, MissingValues
from core.problem.feasible import OutOfTimeError
from core.solver.bounding.backend import choose_backend
from core.solver.control import Control
from core.table import Table
from pages.ui.patients.mending import mends
from pages.ui.shared.balance_options import balance_options
from pages.ui.shared.design_options import (
    cluster_question,
    randomisation_options,
    randomness_options,
    rules_options,
    solver_options,
)
from pages.ui.shared.final_randomisation import ask_to_confirm, confirmation, intended_randomisation
from pages.ui.shared.form import EQUAL, FREE, RATIO, SIZES, Form
from pages.ui.shared.inputs import Inputs
from pages.ui.shared.job_panel import job_panel
from pages.ui.shared.notices import show_notices
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, Started, forget_outdated_failure, start_allocation
from pages.ui.shared.widgets import (
    empty_state,
    explained,
    kept,
    message,
    next_step,
    plain,
    redirect,
    show_chart,
    title_row,
)
from pages.ui.shared.workspace import Workspace

# Beyond these limits, checking the design on every click would slow the page, so it is checked on Start.
LIVE_CHECK_SECONDS = 2
LIVE_CHECK_MAX_ROWS = 50_000


def arms_and_sizes(form: Form, table: Table) -> None:
    with st.container(horizontal=True):
        st.number_input("Number of arms", 2, MOST_ARMS, width=160, **kept(form, "arm_count"))
        for arm in range(form.arm_count):
            st.text_input(f"Name of arm {arm + 1}", max_chars=80, width=170, **kept(form.arm_names, arm, f"arm.{arm}"))

    def suggest_sizes() -> None:
        arms = form.arm_count
        form.ratio = form.ratio or ":".join(["2"] + ["1"] * (arms - 1))
        form.sizes = form.sizes or ", ".join(str((table.rows + arm) // arms) for arm in reversed(range(arms)))

    st.radio("Arm sizes", (EQUAL, RATIO, SIZES, FREE), horizontal=True, **kept(form, "balance", then=suggest_sizes))
    if form.balance == FREE:
        st.caption("The solver chooses the sizes. Every arm receives enough patients to estimate the model.")
        return
    with st.container(horizontal=True):
        if form.balance == RATIO:
            st.text_input("Ratio", placeholder="2:1:1", width=220, **kept(form, "ratio"))
        if form.balance == SIZES:
            st.text_input("Patients in each arm", placeholder="100, 50, 50", width=220, **kept(form, "sizes"))
        st.number_input(
            "Tolerance (patients)",
            0,
            width=220,
            help="Allows each arm's size to differ from its target by this many patients, which can raise efficiency.",
            **kept(form, "tolerance"),
        )


def prepared_quickly(table: Table, design: Design) -> Prepared | None:
    """None if the feasibility of the rules cannot be decided within the time limit."""
    with suppress(OutOfTimeError):
        return prepare(table, design, Control(LIVE_CHECK_SECONDS))
    return None


def checked(workspace: Workspace, table: Table, design: Design) -> Prepared | None:
    if table.rows > LIVE_CHECK_MAX_ROWS:
        return None
    return workspace.cached("prepared", (table, design), lambda: prepared_quickly(table, design))


def arm_sizes(prepared: Prepared) -> str:
    problem = prepared.randomised.problem
    return ", ".join(
        f"{name} ({low:,}" + (f" to {high:,})" if high > low else ")")
        for name, low, high in zip(prepared.design.arms, problem.low, problem.high, strict=True)
    )


def check_design(workspace: Workspace, table: Table, collapsed: DeltaGenerator) -> bool:
    """Shows what will be run, or why the design is infeasible."""
    if workspace.form.together and workspace.form.cluster_trial is None:
        st.info("Before starting, answer the question below about the groups.", icon=":material/help:")
        return False
    try:
        design = workspace.form.design()
        choose_backend(workspace.form.settings().solver)
        if table.rows > LIVE_CHECK_MAX_ROWS:
            return True
        prepared = checked(workspace, table, design)
    except EvenArmsError as error:
        st.error(message(error), icon=":material/error:")
        return False
    if prepared is None:
        st.warning(
            "These rules are very restrictive, and a quick check found no allocation that satisfies them all. The "
            "run will search for longer. Fewer strata, or a tolerance on the arm sizes, would make one easier to find.",
            icon=":material/warning:",
        )
        return True
    rules = f" Rules: {'; '.join(clauses)}." if (clauses := prepared.design.rule_clauses()) else ""
    ready = (
        f"Ready to allocate {prepared.randomised.problem.patients:,} {design.unit}s to {arm_sizes(prepared)}.{rules}"
    )
    st.markdown(plain(ready))
    notices = (notice for notice in prepared.notices if not isinstance(notice, MissingValues))
    show_notices(notices, most_warnings=2, mends=partial(mends, workspace, "design"), fold_in=collapsed)
    return True


def may_allocate_again(workspace: Workspace, table: Table) -> bool:
    """The patients of an opened run, or of one with later enrolments, may already be receiving treatment."""
    opened = (run for run in workspace.runs.allocations if run.inputs is None and run.table.sha256 == table.sha256)
    if (run := next(opened, None)) is None or (run.is_final and workspace.form.final):  # that asks for a reason
        return True
    st.warning(
        f"These patients are already allocated ({run.name}), and a new run would give them other arms. To add "
        "patients without changing existing assignments, go to Enrol.",
        icon=":material/warning:",
    )
    return st.checkbox("Reallocate all patients")


def show_progress(workspace: Workspace) -> bool:
    """Returns whether the run in progress, or the link to its result, takes the place of the page."""
    started = workspace.state(Started)
    forget_outdated_failure(workspace)
    with st.container():
        running = job_panel(workspace, JOB, lambda so_far: show_chart(progress_chart(*so_far), "progress"))
    job = workspace.jobs.get(JOB)
    if running:
        on_stop = "cancels it without allocating anyone" if started.final else "keeps what has been found so far"
        st.caption(plain(f"{job.label if job else ''}. It continues if you leave this page. Stop {on_stop}."))
    elif started.redirect and job and job.snapshot.state == "done":
        redirect("The allocation is ready: view the result", "results")
        return True
    return running


def start(workspace: Workspace, table: Table, final: FinalRandomisation | None) -> None:
    inputs = Inputs(table, workspace.form)
    if final is None:
        start_allocation(workspace, inputs)
        st.rerun()
    design = inputs.form.design()
    if prepared := checked(workspace, table, design):
        units = f", in {design.unit}s" if design.cluster_trial else ""
        ask_to_confirm(workspace, inputs, final, arm_sizes(prepared) + units, prepared.problem.patients)
    else:
        ask_to_confirm(workspace, inputs, final, f"{', '.join(design.arms)}; {design.balance.describe()}", None)


def render(workspace: Workspace) -> None:
    buttons = title_row("Design")
    table = workspace.table
    form = workspace.form
    if table is None:
        empty_state("Upload a table of patients before setting up the arms.", "Upload patients", "patients")
        return
    if show_progress(workspace):
        return

    # Start and the checks are placed above the options, so that they stay in view, but are evaluated last.
    checks = st.container()
    st.caption(plain(f"{table.name}, balanced on: {', '.join(form.covariates) or 'no covariates yet'}."))
    with st.container():  # otherwise a caption that appears would shift the expanders below, which closes them
        arms_and_sizes(form, table)
        randomisation_options(form)
    question = st.container()
    rules_options(form, table)
    balance_options(form, table)
    randomness_options(form)
    solver_options(form)
    with question:
        cluster_question(form)
    collapsed = st.container()
    with checks:
        feasible = check_design(workspace, table, collapsed)
        final = intended_randomisation(workspace, table) if feasible and form.final else None
        allowed = feasible and may_allocate_again(workspace, table) and (final is not None or not form.final)
    with buttons:
        if not feasible:
            next_step("Back to the patients and covariates", "patients", type="secondary", icon=None)
        elif workspace.runs.shown:
            next_step("View the results", "results", type="secondary", icon=None)
        clicked = st.button("Start", type="primary", icon=":material/play_arrow:", disabled=not allowed)
    if clicked and allowed:
        with checks, explained():
            start(workspace, table, final)
    confirmation(workspace)


show(render)
