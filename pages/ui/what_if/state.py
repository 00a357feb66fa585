"""The What-if page's choices, and its answers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from core.jobs import Job
from core.planning.scenario import Factor, Scenario
from core.planning.sweep import Point

from ..shared.job_panel import job_panel
from ..shared.widgets import explained
from ..shared.workspace import Workspace

LOADED = "My table"

# Yields the fraction done, a message, and the answer so far.
Steps = Callable[[Job], Iterator[tuple[float, str, Any]]]


@dataclass
class Planning:
    source: str | None = None
    seen_table: str = ""  # a newly loaded table becomes the source
    seed: int = 1
    over: Factor = "arms"
    values: dict[str, str] = field(default_factory=dict)
    covariate_sets: list[list[str]] = field(default_factory=list)
    nested: bool = True
    to_pin: int = 0
    pinned: list[Point] = field(default_factory=list)
    sd: float = 10.0
    average: float = 3.0
    personal: float = 3.0
    asked: dict[str, object] = field(default_factory=dict)


def ask(workspace: Workspace, name: str, label: str, question: object, steps: Steps) -> None:
    def work(job: Job) -> None:
        for fraction, message, answer in steps(job):
            job.report(fraction, message, answer)

    if not workspace.is_running(name):
        workspace.start(name, label, work)
        workspace.state(Planning).asked[name] = question
    st.rerun()


def answer_panel(workspace: Workspace, name: str, question: object, show: Callable[[Any], None]) -> Any:
    """Shows the answer as it grows, and keeps it after Stop. Returns it once the job has ended."""
    if job_panel(workspace, name, show, every=0.8) or name not in workspace.jobs:
        return None
    job = workspace.jobs[name]
    answer = job.snapshot.partial
    if job.should_stop():
        st.caption("Stopped before there was an answer." if answer is None else "Stopped early. This is what it had.")
    if answer is not None:
        if workspace.state(Planning).asked.get(name) != question:
            st.warning("The settings have changed since this was worked out. Run it again.", icon=":material/history:")
        with explained():
            show(answer)
    return answer


def describe(scenario: Scenario) -> str:
    design = scenario.design
    rules = design.rules.sentence()
    return (
        f"{scenario.table.name}: {scenario.patients:,} patients in {len(design.arms)} arms, "
        f"{design.balance.describe()}, {design.scaling} scaling, "
        f"balanced on {', '.join(design.covariates or ()) or 'nothing yet'}.{rules}"
    )
