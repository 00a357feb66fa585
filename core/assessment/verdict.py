"""The result in plain words. Precision is always a share of what a perfectly even split would give."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..solver.result import Measured, Solution, Status, StopReason, relative_gap
from ..wording import quote
from .assess import Assessment
from .baseline import USUAL_SMD_LIMIT
from .chance import Chance
from .means import MeansAssessment
from .scale import PrecisionScale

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


class Gain(NamedTuple):
    """One of the verdict's figures, beside its median among the random designs."""

    about: str
    ours: float
    random: float


def gains(assessment: Assessment | MeansAssessment) -> tuple[Gain, Gain]:
    """The worst case, then the average: as efficiencies, or as SMDs where only the means were balanced."""
    if isinstance(assessment, Assessment):
        chance = assessment.chance
        return (
            Gain("Hardest kind of patient", chance.efficiency, chance.median_efficiency),
            Gain("Average treatment effect", chance.average_efficiency, float(np.median(chance.average_efficiencies))),
        )
    ours, random = assessment.smds["smd"], np.array(assessment.smds["random_smds"].tolist())
    return (
        Gain("Largest difference", float(ours.max()), float(np.median(random.max(axis=0)))),
        Gain("Average difference", float(ours.mean()), float(np.median(random.mean(axis=0)))),
    )


def headline(assessment: Assessment | MeansAssessment) -> str:
    worst, average = gains(assessment)
    if isinstance(assessment, MeansAssessment):
        return (
            f"The arms' averages differ by at most {worst.ours:.3f} standard deviations, against {worst.random:.3f} "
            "in a typical random allocation."
        )
    return (
        f"Compared with a typical random allocation, precision {_change(worst)} for the hardest kind of patient to "
        f"predict, and {_change(average)} for the average treatment effect."
    )


def _change(gain: Gain) -> str:
    before, after = f"{gain.random:.1%}", f"{gain.ours:.1%}"
    if before == after:
        return f"stays at {after}"
    return f"{'rises' if gain.ours > gain.random else 'falls'} from {before} to {after}"


def difference_sentence(smds: pd.DataFrame) -> str:
    """It stands beside the proof, which is about precision and says nothing of this."""
    largest = smds.loc[smds["smd"].idxmax()]
    shown, limit = f"{largest['smd']:.3f}", f"{USUAL_SMD_LIMIT:g}"
    text = f"The largest standardised difference between arms is {shown}"
    if float(shown) < USUAL_SMD_LIMIT:
        return f"{text}. Under {limit} is usually taken as negligible."
    return f"{text}, in {quote(str(largest['label']))}. Only under {limit} is it usually taken as negligible."


def _rank(percentile: float, designs: int) -> str:
    matched = round(percentile * designs / 100)
    how_many = "all" if matched == designs else f"{matched:,} of the"
    return f"is at least as good as {how_many} {designs:,} random designs tried."


def chance_sentence(chance: Chance) -> str:
    rank = f"For the hardest kind of patient, it {_rank(chance.percentile, len(chance.objectives))}"
    if chance.median_efficiency == 0:
        return f"Most random allocations would leave an arm unable to estimate every effect. {rank}"
    return rank


def proof_sentence(solution: Measured, scale: PrecisionScale) -> str:
    about = "for the hardest kind of patient" + ("" if scale.is_efficiency else ", in the scaling that was chosen")
    if solution.status is Status.OPTIMAL:
        return f"Proved: no allocation under the same rules is more precise {about}."
    if not scale.is_efficiency:
        return f"Proved: it is within {gap_text(solution.gap)} of the best possible {about}."
    limit = math.ceil(round(10 * solution.bound * scale.per_cent, 6)) / 10
    return f"Proved: no allocation under the same rules can pass {min(limit, 100):.1f}% {about}."


def gap_sentence(solution: Measured) -> str:
    if solution.status is Status.OPTIMAL:
        return "It is proved optimal in precision for the hardest kind of patient, and in nothing else."
    text = f"The gap to the proved bound is at most {gap_text(solution.gap)} of that bound."
    traded = solution.gap - relative_gap(solution.best_objective, solution.bound)
    if traded >= 1e-4 and isinstance(solution, Solution):
        purpose = "to draw it at random" if solution.spent.pool_members else "to make the arms' averages more alike"
        text += f" Of that, {traded:.2%} was given up on purpose, {purpose}."
    return text


def ending_sentence(solution: Measured) -> str:
    ending = WHY_IT_ENDED[solution.stop_reason]
    solver = SOLVER_NAMES.get(solution.solver) if isinstance(solution, Solution) else None
    return f"{ending} Solver for the proof: {solver}." if solver else ending


def score_sentence(assessment: MeansAssessment) -> str:
    return (
        f"The balance score, which adds up the squared differences, is {assessment.score:.4g}, against "
        f"{assessment.median:.4g} for a typical random allocation. It "
        f"{_rank(assessment.percentile, len(assessment.random_scores))}"
    )


def rank_sentence(assessment: Assessment | MeansAssessment) -> str:
    return chance_sentence(assessment.chance) if isinstance(assessment, Assessment) else score_sentence(assessment)
