"""The terms that the primary analysis adjusts for. They are made without a look at the arms or the outcomes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..allocation.rules import grouping_column
from ..arrays import Bools, Floats, Ints
from ..covariates.extras import variables_of
from ..covariates.terms import MOST_TERMS, check_term_count, every_term, independent_columns, standardize
from ..covariates.variable import Variable
from ..errors import EvenArmsError
from ..problem.units import number_rows
from ..remedies import Remedy
from ..wording import quote
from .data.trial import ObservedTrial

LEAST_IN_A_LEVEL = 3
PERIOD = "the period of enrolment"


def covariates_of(trial: ObservedTrial) -> tuple[Variable, ...]:
    for column in map(trial.table.column, trial.covariates):
        if column.type in ("identifier", "text") and column.distinct > 1:
            raise EvenArmsError(
                f"{quote(column.name)} is read as {column.type}, so it cannot be a covariate. Leave it out, or change "
                "its type to category or number.",
                Remedy.AS_CATEGORY,
                Remedy.AS_NUMBER,
            )
    return variables_of(trial.table, trial.covariates, trial.terms)


def strata_of(trial: ObservedTrial) -> dict[str, Ints]:
    """Each patient's code in each column of strata, where being missing is a code too.

    If arms were added or closed, the periods between are strata, or arms would be compared across calendar time.
    """
    strata = {name: grouping_column(trial.table, name).codes for name in trial.strata}
    if trial.record and np.ptp(periods := trial.record.periods[trial.run_rows]):
        strata[PERIOD] = periods
    return strata


def joint_strata(strata: dict[str, Ints], fitted: Bools) -> Ints:
    return number_rows(np.column_stack([np.zeros(len(fitted), dtype=np.int64), *strata.values()])[fitted])


@dataclass(frozen=True, eq=False)
class AdjustedFor:
    rows: Floats  # for the fitted patients: ones, then independent and standardised terms
    sources: tuple[str, ...]  # the column that each term comes from, with "" for the ones
    names: tuple[str, ...]  # all that the terms allow for

    @classmethod
    def of(cls, columns: Sequence[tuple[str, Floats]], patients: int, names: Sequence[str]) -> "AdjustedFor":
        varying = [(name, values) for name, values in columns if np.ptp(values)]
        rows = standardize(np.column_stack([np.ones(patients), *(values for _, values in varying)]))
        kept, sources = independent_columns(rows), ["", *(name for name, _ in varying)]
        return cls(rows[:, kept], tuple(sources[at] for at in kept), tuple(dict.fromkeys(names)))


def adjustments(variables: Sequence[Variable], strata: dict[str, Ints], fitted: Bools) -> Iterator[AdjustedFor]:
    """From the fullest to the leanest, for a trial that is too small for all of it."""
    patients = int(fitted.sum())
    covariates = [(variable.name, values) for variable in variables for values in _columns(variable, fitted)]
    named = [name for name, _ in covariates]
    margins = [(name, values) for name, codes in strata.items() for values in _indicators(codes[fitted], 2)]
    crossed = _indicators(joint_strata(strata, fitted), 2) if len(strata) > 1 else []
    if crossed:
        joint = [(" and ".join(strata), values) for values in crossed]
        yield AdjustedFor.of([*covariates, *margins, *joint], patients, [*named, *strata])
    if margins:
        yield AdjustedFor.of([*covariates, *margins], patients, [*named, *(name for name, _ in margins)])
    if margins and covariates:
        yield AdjustedFor.of(margins, patients, [name for name, _ in margins])
    yield AdjustedFor.of(covariates, patients, named)


def _columns(variable: Variable, fitted: Bools) -> list[Floats]:
    if variable.missing[fitted].all():
        raise EvenArmsError(
            f"{quote(variable.name)} has no value for any patient with an outcome. Take it out of the covariates."
        )
    terms = every_term(variable, fitted)
    check_term_count(terms)
    if variable.numbers is None:
        return _indicators(np.asarray(variable.codes)[fitted], LEAST_IN_A_LEVEL)
    has_gap_term = variable.missing[fitted].sum() >= LEAST_IN_A_LEVEL and not variable.made_of
    return [term.values(variable, fitted) for term in terms if term.kind == "number" or has_gap_term]


def _indicators(codes: Ints, least: int) -> list[Floats]:
    """A level that is too rare for a term counts as the commonest. So many levels that none can be fitted give none."""
    levels, held = np.unique(codes, return_counts=True)
    wanted = levels[(held >= least) & (levels != levels[held.argmax()])]
    return [(codes == level).astype(float) for level in wanted] if len(wanted) < MOST_TERMS else []
