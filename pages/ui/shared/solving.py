"""The allocation as a background job."""

from dataclasses import dataclass, replace

from core.allocation.prepare import prepare
from core.allocation.real import RealDraw
from core.allocation.result import Allocation
from core.allocation.run import run_design
from core.assessment.scale import PrecisionScale
from core.jobs import Job
from core.solver.bounding.backend import choose_backend
from core.solver.control import Control
from core.solver.result import Progress

from .workspace import Workspace

JOB = "allocate"
MOST_POINTS = 400


@dataclass
class Watching:
    """Whether the Design page should move on to Results when the run ends."""

    waiting: bool = False


@dataclass
class RealDraws:
    """The latest real draw outlives the results after it, so that exploring can neither lose nor hide it."""

    latest: Allocation | None = None
    reason: str = ""
    other_trial: bool = False


def latest_real_draw(workspace: Workspace) -> Allocation | None:
    draws = workspace.state(RealDraws)
    if workspace.result is not None and workspace.result.stamp:
        draws.latest = workspace.result
    return draws.latest


def start_allocation(workspace: Workspace, real: RealDraw | None = None) -> None:
    table, inputs = workspace.table, workspace.inputs()
    design, settings = workspace.form.design(), workspace.form.settings()
    assert table is not None
    choose_backend(settings.solver)
    latest_real_draw(workspace)

    def work(job: Job) -> None:
        control = Control(settings.time_limit, job.should_stop)
        with control.preparing():
            prepared = prepare(table, design)
        history, scale = list[Progress](), PrecisionScale.of(prepared.problem)

        def report(now: Progress) -> None:
            if not design.has_model:
                job.report(now.fraction, f"{now.phase}.")
                return
            if len(history) >= MOST_POINTS:
                history[:] = history[::2]
            history.append(now)
            job.report(now.fraction, f"{now.phase}.", (tuple(history), scale))

        allocation = (real.run if real else run_design)(prepared, settings, report, control)
        workspace.result, workspace.result_inputs = replace(allocation, exploring=not real), inputs
        if real:
            draws = workspace.state(RealDraws)
            draws.latest, draws.reason, draws.other_trial = workspace.result, "", False

    workspace.start(JOB, "Allocating", work)
    workspace.state(Watching).waiting = True
