"""Sentences that summarise an allocation. Efficiency is always relative to perfectly balanced arms."""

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
STOP_MESSAGES = {
    StopReason.PROVED: "The search ended with a proved optimum.",
    StopReason.GAP_REACHED: "The search ended when it reached the target optimality gap.",
    StopReason.STALLED: "The search ended because neither the allocation nor the bound was still improving.",
    StopReason.EFFORT_SPENT: "The search reached its effort limit. More effort may narrow the optimality gap.",
    StopReason.TIME_LIMIT: "The run reached its time limit, so the same seed may give a different allocation.",
    StopReason.STOPPED: "The run was stopped early; this is the best allocation found so far.",
    StopReason.ENROLLED: "The most recent patients were enrolled one at a time, without a search.",
    StopReason.AMENDED: "The trial was amended after the search; these figures describe its current state.",
}


def gap_text(gap: float) -> str:
    """Rounded up, since "at most" has to stay true."""
    digits = 2 if gap < 0.01 else 1
    return f"{math.ceil(round(gap * 100 * 10**digits, 6)) / 10**digits:.{digits}f}%"


class Gain(NamedTuple):
    """A summary figure and its median among the random designs."""

    about: str
    ours: float
    random: float


def gains(assessment: Assessment | MeansAssessment) -> tuple[Gain, Gain]:
    """The worst case, then the average: as efficiencies, or as SMDs where only the means were balanced."""
    if isinstance(assessment, Assessment):
        chance = assessment.chance
        return (
            Gain("Worst-case covariate profile", chance.efficiency, chance.median_efficiency),
            Gain("Average treatment effect", chance.average_efficiency, float(np.median(chance.average_efficiencies))),
        )
    ours = assessment.smds["smd"]
    random = np.array(assessment.smds["random_smds"].tolist())
    return (
        Gain("Largest difference", float(ours.max()), float(np.median(random.max(axis=0)))),
        Gain("Average difference", float(ours.mean()), float(np.median(random.mean(axis=0)))),
    )


def headline(assessment: Assessment | MeansAssessment) -> str:
    worst, average = gains(assessment)
    if isinstance(assessment, MeansAssessment):
        return (
            f"The arms' means differ by at most {worst.ours:.3f} standard deviations, compared with "
            f"{worst.random:.3f} in a typical random allocation."
        )
    return (
        f"Compared with a typical random allocation, efficiency {_change(worst)} for the worst-case covariate "
        f"profile, and {_change(average)} for the average treatment effect."
    )


def _change(gain: Gain) -> str:
    before, after = f"{gain.random:.1%}", f"{gain.ours:.1%}"
    if before == after:
        return f"stays at {after}"
    return f"{'rises' if gain.ours > gain.random else 'falls'} from {before} to {after}"


def difference_sentence(smds: pd.DataFrame) -> str:
    """Shown beside the bound, which concerns efficiency and does not limit this difference."""
    largest = smds.loc[smds["smd"].idxmax()]
    shown = f"{largest['smd']:.3f}"
    limit = f"{USUAL_SMD_LIMIT:g}"
    text = f"The largest standardised mean difference between arms is {shown}"
    if float(shown) < USUAL_SMD_LIMIT:
        return f"{text}. Values below {limit} are usually considered negligible."
    return f"{text}, in {quote(str(largest['label']))}. Only values below {limit} are usually considered negligible."


def _rank(percentile: float, designs: int) -> str:
    matched = round(percentile * designs / 100)
    how_many = "all" if matched == designs else f"{matched:,} of the"
    return f"is at least as good as {how_many} {designs:,} random designs generated."


def chance_sentence(chance: Chance) -> str:
    rank = f"For the worst-case covariate profile, this allocation {_rank(chance.percentile, len(chance.objectives))}"
    if chance.median_efficiency == 0:
        return f"Most random allocations would leave an arm unable to estimate every effect. {rank}"
    return rank


def proof_sentence(solution: Measured, scale: PrecisionScale) -> str:
    about = "for the worst-case covariate profile" + ("" if scale.is_efficiency else ", under the chosen scaling")
    if solution.status is Status.OPTIMAL:
        return f"Proved: no allocation under the same rules is more efficient {about}."
    if not scale.is_efficiency:
        return f"Proved: it is within {gap_text(solution.gap)} of the best possible {about}."
    limit = math.ceil(round(10 * solution.bound * scale.per_cent, 6)) / 10
    return f"Proved: no allocation under the same rules can exceed {min(limit, 100):.1f}% efficiency {about}."


def gap_sentence(solution: Measured) -> str:
    if solution.status is Status.OPTIMAL:
        return "It is proved E-optimal. The proof concerns only efficiency for the worst-case covariate profile."
    text = f"The optimality gap is at most {gap_text(solution.gap)} of the proved bound."
    traded = solution.gap - relative_gap(solution.best_objective, solution.bound)
    if traded >= 1e-4 and isinstance(solution, Solution):
        purpose = "random selection" if solution.spent.pool_members else "better balance of the means"
        text += f" Of that, {traded:.2%} was deliberately traded for {purpose}."
    return text


def ending_sentence(solution: Measured) -> str:
    ending = STOP_MESSAGES[solution.stop_reason]
    solver = SOLVER_NAMES.get(solution.solver) if isinstance(solution, Solution) else None
    return f"{ending} SDP solver: {solver}." if solver else ending


def score_sentence(assessment: MeansAssessment) -> str:
    return (
        f"The balance score, a sum of squared differences, is {assessment.score:.4g}, compared with "
        f"{assessment.median:.4g} for a typical random allocation. This allocation "
        f"{_rank(assessment.percentile, len(assessment.random_scores))}"
    )


def rank_sentence(assessment: Assessment | MeansAssessment) -> str:
    return chance_sentence(assessment.chance) if isinstance(assessment, Assessment) else score_sentence(assessment)
