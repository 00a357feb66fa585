"""Finds skewed covariates that cost efficiency, and whose logarithm would not."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..errors import Notice
from ..remedies import Remedy
from ..wording import quote
from .prepare import Prepared

COSTLY_BELOW = 0.92  # efficiency
LEAST_GAIN = 3  # in kurtosis
MOST_OFFERED = 3


def skewness_notices(prepared: Prepared, efficiency: float, is_final: bool) -> Iterator[Notice]:
    """Under random allocation, an arm's information on a covariate varies in proportion to its kurtosis plus the terms.

    So the logarithm is offered where it removes a good share of that sum.
    """
    if not efficiency < COSTLY_BELOW:
        return
    needed = max(LEAST_GAIN, (prepared.problem.space.terms + 2) / 2)
    in_model = {term.variable for term in prepared.covariates.terms if term.kind == "number"}
    gains = {}
    for variable in prepared.covariates.variables:
        if variable.name in in_model and not (variable.made_of or variable.is_date):
            known = np.asarray(variable.numbers)[~variable.missing]
            if known.min() > 0 and (gain := _kurtosis(known) - _kurtosis(np.log(known))) >= needed:
                gains[variable.name] = gain
    for name in sorted(gains, key=gains.__getitem__, reverse=True)[:MOST_OFFERED]:
        text = (
            f"{quote(name)} is skewed, and its few large values cost efficiency. If the outcome could follow its "
            "logarithm, balance that instead."
        )
        # A final randomisation is not to be repeated for a better figure.
        yield Notice(text, "info" if is_final else "warning", name, (Remedy.LOG,))


def _kurtosis(values: Floats) -> float:
    centred = values - values.mean()
    centred /= np.abs(centred).max() or 1.0
    return float(np.mean(centred**4) / (np.mean(centred**2) ** 2 or 1.0))
