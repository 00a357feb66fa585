"""The run in words: its settings, and a methods paragraph for the protocol."""

from ..allocation.result import Allocation
from ..assessment.verdict import SOLVER_NAMES, gap_text
from ..solver.result import Status, StopReason
from ..trial.record import RecordedAllocation
from ..version import VERSION

CITATION = (
    "Li Y, Zhang Q, Khademi A, Yang B. Optimal design of controlled experiments for personalized decision making in "
    "the presence of observational covariates. The New England Journal of Statistics in Data Science "
    "2023;1(3):386-393. doi:10.51387/23-NEJSDS22"
)
SCALING_WORDS = {
    "whitened": "whitened",
    "standardized": "standardised",
    "unit-ball": "scaled to the unit ball",
    "raw": "left in their own units",
}


def _later_arrivals(allocation: Allocation) -> str:
    if isinstance(allocation, RecordedAllocation) and (allocation.record.waves or allocation.record.enrolments):
        return allocation.record.describe()
    return ""


def settings_rows(allocation: Allocation) -> list[tuple[str, str]]:
    prepared, settings, solution = allocation.prepared, allocation.settings, allocation.solution
    design = prepared.design
    corrections = [(name, edit.describe()) for name, edit in prepared.table.edits.items()]
    rows = [
        ("Table", f"{prepared.table.name}: {prepared.table.rows:,} rows"),
        ("Its SHA-256", prepared.table.sha256),
        ("Corrections", "; ".join(f"{name}: {text}" for name, text in corrections if text)),
        ("Later arrivals", _later_arrivals(allocation)),
        ("Arms", ", ".join(f"{name} ({size:,})" for name, size in allocation.sizes.items())),
        ("Arm sizes asked for", design.balance.describe()),
        ("Covariates", ", ".join(design.covariates or ())),
        ("Model terms", f"{prepared.problem.space.terms}, with the intercept"),
        ("Missing covariates", "rows excluded" if design.missing == "exclude" else "all rows allocated"),
        ("Rules", "; ".join(design.rules.describe())),
        ("Scaling", design.scaling),
        ("Objective λ", f"{allocation.objective:.8g}"),
        ("Proved bound", f"{allocation.bound:.8g}, by {solution.bound_source}"),
        ("Status", f"{allocation.status}; ended: {allocation.stop_reason}".replace("_", " ")),
    ]
    search = [
        ("Method", settings.method),
        ("Polish slack", f"{settings.slack or 0:.2%}"),
        ("Target gap", f"{settings.gap:.3%}"),
        ("Effort", f"{settings.planned_effort:g}"),
        ("Time limit", f"{settings.time_limit:g} s" if settings.time_limit else "none"),
        ("Pool", f"drawn from {len(allocation.pool):,} allocations" if allocation.pool else ""),
        ("Work done", f"{solution.steps:,} search steps and {solution.nodes:,} nodes in {solution.seconds:.1f} s"),
        ("SDP solver", f"{SOLVER_NAMES.get(solution.solver, solution.solver)}, at {solution.sdp_nodes:,} nodes"),
        ("Seed", str(solution.seed)),
    ]
    rows += [] if solution.stop_reason is StopReason.ENROLLED else search
    return [(name, value) for name, value in (*rows, ("EvenArms version", VERSION)) if value]


def methods_paragraph(allocation: Allocation) -> str:
    prepared, design = allocation.prepared, allocation.prepared.design
    arms = ", ".join(f"{name}, n = {size:,}" for name, size in allocation.sizes.items())
    parts = [
        f"{prepared.cohort.rows:,} patients were allocated to {len(design.arms)} arms ({arms}) with EvenArms "
        f"{VERSION}, which implements the E-optimal design of Li, Zhang, Khademi and Yang (2023). It sought to "
        "minimise the largest variance, over arms and covariate profiles, of the predicted outcome in a linear model "
        f"with separate coefficients in each arm for {', '.join(design.covariates or ())}. "
        f"The covariates were {SCALING_WORDS[design.scaling]}."
    ]
    if excluded := int((~prepared.included).sum()):
        parts.append(f"A further {excluded:,} with a missing covariate were not allocated.")
    if any(variable.missing.any() for variable in prepared.covariates.variables):
        parts.append("For the allocation, missing numbers were replaced by the mean, and missingness was balanced.")
    if rules := design.rules.describe():
        parts.append(f"These constraints applied: {'; '.join(rules)}.")
    if later := _later_arrivals(allocation):
        parts.append(f"Patients arrived in stages, and earlier assignments were never changed ({later.rstrip('.')}).")
        if isinstance(allocation, RecordedAllocation) and allocation.record.enrolments:
            parts.append("Those enrolled one at a time were assigned by a biased coin toward the same criterion.")
    if allocation.pool:
        parts.append(f"The allocation was drawn at random from {len(allocation.pool):,} independently optimised ones.")
    elif not later:
        parts.append("The search began from a random allocation, and interchangeable arms were labelled at random.")
    given = ", given the earlier assignments" if later else ""
    optimal = allocation.solution.status is Status.OPTIMAL
    proof = "optimal" if optimal else f"to be within {gap_text(allocation.gap)} of the optimum"
    parts.append(
        f"The allocation was proved {proof}{given}. Its efficiency against a "
        f"perfectly even split was {allocation.efficiency:.1%}, and the largest standardised mean difference between "
        f"arms, among known values, was {allocation.max_smd:.3f}. "
        "The analysis should adjust for the covariates used in the allocation."
    )
    return " ".join(parts)
