"""The allocation as a background job."""

from dataclasses import dataclass, replace

from core.allocation.final import FinalRandomisation
from core.allocation.prepare import prepare
from core.allocation.result import Allocation
from core.allocation.run import run_design
from core.assessment.scale import PrecisionScale
from core.jobs import Job
from core.solver.bounding.backend import choose_backend
from core.solver.control import Control
from core.solver.result import Progress

from .workspace import Workspace

JOB = "allocate"
MAX_CHART_POINTS = 400


@dataclass
class Redirect:
    """Whether Design should redirect to Results when the run succeeds.

    Only Results clears it. Design can be rerun before the browser has followed the link, and must then show it again.
    """

    pending: bool = False


@dataclass
class LatestRandomisation:
    """The latest final randomisation is retained, so that later exploratory runs can neither lose nor hide it."""

    latest: Allocation | None = None
    reason: str = ""
    other_trial: bool = False


def latest_final_randomisation(workspace: Workspace) -> Allocation | None:
    state = workspace.state(LatestRandomisation)
    if workspace.result is not None and workspace.result.stamp:
        state.latest = workspace.result
    return state.latest


def start_allocation(workspace: Workspace, real: FinalRandomisation | None = None) -> None:
    table = workspace.table
    inputs = workspace.inputs()
    design, settings = workspace.form.design(), workspace.form.settings()
    assert table is not None
    choose_backend(settings.solver)
    latest_final_randomisation(workspace)

    def work(job: Job) -> None:
        control = Control(settings.time_limit, job.should_stop)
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

        allocation = (real.run if real else run_design)(prepared, settings, report, control)
        workspace.result = replace(allocation, exploring=not real)
        workspace.result_inputs = inputs
        if real:
            state = workspace.state(LatestRandomisation)
            state.latest = workspace.result
            state.reason = ""
            state.other_trial = False

    workspace.start(JOB, "Allocating", work)
    workspace.state(Redirect).pending = True
