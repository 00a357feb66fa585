"""A trial's covariates as arrays, from which `inference.adjustment` chooses the adjustment."""

from collections.abc import Sequence

import numpy as np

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


def covariate_columns(variables: Sequence[Variable], fitted: Bools, patients: Ints) -> NamedColumns:
    """The values of `patients`, who begin with the `fitted` ones. Only those decide which terms there are."""
    return [(variable.name, values) for variable in variables for values in _columns(variable, fitted, patients)]


def _columns(variable: Variable, fitted: Bools, patients: Ints) -> list[Floats]:
    terms = every_term(variable, fitted)
    check_term_count(terms)
    if variable.numbers is None:
        return indicators(np.asarray(variable.codes)[patients], MIN_LEVEL_SIZE, int(fitted.sum()))
    has_indicator = variable.missing[fitted].sum() >= MIN_LEVEL_SIZE and not variable.made_of
    return [term.values(variable, patients) for term in terms if term.kind == "number" or has_indicator]
