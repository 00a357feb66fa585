"""Methods text for a trial protocol. It states what the run did, with placeholders for the trial team to complete."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..allocation.result import Allocation
from ..allocation.wording import randomisation_sentences, share_sentence
from ..assessment.verdict import gap_text
from ..solver.result import Status
from ..trial.methods.settings import Period
from ..trial.record import Record, RecordedAllocation
from ..trial.steps import Batch, Enrolment
from ..trial.timeline import before, period_of
from ..version import VERSION
from ..wording import count

CITATION = (
    "Li Y, Zhang Q, Khademi A, Yang B. Optimal design of controlled experiments for personalized decision making in "
    "the presence of observational covariates. The New England Journal of Statistics in Data Science "
    "2023;1(3):386-393. doi:10.51387/23-NEJSDS22"
)
RESTRICTED = "Details of the restrictions: not for recruiting staff"
SCALING_WORDS = {
    "whitened": "whitened",
    "standardized": "standardised",
    "unit-ball": "scaled to the unit ball",
    "raw": "left in their original units",
}


class Section(NamedTuple):
    heading: str
    text: str


class Steps(NamedTuple):
    """How the patients were allocated."""

    randomised: int  # runs and waves that used constrained randomisation
    optimised: int
    enrolled: int  # patients
    version: str
    methods: frozenset[str] = frozenset()  # of enrolment

    @classmethod
    def of(cls, allocation: Allocation) -> "Steps":
        if not isinstance(allocation, RecordedAllocation):
            return cls(int(allocation.pool is not None), int(allocation.pool is None), 0, VERSION)
        record = allocation.record
        randomised = [step.pool_members is not None for step in record.history if isinstance(step, Batch)]
        versions = dict.fromkeys(step.versions.get("evenarms", VERSION) for step in record.history)
        methods = frozenset(period.method.name for period in _periods_used(record))
        return cls(
            sum(randomised), len(randomised) - sum(randomised), len(record.enrolments), " and ".join(versions), methods
        )

    @property
    def balanced(self) -> bool:
        """Blocks alone take no account of the covariates."""
        return bool(self.randomised or self.optimised or self.methods - {"blocks"})

    @property
    def staged(self) -> bool:
        return self.randomised + self.optimised > 1 or self.enrolled > 0


def _periods_used(record: Record) -> list[Period]:
    """The methods and arms in force when patients were enrolled one at a time."""
    history = record.history
    firsts = (at for at, step in enumerate(history) if isinstance(step, Enrolment))
    return [period_of(before(record, at)) for at in firsts if not (at and isinstance(history[at - 1], Enrolment))]


def _placeholder(what: str) -> str:
    return f"[To be completed: {what}.]"


def open_sections(allocation: Allocation) -> list[Section]:
    steps = Steps.of(allocation)
    written = {
        "Sequence generation": _sequence(allocation, steps),
        "Type of randomisation and its restrictions": _type(allocation, steps),
        "Allocation concealment": _concealment(steps),
        "Implementation": _implementation(allocation),
        "Blinding": [_placeholder("who is blinded, how, and when a code may be broken")],
        "Analysis": _analysis(allocation, steps),
    }
    return [Section(heading, " ".join(sentences)) for heading, sentences in written.items()]


def restricted_section(allocation: Allocation) -> Section:
    return Section(RESTRICTED, " ".join(_restrictions(allocation, Steps.of(allocation))))


def as_text(sections: list[Section]) -> str:
    return "\n\n".join(f"{heading}\n{text}" for heading, text in sections)


def _sequence(allocation: Allocation, steps: Steps) -> Iterator[str]:
    prepared = allocation.prepared
    who = count(prepared.cohort.rows, "patient")
    if clusters := allocation.clusters:
        total = sum(clusters.values())
        # A table with a row for each cluster says nothing of their patients.
        who = count(total, "cluster") + f" with {who}" * (total < prepared.cohort.rows)
    yield f"{who} were allocated to {len(prepared.design.arms)} arms by computer, with EvenArms {steps.version}."
    if excluded := int((~prepared.included).sum()):
        yield f"A further {excluded:,} with a missing covariate were not allocated."
    if steps.staged and isinstance(allocation, RecordedAllocation):
        stages = allocation.record.describe().rstrip(".")
        yield f"They were allocated in stages, and no earlier assignment was changed ({stages})."
    if steps.randomised:
        which = "" if not steps.staged else "For each group, " if not steps.optimised else "For some groups, "
        text = "one allocation was randomly selected, with equal probability, from a set of well-balanced candidates."
        yield which + (text if which else text.capitalize())
    if steps.optimised:
        which = "For some groups, the" if steps.randomised else "The"
        yield f"{which} allocation was the best found by a search, and was not randomly selected."
    if steps.enrolled:
        yield "Patients enrolled one at a time were each assigned at random on arrival."
    if isinstance(allocation, RecordedAllocation) and allocation.record.amendments:
        yield "Later amendments are listed in the audit trail."
    if allocation.stamp:
        source = "a seed chosen by the user" if allocation.stamp.seed_chosen else "a seed from the operating system"
        yield f"The random numbers came from NumPy's PCG64 generator, with {source}."


def _type(allocation: Allocation, steps: Steps) -> Iterator[str]:
    design = allocation.prepared.design
    kinds = {
        "covariate-constrained randomisation": steps.randomised,
        "optimisation, which is not a randomisation": steps.optimised,
        "randomisation in permuted blocks": "blocks" in steps.methods,
        "minimisation with a random element": "minimisation" in steps.methods,
        "a covariate-adaptive biased coin": bool(steps.methods - {"blocks", "minimisation"}),
    }
    unit = "cluster" if design.cluster_trial else "group of patients" if design.rules.together else "patient"
    yield f"The method was {', and '.join(kind for kind, used in kinds.items() if used)}."
    yield f"The unit of allocation was the {unit}, and the arms ({', '.join(design.arms)}) were planned with"
    yield f"{design.balance.describe().replace('ratio', 'the ratio')}{', counted in clusters' * design.cluster_trial}."
    restrictions = {
        "the balance of baseline covariates": steps.balanced,
        "stratification": design.rules.strata,
        "further rules": len(design.rules.columns) > len(design.rules.strata) or design.limits,
    }
    if used := [name for name, applies in restrictions.items() if applies]:
        yield f"It was restricted by {', '.join(used[:-1])}{' and ' * (len(used) > 1)}{used[-1]}."
    yield "The details are held in a separate document that is not available to recruiting staff."


def _concealment(steps: Steps) -> Iterator[str]:
    if steps.randomised or steps.optimised:
        whose = "each group" if steps.staged else "all patients"
        yield f"The assignments for {whose} were generated simultaneously, from previously recorded baseline data."
        yield _placeholder("confirm that consent and eligibility were established beforehand")
    if steps.enrolled:
        yield "For patients enrolled one at a time, the assignment was generated only after baseline data entry."
    yield _placeholder("who holds the allocation and the saved run, and how assignments are communicated to sites")


def _implementation(allocation: Allocation) -> Iterator[str]:
    if allocation.stamp:
        yield from allocation.stamp.sentences()
    elif allocation.exploring:
        yield "This was an exploratory run, not the final randomisation of a trial."
    else:
        yield _placeholder("when the allocation was made, and whether it was made only once")
    yield _placeholder("who generated the allocation, who enrols participants, and who assigns them to their arms")


def _analysis(allocation: Allocation, steps: Steps) -> Iterator[str]:
    design = allocation.prepared.design
    if design.cluster_trial:
        yield "The analysis should take the cluster as its unit, or allow for the correlation within clusters."
    elif design.rules.together:
        yield "Patients who were kept together may have correlated outcomes, which the analysis should allow for."
    extras = ", with the same squares, logarithms or products" if design.terms else ""
    yield f"The analysis should adjust for the covariates{' and strata' * bool(design.rules.strata)} used in the"
    yield f"allocation{extras}."
    if allocation.pool and not steps.staged:
        yield "The stored candidate set allows an exact randomisation test."
    yield _placeholder("the primary outcome, its model, and how missing outcomes are handled")


def _criterion(allocation: Allocation) -> Iterator[str]:
    prepared = allocation.prepared
    design = prepared.design
    own = prepared.randomised.design
    names = ", ".join((*(own.covariates or ()), *own.terms))
    if design._criterion.has_bound:
        yield (
            "The criterion was the E-optimality of Li, Zhang, Khademi and Yang (2023): the largest variance, over arms "
            f"and covariate profiles, of the outcome predicted by a linear model in each arm with {names}."
        )
    else:
        whose = ", with each cluster counting once" if design.cluster_trial else ""
        yield f"The criterion was a score of the squared differences between arms in the means of {names}{whose}."
    yield f"The covariates were {SCALING_WORDS[own.scaling]}."
    if design.weights:
        weights = ", ".join(f"{name} {value:g}" for name, value in design.weights.items())
        yield f"Their weights were 1, except {weights}."
    if any(variable.missing.any() for variable in prepared.randomised.covariates.variables):
        yield "For the allocation, missing numeric values were imputed with the mean, and missingness was balanced."


def _restrictions(allocation: Allocation, steps: Steps) -> Iterator[str]:
    prepared, pool = allocation.prepared, allocation.pool
    design = prepared.design
    if isinstance(allocation, RecordedAllocation):
        record = allocation.record
        for method in dict.fromkeys(period.describe(record.design) for period in _periods_used(record)):
            yield f"Patients enrolled one at a time were assigned by {method}."
    if steps.randomised or steps.optimised:
        yield from _criterion(allocation)
    elif steps.balanced:
        yield f"The covariates were {', '.join((*(design.covariates or ()), *design.terms))}."
    if rules := (replace(design, limits={}) if steps.enrolled else design).rule_clauses():
        yield f"These constraints applied: {'; '.join(rules)}."
    if pool:
        how = {
            "listed": "All allocations that satisfy the constraints were enumerated",
            "searched": "Candidate allocations were generated by short searches from independent random starts",
            "independent": "The candidate set consisted of the results of independent searches",
        }[pool.source.kind]
        yield f"{how}{' (in the most recent wave)' * steps.staged}."
        if pool.source.kind == "searched" and allocation.settings.min_dimension != 0:
            also = ", and differences between the arms' covariate distributions" * design._criterion.has_bound
            yield f"The searches penalised resemblance to earlier candidates{also}."
        yield from randomisation_sentences(allocation, pool, name_pairs=False)
        yield share_sentence(allocation, pool)
    sizes = ", ".join(f"{size:,} ({name})" for name, size in allocation.sizes.items())
    yield f"The arms contained {sizes} {'clusters' if allocation.clusters == allocation.sizes else 'patients'}."
    if design._criterion.has_bound:
        optimal = allocation.solution.status is Status.OPTIMAL
        proof = "optimal" if optimal else f"to be within {gap_text(allocation.gap)} of the optimum"
        given = ", given the earlier assignments" if steps.staged and not steps.enrolled else ""
        yield f"The allocation was proved {proof}{given}."
        yield f"Its efficiency relative to perfectly balanced arms was {allocation.efficiency:.1%}."
    yield f"The largest standardised mean difference between arms (observed values) was {allocation.max_smd:.3f}."
