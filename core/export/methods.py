"""The settings of a run, as a table."""

from ..allocation.algorithm import algorithm_of
from ..allocation.result import Allocation
from ..assessment.verdict import SOLVER_NAMES
from ..solver.result import Solution
from ..table import Table
from ..trial.record import RecordedAllocation
from ..version import VERSION


def _later_arrivals(allocation: Allocation) -> str:
    if isinstance(allocation, RecordedAllocation) and (allocation.record.waves or allocation.record.enrolments):
        return allocation.record.describe()
    return ""


def corrections_text(table: Table) -> str:
    return "; ".join(f"{name}: {text}" for name, edit in table.edits.items() if (text := edit.describe()))


def settings_rows(allocation: Allocation) -> list[tuple[str, str]]:
    prepared, solution = allocation.prepared, allocation.solution
    design = prepared.design
    rows = [
        ("Table", f"{prepared.table.name}: {prepared.table.rows:,} rows"),
        ("Table SHA-256", prepared.table.sha256),
        ("Corrections", corrections_text(prepared.table)),
        ("Later arrivals", _later_arrivals(allocation)),
        ("Arms", ", ".join(f"{name} ({size:,})" for name, size in allocation.sizes.items())),
        ("Requested arm sizes", design.balance.describe()),
        ("Covariates", ", ".join(design.covariates or ())),
        ("Extra terms", ", ".join(design.terms)),
        ("Criterion", design._criterion.name),
        ("Weights", ", ".join(f"{name}: {weight:g}" for name, weight in design.weights.items())),
        ("Missing covariates", "rows excluded" if design.missing == "exclude" else "all rows allocated"),
        ("Rules", "; ".join(design.rule_clauses())),
        ("Scaling", design.scaling),
        ("Status", f"{allocation.status}; stop reason: {allocation.stop_reason}".replace("_", " ")),
    ]
    model = [
        ("Model terms", f"{prepared.problem.space.terms}, with the intercept"),
        ("Objective λ", f"{allocation.objective:.8g}"),
        ("Proved bound", f"{allocation.bound:.8g}, by {solution.bound_source}"),
    ]
    rows += model if design._criterion.has_bound else [("Balance score", f"{allocation.balance_score:.8g}")]
    rows += _search_rows(allocation, allocation.search) if allocation.search else []
    return [(name, value) for name, value in (*rows, ("EvenArms version", VERSION)) if value]


def _search_rows(allocation: Allocation, solution: Solution) -> list[tuple[str, str]]:
    settings = allocation.settings
    solver = [
        ("Method of the bound" if allocation.pool else "Method", settings.method),
        ("Efficiency slack", f"{settings.slack or 0:.2%}"),
        ("Target optimality gap", f"{settings.gap:.3%}"),
        ("Work done", f"{solution.steps:,} search steps and {solution.nodes:,} nodes in {solution.seconds:.1f} s"),
        ("SDP solver", f"{SOLVER_NAMES.get(solution.solver, solution.solver)}, at {solution.sdp_nodes:,} nodes"),
    ]
    search = [
        ("Effort", f"{settings.planned_effort:g}"),
        ("Time limit", f"{settings.time_limit:g} s" if settings.time_limit else "none"),
        ("Candidate set", f"{len(allocation.pool):,} allocations" if allocation.pool else ""),
        ("Effective dimension", f"{allocation.pool.effective_dimension:.1f}" if allocation.pool else ""),
        ("Least effective dimension", "" if settings.min_dimension is None else f"{settings.min_dimension:g}"),
        ("Seed", "stored in the saved run" if allocation.stamp else str(solution.seed)),
    ]
    made_by = ("Made by", algorithm_of(allocation.prepared, settings, solution, allocation.pool))
    return [made_by, *(solver if allocation.prepared.design._criterion.has_bound else ()), *search]
