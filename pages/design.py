"""Design: the arms and their sizes, then the run."""

from contextlib import suppress
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.allocation.design import MOST_ARMS, Design
from core.allocation.prepare import Prepared, prepare
from core.allocation.real import RealDraw
from core.allocation.stamp import readable
from core.charts.run import progress_chart
from core.errors import EvenArmsError, MissingValues
from core.problem.feasible import OutOfTimeError
from core.solver.bounding.backend import choose_backend
from core.solver.control import Control
from core.table import Table
from core.trial.record import RecordedAllocation
from pages.ui.patients.mending import mends
from pages.ui.shared.balance_options import balance_options
from pages.ui.shared.design_options import cluster_question, draw_options, rules_options, solver_options
from pages.ui.shared.form import EQUAL, FREE, RATIO, SIZES, Form
from pages.ui.shared.job_panel import job_panel
from pages.ui.shared.notices import show_notices
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, RealDraws, Watching, latest_real_draw, start_allocation
from pages.ui.shared.widgets import (
    empty_state,
    explained,
    kept,
    message,
    move_on,
    next_step,
    plain,
    show_chart,
    title_row,
)
from pages.ui.shared.workspace import Workspace

# Above this, checking on every click would make the page slow; Start checks instead.
SECONDS_CHECKING_LIVE = 2
MOST_ROWS_CHECKED_LIVE = 50_000


def arms_and_sizes(form: Form, table: Table) -> None:
    with st.container(horizontal=True):
        st.number_input("Number of arms", 2, MOST_ARMS, width=160, **kept(form, "arm_count"))
        for arm in range(form.arm_count):
            st.text_input(f"Name of arm {arm + 1}", max_chars=80, width=170, **kept(form.arm_names, arm, f"arm.{arm}"))

    def offer_a_start() -> None:
        arms = form.arm_count
        form.ratio = form.ratio or ":".join(["2"] + ["1"] * (arms - 1))
        form.sizes = form.sizes or ", ".join(str((table.rows + arm) // arms) for arm in reversed(range(arms)))

    st.radio("Arm sizes", (EQUAL, RATIO, SIZES, FREE), horizontal=True, **kept(form, "balance", then=offer_a_start))
    if form.balance == FREE:
        st.caption("The solver chooses the sizes. Every arm gets at least enough patients to estimate the model.")
        return
    with st.container(horizontal=True):
        if form.balance == RATIO:
            st.text_input("Ratio", placeholder="2:1:1", width=220, **kept(form, "ratio"))
        if form.balance == SIZES:
            st.text_input("Patients in each arm", placeholder="100, 50, 50", width=220, **kept(form, "sizes"))
        st.number_input(
            "Give or take (patients)",
            0,
            width=220,
            help="Lets each arm's size differ from its share by this many, which can buy some precision.",
            **kept(form, "tolerance"),
        )


def prepared_quickly(table: Table, design: Design) -> Prepared | None:
    """None if the rules are too tight to settle while the page waits."""
    with suppress(OutOfTimeError), Control(SECONDS_CHECKING_LIVE).preparing():
        return prepare(table, design)
    return None


def is_possible(workspace: Workspace, table: Table, folded: DeltaGenerator) -> bool:
    """Says what will be run, or why it cannot be."""
    if workspace.form.together and workspace.form.cluster_trial is None:
        st.info("Answer the question about the groups below, and the run can start.", icon=":material/help:")
        return False
    try:
        design = workspace.form.design()
        choose_backend(workspace.form.settings().solver)
        if table.rows > MOST_ROWS_CHECKED_LIVE:
            return True
        prepared = workspace.cached("prepared", (table, design), lambda: prepared_quickly(table, design))
    except EvenArmsError as error:
        st.error(message(error), icon=":material/error:")
        return False
    if prepared is None:
        st.warning(
            "These rules are very tight, and a quick check found no allocation that obeys them all. Starting will "
            "look for longer. Fewer strata, or some give or take in the arm sizes, would make it easier.",
            icon=":material/warning:",
        )
        return True
    problem = prepared.randomised.problem
    sizes = ", ".join(
        f"{name} ({low:,}" + (f" to {high:,})" if high > low else ")")
        for name, low, high in zip(design.arms, problem.low, problem.high, strict=True)
    )
    rules = f" Rules: {'; '.join(clauses)}." if (clauses := prepared.design.rule_clauses()) else ""
    ready = f"Ready to allocate {problem.patients:,} {design.worded('patients')} to {sizes}.{rules}"
    st.markdown(plain(f"{ready} Start leads to the result."))
    notices = (notice for notice in prepared.notices if not isinstance(notice, MissingValues))
    show_notices(notices, most_warnings=2, mends=partial(mends, workspace, "design"), fold_in=folded)
    return True


def may_allocate_again(workspace: Workspace, table: Table) -> bool:
    """The patients of an opened run, or of one with later arrivals, may be under treatment."""
    result = workspace.result
    if not isinstance(result, RecordedAllocation) or result.prepared.table.sha256 != table.sha256:
        return True
    st.warning(
        "These patients have arms already. Starting again gives them different ones, which Results and Outcomes "
        "would then use. To add patients and keep these arms, go to Enrol.",
        icon=":material/warning:",
    )
    return st.checkbox("Allocate everyone afresh")


def real_draw(workspace: Workspace, table: Table) -> RealDraw | None:
    """None while a second draw still lacks its reason."""
    latest, draws = latest_real_draw(workspace), workspace.state(RealDraws)
    if latest is None or latest.stamp is None:
        return RealDraw()
    stamp, earlier = latest.stamp, latest.prepared.table
    if earlier.sha256 != table.sha256:
        label = plain(f"These patients are of another trial than the draw {stamp.fingerprint}, for {earlier.name}")
        if st.checkbox(label, **kept(draws, "other_trial")):
            return RealDraw()
    st.warning(
        f"The real draw {stamp.fingerprint} was made on {plain(readable(stamp.time))}. Another gives patients other "
        "arms. To add patients and keep their arms, go to Enrol.",
        icon=":material/warning:",
    )
    hint = "The saved run and the report will show it. Press Enter to confirm."
    st.text_input("Reason for drawing again", placeholder=hint, max_chars=500, **kept(draws, "reason"))
    return RealDraw(stamp, draws.reason) if draws.reason.strip() else None


def render(workspace: Workspace) -> None:
    buttons = title_row("Design")
    table, form, watching = workspace.table, workspace.form, workspace.state(Watching)
    if table is None:
        empty_state("The arms are set up here, once there are patients to allocate.", "Upload patients", "patients")
        return

    with st.container():
        running = job_panel(workspace, JOB, lambda so_far: show_chart(progress_chart(*so_far), "progress"))
    if watching.waiting and not running:
        watching.waiting = False
        if workspace.jobs[JOB].snapshot.state == "done":
            move_on("The allocation is ready: see the result", "results")
            return
    if running:
        on_stop = "ends it with nothing drawn" if form.real else "keeps what was found so far"
        st.caption(f"You can leave this page or refresh it: the run goes on. Stop {on_stop}.")
        return

    # Start and its checks stand above the choices, which would push them out of sight, but they are read last.
    checks = st.container()
    st.caption(plain(f"{table.rows:,} patients, balanced on: {', '.join(form.covariates) or 'nothing yet'}."))
    with st.container():  # or a caption that comes and goes would move the panels below, and so close them
        arms_and_sizes(form, table)
        draw_options(form)
    question = st.container()
    rules_options(form, table)
    balance_options(form, table)
    solver_options(form)
    with question:
        cluster_question(form)
    folded = st.container()
    with checks:
        possible = is_possible(workspace, table, folded)
        real = real_draw(workspace, table) if possible and form.real else None
        allowed = possible and may_allocate_again(workspace, table) and (real is not None or not form.real)
    with buttons:
        if not possible:
            next_step("Back to the patients and covariates", "patients", type="secondary", icon=None)
        elif workspace.result is not None:
            next_step("See the last result", "results", type="secondary", icon=None)
        start = st.button("Start", type="primary", icon=":material/play_arrow:", disabled=not allowed)
    if start:
        with checks, explained():
            start_allocation(workspace, real)
            st.rerun()


show(render)
