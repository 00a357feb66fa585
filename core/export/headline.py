"""A run in a few words, for the top of the Results page, the report and the spreadsheet."""

from ..allocation.result import Allocation
from ..assessment.baseline import USUAL_SMD_LIMIT
from ..assessment.means import MeansAssessment
from ..assessment.scale import PrecisionScale
from ..assessment.verdict import gap_text
from ..wording import count, quote

LARGE_SMD = 0.25
GOOD_EFFICIENCY = 0.8


def _what_was_done(allocation: Allocation) -> str:
    patients = count(sum(allocation.sizes.values()), "patient")
    clusters = allocation.clusters
    units = f"{count(sum(clusters.values()), 'cluster')} ({patients})" if clusters else patients
    if allocation.pool:
        return f"{units} randomised"
    return f"{units} allocated, not randomised" if allocation.search else f"{units} in the trial"


def _how_well_matched(allocation: Allocation) -> str:
    smds = allocation.assessed().smds
    largest = smds.loc[smds["smd"].idxmax()]
    difference = round(float(largest["smd"]), 3)
    if difference >= USUAL_SMD_LIMIT:
        return f"the arms differ{' slightly' * (difference < LARGE_SMD)} in {quote(str(largest['label']))}"
    if allocation.efficiency < GOOD_EFFICIENCY:
        return "the arms match on average, but less well for unusual patients"
    return "the arms are well matched"


def outcome_line(allocation: Allocation) -> str:
    """Such as "541 patients randomised; the arms are well matched"."""
    return f"{_what_was_done(allocation)}; {_how_well_matched(allocation)}"


def below_best_sentence(allocation: Allocation) -> str:
    """Why the allocation is below the best one that the live chart showed. Empty if it is not."""
    search = allocation.search
    if search is None or not allocation.prepared.design._criterion.has_bound:
        return ""
    scale = PrecisionScale.of(allocation.prepared.problem)
    best = f"{search.best_objective / scale.even_split:.1%}"
    if search.best_objective <= search.objective or best == f"{search.objective / scale.even_split:.1%}":
        return ""
    purpose = "to be unpredictable" if allocation.pool else "for closer means"
    scaling = "" if scale.is_efficiency else " in the chosen scaling"
    return f"The best allocation found reached {best}{scaling}; this one gives up some of that {purpose}."


def figures_sentence(allocation: Allocation) -> str:
    assessment = allocation.assessed()
    pool = allocation.pool
    if isinstance(assessment, MeansAssessment):
        parts = [f"Balance score {allocation.balance_score:.3g}"]
    else:
        random = assessment.chance.median_efficiency
        parts = [f"Efficiency {allocation.efficiency:.1%} (typical random design: {random:.1%})"]
        parts += [] if pool else [f"optimality gap {gap_text(allocation.gap)}"]
    if pool:
        parts.append(f"selected from {len(pool):,} candidates of effective dimension {pool.effective_dimension:.0f}")
    return f"{'; '.join(parts)}."
