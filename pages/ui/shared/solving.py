"""The allocation as a background job."""

from dataclasses import dataclass

from core.allocation.prepare import prepare
from core.allocation.run import run_design
from core.assessment.verdict import gap_text
from core.jobs import Job
from core.solver.control import Control
from core.solver.proof.backend import choose_backend
from core.solver.result import Progress

from .workspace import Workspace

JOB = "allocate"
MOST_POINTS = 400


@dataclass
class Watching:
    """Whether the Design page should move on to Results when the run ends."""

    waiting: bool = False


def start_allocation(workspace: Workspace) -> None:
    table, inputs = workspace.table, workspace.inputs()
    design, settings = workspace.form.design(), workspace.form.settings()
    assert table is not None
    choose_backend(settings.solver)

    def work(job: Job) -> None:
        history: list[Progress] = []

        def report(now: Progress) -> None:
            if len(history) >= MOST_POINTS:
                history[:] = history[::2]
            history.append(now)
            job.report(now.fraction, f"{now.phase}. Within {gap_text(now.gap)} of the best possible.", tuple(history))

        control = Control(settings.time_limit, job.should_stop)
        with control.preparing():
            prepared = prepare(table, design)
        allocation = run_design(prepared, settings, report, control)
        workspace.result, workspace.result_inputs = allocation, inputs

    workspace.start(JOB, "Allocating", work)
    workspace.state(Watching).waiting = True
