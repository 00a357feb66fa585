"""The allocation as a background job."""

from dataclasses import dataclass, replace

from core.allocation.final import FinalRandomisation
from core.allocation.prepare import prepare
from core.allocation.run import run_design
from core.assessment.scale import PrecisionScale
from core.errors import EvenArmsError
from core.jobs import Job
from core.solver.bounding.backend import choose_backend
from core.solver.control import Control
from core.solver.result import Progress

from .inputs import Inputs
from .runs import MOST_UNSAVED
from .workspace import Workspace

JOB = "allocate"
MAX_CHART_POINTS = 400


@dataclass
class Started:
    """The latest allocation to be started.

    `redirect` says whether Design should lead to Results when it succeeds. Only Results clears it: Design can be
    rerun before the browser has followed the link, and must then show it again.
    """

    inputs: Inputs | None = None
    final: bool = False
    redirect: bool = False


def forget_outdated_failure(workspace: Workspace) -> None:
    """An error belongs to the inputs that caused it."""
    job = workspace.jobs.get(JOB)
    if job and job.snapshot.error and workspace.state(Started).inputs != workspace.inputs():
        workspace.jobs.pop(JOB, None)


def start_allocation(workspace: Workspace, inputs: Inputs, final: FinalRandomisation | None = None) -> None:
    table = inputs.table
    design = inputs.form.design()
    settings = inputs.form.settings()
    assert table is not None
    choose_backend(settings.solver)
    if workspace.is_running(JOB):
        if workspace.state(Started).inputs == inputs:  # a double click
            return
        raise EvenArmsError("Another allocation is in progress. Wait for it to finish, or stop it.")
    if final and len(workspace.runs.unsaved) >= MOST_UNSAVED:
        raise EvenArmsError(
            f"{MOST_UNSAVED} final randomisations have not been saved. Save them before making another."
        )

    def work(job: Job) -> None:
        control = Control(settings.time_limit, job.should_stop, on_preparing=lambda now: job.report(0, f"{now.phase}."))
        prepared = prepare(table, design, control)
        history = list[Progress]()
        scale = PrecisionScale.of(prepared.problem)

        def report(now: Progress) -> None:
            if not design._criterion.has_bound:
                job.report(now.fraction, f"{now.phase}.")
                return
            if len(history) >= MAX_CHART_POINTS:
                history[:] = history[::2]
            history.append(now)
            job.report(now.fraction, f"{now.phase}.", (tuple(history), scale))

        allocation = (final.run if final else run_design)(prepared, settings, report, control)
        workspace.runs.add(replace(allocation, exploring=not final), inputs)

    workspace.start(JOB, f"Allocating {table.name}", work)
    started = workspace.state(Started)
    started.inputs = inputs
    started.final = final is not None
    started.redirect = True
