"""The result in plain words."""

import math

from ..solver.result import Measured, Solution, Status, StopReason, relative_gap
from .chance import Chance
from .means import MeansAssessment

SOLVER_NAMES = {"mosek": "MOSEK", "clarabel": "Clarabel"}
WHY_IT_ENDED = {
    StopReason.PROVED: "The search ended on finding and proving the optimum.",
    StopReason.GAP_REACHED: "The search ended on reaching the target gap.",
    StopReason.STALLED: "The search ended because neither the allocation nor the proof was still improving.",
    StopReason.EFFORT_SPENT: "The search ended when its effort was spent. More effort may narrow the gap.",
    StopReason.TIME_LIMIT: "The time limit cut the run short, so the same seed may give another allocation.",
    StopReason.STOPPED: "The run was stopped early; this is the best allocation found by then.",
    StopReason.ENROLLED: "The latest patients were enrolled one at a time, and not by a search.",
    StopReason.AMENDED: "The trial was amended after the search, and these figures describe it as it is now.",
}


def gap_text(gap: float) -> str:
    """Rounded up, since "at most" has to stay true."""
    digits = 2 if gap < 0.01 else 1
    return f"{math.ceil(round(gap * 100 * 10**digits, 6)) / 10**digits:.{digits}f}%"


def efficiency_sentence(efficiency: float) -> str:
    return (
        f"Even in its weakest arm, and for the hardest kind of patient to predict, this allocation gives "
        f"{efficiency:.1%} of the precision of a perfectly even split."
    )


def _rank_sentence(percentile: float, designs: int) -> str:
    matched = round(percentile * designs / 100)
    how_many = "all" if matched == designs else f"{matched:,} of the"
    return f"It is at least as good as {how_many} {designs:,} random designs tried."


def chance_sentence(efficiency: float, chance: Chance) -> str:
    rank = _rank_sentence(chance.percentile, len(chance.objectives))
    if chance.median_efficiency == 0:
        return f"Most random allocations would leave an arm unable to estimate every effect. {rank}"
    if efficiency == 0:
        return f"A typical random allocation gives {chance.median_efficiency:.1%}. {rank}"
    change = math.sqrt(chance.median_efficiency / efficiency) - 1
    return (
        f"A typical random allocation gives {chance.median_efficiency:.1%}, so the worst-case standard error here is "
        f"{abs(change):.{0 if abs(change) >= 0.1 else 1}%} {'smaller' if change <= 0 else 'larger'}. {rank}"
    )


def proof_sentence(solution: Measured) -> str:
    if solution.status is Status.OPTIMAL:
        return "It is proved optimal: no allocation under the same rules does better."
    text = f"It is proved to be within {gap_text(solution.gap)} of the best possible."
    traded = solution.gap - relative_gap(solution.best_objective, solution.bound)
    if traded >= 1e-4 and isinstance(solution, Solution):
        purpose = "to draw it at random" if solution.spent.pool_members else "to make the arms' averages more alike"
        text += f" Of that, {traded:.2%} was given up on purpose, {purpose}."
    return text


def ending_sentence(solution: Measured) -> str:
    ending = WHY_IT_ENDED[solution.stop_reason]
    solver = SOLVER_NAMES.get(solution.solver) if isinstance(solution, Solution) else None
    return f"{ending} SDP solver: {solver}." if solver else ending


def score_sentence(assessment: MeansAssessment) -> str:
    rank = _rank_sentence(assessment.percentile, len(assessment.random_scores))
    return f"A typical random allocation scores {assessment.median:.4g}. {rank}"
