"""The What-if page's choices, and its answers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from core.jobs import Job
from core.planning.scenario import Scenario
from core.simulated import EXAMPLES

from ..shared.job_panel import job_panel
from ..shared.widgets import explained, kept
from ..shared.workspace import Workspace

JOB = "what-if"
_TABS_JOB = "the What-if job of this tab"
SIMULATED = {f"{example.title} (simulated)": example for example in EXAMPLES}
LOADED = "My table"
COMPARE_RUNS = -1  # the last question

# Yields the fraction done, a message, and the answer so far.
Steps = Callable[[Job], Iterator[tuple[float, str, Any]]]


@dataclass
class Planning:
    source: str | None = None
    seen_table: str = ""  # a newly loaded table becomes the source
    seed: int = 1
    question: int = 0
    values: dict[str, str] = field(default_factory=dict)
    covariate_sets: list[list[str]] = field(default_factory=list)
    nested: bool = True
    to_adopt: int = 0
    sd: float = 10.0
    average: float = 3.0
    heterogeneity: float = 3.0
    asked: dict[str, object] = field(default_factory=dict)  # the question that each kind's job answers


def choose_patients(workspace: Workspace) -> None:
    state = workspace.state(Planning)
    table = workspace.table
    sources = [*([LOADED] if table else []), *SIMULATED]
    if state.source not in sources or (table is not None and state.seen_table != table.sha256):
        state.source = sources[0]
    state.seen_table = table.sha256 if table else ""
    st.selectbox("Patients", sources, width=250, **kept(state, "source"))
    hint = "The same seed gives the same results. Change it to see how much they vary by chance."
    st.number_input("Seed", 0, 10**9, help=hint, width=90, **kept(state, "seed"))


def starting_point(workspace: Workspace) -> Scenario:
    state = workspace.state(Planning)
    settings = replace(workspace.form, seed="").settings()
    if workspace.table is not None and state.source == LOADED:
        return Scenario(workspace.table, workspace.form.design(), workspace.table.rows, state.seed, settings)
    example = SIMULATED[str(state.source)]
    simulated = workspace.cached(f"what-if {example.title}", None, example.table)
    return Scenario(simulated, example.design, simulated.rows, state.seed, settings)


def answer(workspace: Workspace, kind: str, question: object, steps: Steps, show: Callable[[Any], None]) -> Any:
    """Starts the job automatically and shows partial results, which survive Stop. Returns the result once it ends.

    Each kind of question has its own job, so two tabs never stop each other's. A tab that moves on stops its own.
    """
    state = workspace.state(Planning)
    name = f"{JOB}-{kind}"
    if (previous := st.session_state.get(_TABS_JOB, name)) != name and workspace.is_running(previous):
        workspace.jobs.pop(previous).stop()
    st.session_state[_TABS_JOB] = name
    if state.asked.get(kind) != question or name not in workspace.jobs:
        _ask(workspace, kind, question, steps)
    job = workspace.jobs[name]
    if job_panel(workspace, name, show, every=0.8):
        return None
    found = job.snapshot.partial
    if job.should_stop():
        st.caption("Stopped before any results." if found is None else "Stopped early: partial results.")
        if st.button("Run again", icon=":material/play_arrow:"):
            _ask(workspace, kind, question, steps)
            st.rerun()
    if found is not None:
        with explained():
            show(found)
    return found


def _ask(workspace: Workspace, kind: str, question: object, steps: Steps) -> None:
    def work(job: Job) -> None:
        for fraction, message, found in steps(job):
            job.report(fraction, message, found)

    name = f"{JOB}-{kind}"
    if (earlier := workspace.jobs.pop(name, None)) is not None:
        earlier.stop()
    workspace.start(name, "Comparing designs", work)
    workspace.state(Planning).asked[kind] = question


def describe(scenario: Scenario) -> str:
    design = scenario.design
    rules = design.rules.sentence()
    return (
        f"{scenario.table.name}: {scenario.patients:,} patients in {len(design.arms)} arms, "
        f"{design.balance.describe()}, "
        f"balanced on {', '.join((*(design.covariates or ()), *design.terms)) or 'no covariates yet'}.{rules}"
    )
