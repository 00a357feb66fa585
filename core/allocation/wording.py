"""A run in plain words: how good it is, how random, and what to check. The command, pages and report share them."""

from collections.abc import Iterator

from ..assessment import captions, verdict
from ..assessment.means import MeansAssessment
from ..assessment.scale import PrecisionScale
from ..solver.result import TOLERANCE, Status, StopReason
from ..wording import count, quote, some
from .notices import NOT_A_RANDOMISATION
from .outliers import outlier_notices
from .pool import MOST_NAMED, Pairs, Pool
from .prepare import criterion_of
from .result import Allocation

EVEN_CHANCES = 0.005


def verdict_sentences(allocation: Allocation) -> list[str]:
    """The verdict and its unit, then all that qualifies it."""
    assessment = allocation.assessed()
    prepared = allocation.prepared
    outliers = outlier_notices(prepared.cohort, prepared.design) if criterion_of(prepared).has_bound else []
    return [
        verdict.headline(assessment),
        unit_sentence(allocation),
        *(notice.text for notice in outliers),
        *qualifying_sentences(allocation),
        verdict.rank_sentence(assessment),
    ]


def unit_sentence(allocation: Allocation) -> str:
    design = allocation.prepared.design
    if design.cluster_trial:
        return captions.CLUSTERS
    return {"worst-case": captions.PRECISION, "means": captions.MEANS}[design.criterion]


def qualifying_sentences(allocation: Allocation) -> list[str]:
    """What is proved, and beside it the difference that remains, so that neither is read without the other."""
    prepared, solution = allocation.prepared, allocation.solution
    difference = verdict.difference_sentence(allocation.assessed().smds)
    if criterion_of(prepared).has_bound:
        return [verdict.proof_sentence(solution, PrecisionScale.of(prepared.problem)), difference]
    if solution.status is Status.OPTIMAL:
        return ["Proved: no allocation under the same rules has a lower balance score.", difference]
    return [difference]


def search_sentences(allocation: Allocation) -> list[str]:
    """For whoever asks how the search went."""
    gap = verdict.gap_sentence(allocation.solution) if criterion_of(allocation.prepared).has_bound else ""
    return list(filter(None, (gap, ending_sentence(allocation))))


def origin_sentence(allocation: Allocation) -> str:
    """Whether chance made it. A cohort that grew by enrolment is neither one randomisation nor one search."""
    if pool := allocation.pool:
        return f"{selection_sentence(pool)} {chances_sentence(pool)}"
    return NOT_A_RANDOMISATION if allocation.search else ""


def arms_sentence(allocation: Allocation) -> str:
    clusters = allocation.clusters

    def described(name: str, size: int) -> str:
        if not clusters:
            return f"{size:,}"
        return count(clusters[name], "cluster") + f", {count(size, 'patient')}" * (clusters != allocation.sizes)

    arms = ", ".join(f"{name} ({described(name, size)})" for name, size in allocation.sizes.items())
    return f"{allocation.prepared.unit}. Arms: {arms}."


def selection_sentence(pool: Pool) -> str:
    splits = len(pool.split_counts)
    permitted = pool.source.permitted
    kind = "independent " if pool.source.kind == "independent" else ""
    among = f", of the {permitted:,} that obey the rules" if permitted else ""
    relabelled = f" Ignoring arm names, they are {count(splits, 'different split')}." if splits < len(pool) else ""
    return f"It was randomly selected from {len(pool):,} {kind}candidate allocations{among}.{relabelled}"


def randomisation_sentences(allocation: Allocation, pool: Pool, name_pairs: bool = True) -> list[str]:
    """How random the selection was, and what it cost. Named pairs would help someone guess."""
    return [
        selection_sentence(pool),
        dimension_sentence(pool),
        chances_sentence(pool),
        _cost_sentence(allocation, pool),
        " ".join(_pairs_sentences(pool, name_pairs)),
    ]


def dimension_sentence(pool: Pool) -> str:
    dimension = pool.effective_dimension
    tosses = round(dimension)
    return (
        f"The randomisation is worth about {tosses:,} independent coin toss{'es' * (tosses != 1)}: its effective "
        f"dimension is {dimension:.1f}, and at least {pool.dimension_floor:.3g} is advisable."
    )


def share_sentence(allocation: Allocation, pool: Pool) -> str:
    """What part of all allocations the candidates stand for, as a report of constrained randomisation should say."""
    assessment = allocation.assessed()
    random = assessment.random_scores if isinstance(assessment, MeansAssessment) else -assessment.chance.objectives
    worst = pool.scores.loss.max()
    as_good = int((random <= worst + TOLERANCE * abs(worst)).sum())
    share = f"{as_good / len(random):.1%}" if as_good else f"{1 / len(random):.1%} or less"
    permitted = pool.source.permitted
    among = f"are {100 * len(pool) / permitted:.3g}% of the {permitted:,} permitted, and " if permitted else ""
    return (
        f"The candidates {among}lie within the best-balanced {share} of all permitted allocations (estimated from "
        f"{len(random):,} random ones)."
    )


def chances_sentence(pool: Pool) -> str:
    design = pool.prepared.design
    free = pool.chances[pool.unrestricted]
    who = f"Every {design.unit}" + ("" if pool.unrestricted.all() else " that no rule restricts to certain arms")
    if not len(free):
        return f"The rules decide which arms each {design.unit} could be assigned to."
    if pool.largest_chance_error <= EVEN_CHANCES or pool.labels_were_drawn:
        shares = design.balance.shares(len(design.arms))
        if len(set(shares)) == 1:
            return f"{who} had the same chance of each arm."
        listed = ", ".join(
            f"{float(share):.1%} for {quote(arm)}" for arm, share in zip(design.arms, shares, strict=True)
        )
        return f"{who} had these chances: {listed}."
    ranges = (
        f"{own.min():.0%} to {own.max():.0%} for {quote(arm)}" for arm, own in zip(design.arms, free.T, strict=True)
    )
    return f"{who} had chances of {some(list(ranges))}."


def _cost_sentence(allocation: Allocation, pool: Pool) -> str:
    if not criterion_of(allocation.prepared).has_bound:
        scores = pool.scores.loss
        return f"Their balance scores range from {scores.min():.4g} to {scores.max():.4g}."
    typical = f"{pool.summary()['median_efficiency']:.1%}"
    scale = PrecisionScale.of(pool.problem)
    best = f", and the best one found has {allocation.solution.best_objective / scale.even_split:.1%}"
    return f"The median candidate has an efficiency of {typical}{best * scale.is_efficiency}."


def _pairs_sentences(pool: Pool, named: bool) -> Iterator[str]:
    names = pool.prepared.randomised.patient_names
    unit = pool.prepared.design.unit

    def listed(pairs: Pairs) -> str:
        shown = [f"{quote(names.iloc[one])} with {quote(names.iloc[other])}" for one, other, _ in pairs[:3]]
        return f": {some(shown, len(pairs))}" if named else ""

    if shares := pool._pair_summary():
        yield (
            f"Two {unit}s share an arm in {shares['min']:.0%} to {shares['max']:.0%} of the candidates, depending on "
            f"the pair (median {shares['median']:.0%})."
        )
    for pairs, how in ((pool.close_pairs, "always"), (pool.distant_pairs, "never")):
        if pairs:
            many = ("At least " if len(pairs) == MOST_NAMED else "") + count(len(pairs), "pair")
            yield f"{many} of {unit}s nearly {how} share{'s' * (len(pairs) == 1)} an arm{listed(pairs)}."
    if not pool.close_pairs and not pool.distant_pairs:
        rules = ", except by your rules" if pool.problem.has_rules else ""
        yield f"No two {unit}s nearly always or nearly never share an arm{rules}."


def ending_sentence(allocation: Allocation) -> str:
    """Why the search ended. Of a randomisation, that is worth saying only if it was cut short."""
    solution = allocation.solution
    if solution.stop_reason is StopReason.TIME_LIMIT or (
        not allocation.pool and criterion_of(allocation.prepared).has_bound
    ):
        return verdict.ending_sentence(solution)
    return "The run was stopped early." if solution.stop_reason is StopReason.STOPPED else ""
