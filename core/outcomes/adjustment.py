"""A trial's covariates and strata as arrays, from which `inference.adjustment` chooses the adjustment."""

from collections.abc import Sequence

import numpy as np

from ..allocation.rules import grouping_column
from ..arrays import Bools, Floats, Ints
from ..covariates.extras import variables_of
from ..covariates.terms import check_term_count, every_term
from ..covariates.variable import Variable
from ..errors import EvenArmsError
from ..inference.adjustment import NamedColumns, indicators
from ..remedies import Remedy
from ..wording import quote
from .data.trial import ObservedTrial

MIN_LEVEL_SIZE = 3
PERIOD = "the period of enrolment"


def covariates_of(trial: ObservedTrial) -> tuple[Variable, ...]:
    for column in map(trial.table.column, trial.covariates):
        if column.type in ("identifier", "text") and column.distinct > 1:
            raise EvenArmsError(
                f"{quote(column.name)} is read as {column.type}, so it cannot be a covariate. Remove it, or change "
                "its type to category or number.",
                Remedy.AS_CATEGORY,
                Remedy.AS_NUMBER,
            )
    return variables_of(trial.table, trial.covariates, trial.terms)


def strata_of(trial: ObservedTrial) -> dict[str, Ints]:
    """Each patient's level of each stratification factor. A missing value is a level of its own.

    If arms were added or closed, the enrolment periods are strata too, so that only concurrent patients are compared.
    """
    strata = {name: grouping_column(trial.table, name).codes for name in trial.strata}
    if trial.record and np.ptp(periods := trial.record.periods[trial.run_rows]):
        strata[PERIOD] = periods
    return strata


def covariate_columns(variables: Sequence[Variable], fitted: Bools) -> NamedColumns:
    """Built without reference to the arms or the outcomes."""
    return [(variable.name, values) for variable in variables for values in _columns(variable, fitted)]


def _columns(variable: Variable, fitted: Bools) -> list[Floats]:
    if variable.missing[fitted].all():
        raise EvenArmsError(
            f"{quote(variable.name)} has no value for any patient with an outcome. Remove it from the covariates."
        )
    terms = every_term(variable, fitted)
    check_term_count(terms)
    if variable.numbers is None:
        return indicators(np.asarray(variable.codes)[fitted], MIN_LEVEL_SIZE)
    has_indicator = variable.missing[fitted].sum() >= MIN_LEVEL_SIZE and not variable.made_of
    return [term.values(variable, fitted) for term in terms if term.kind == "number" or has_indicator]
